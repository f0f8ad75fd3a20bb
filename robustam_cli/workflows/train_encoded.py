"""The stages that take training from MFCCs to an encoder's features.

The encoder's states are wide, so they are projected once and stored. The later stages train a plain model on those
files, and `with_front_end` makes it one that takes audio.
"""

import logging
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustam_cli.base.config import Config, format_config
from robustam_cli.base.config_keys import ENCODER_KEYS
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.audio import probe_rate
from robustam_cli.corpus.io.script import read_script, write_script
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Utterance
from robustam_cli.features.encoders.settings import Encoding
from robustam_cli.features.io.lengths import measure
from robustam_cli.features.kind import USER, ParameterKind
from robustam_cli.features.made_from import audio_stamp
from robustam_cli.features.normalisation import NORMALISATION_KEYS
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.settings import analysis_settings, audio_settings, with_analysis
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Paired, Pass, accumulate_groups
from robustam_cli.passes.extraction import Extraction
from robustam_cli.passes.global_gaussian import first_usable
from robustam_cli.passes.outcome import counted
from robustam_cli.passes.phone_means import Candidates
from robustam_cli.passes.runner import Runner
from robustam_cli.training.lda_choice import choose
from robustam_cli.workflows.checkpoints import RECORD, Stage, digest, read_record, write_record
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.mixed_data import MixedData
from robustam_cli.workflows.projecting import projected
from robustam_cli.workflows.training_data import TrainingData, in_other_files

log = logging.getLogger(__name__)

NEEDS_AUDIO = "but an encoder starts from audio. List the recordings."
JOINED = ParameterKind.parse("MFCC_0_D_A")
SIZES = (40, 60)
MOST_LAYERS = 6  # that are compared
FOLDS = 3
CHOOSING, PROJECTING = 12, 180  # the most minutes of speech for each
# With so many frames, each variance is doubled. Neighbouring states are far from independent.
SMOOTHING_FRAMES = 45_000
MOST_SMOOTHING = 0.5
# An encoder's frames share much, so their scores count the same evidence many times over.
SCALE, PENALTY, BEAM = 7.5, -1, 15  # times √dims; then each times the scale


def encoding_for(files: DataFiles, name: str | None) -> Encoding | None:
    """That of --encoder, -C or the data's own features. Whatever can be wrong with it shows now."""
    config = replace(files, from_audio=bool(name and files.audio)).config()
    encoding = Encoding.named(name, config) if name else Encoding.of(config)
    if not encoding:
        return None
    if not (files.audio or files.is_audio()):
        raise InputError(f"lists features, {NEEDS_AUDIO}", files.script or files.data)
    return encoding.settled()._replace(layers=encoding.layers)


def _audio_of(part: TrainingData) -> dict[str, Utterance]:
    """By the logical name of each utterance's features, which its pieces keep."""
    assert part.files
    audio = part.files.audio or (part.files.utterances if part.files.is_audio() else [])
    by_name = {utterance.name: utterance for utterance in audio}
    if missing := [u.name for u in part.corpus.utterances if u.name not in by_name]:
        raise InputError(
            f"has only features for {missing[0]}, {NEEDS_AUDIO}", part.files.script or part.files.data
        )
    return {u.logical: by_name[u.name] for u in part.corpus.utterances}


def projection_stage(
    speech: Pass, parts: Sequence[TrainingData], encoding: Encoding, runner: Runner
) -> Stage:
    """Monophones on the encoder's projected states, from the alignment by monophones on MFCCs."""
    base = with_analysis(speech.model.config).without(*NORMALISATION_KEYS)
    corpus, files, seconds = _heard(speech.corpus, parts, base)
    speech = replace(speech, progress="Encoding")
    sample, smoothing = _sample(corpus, seconds, CHOOSING)
    encoding, dims, errors = _chosen(replace(speech, corpus=sample), files, encoding, base, smoothing, runner)
    log.info("The features are %s, in %d dimensions", encoding.describe(by_revision=False), dims)

    scale = round(SCALE * math.sqrt(dims))
    search = Config.of(LMSCALE=scale, WORDPENALTY=round(PENALTY * scale), BEAM=BEAM * scale)
    wide = Paired(FeaturePipeline(search | encoding.added_to(base)), files)
    sample, smoothing = _sample(corpus, seconds, PROJECTING)
    model, scatter = projected(replace(speech, corpus=sample), wide, dims, runner, smoothing)
    choice = {
        "layers": encoding.layers,
        "joined": bool(encoding.joined),
        "dims": dims,
        "phone_errors": errors,
    }
    return Stage(model, {**scatter.tally.figures(), **choice})


def _chosen(
    speech: Pass,
    files: Mapping[Utterance, Utterance],
    encoding: Encoding,
    base: Config,
    smoothing: float,
    runner: Runner,
) -> tuple[Encoding, int, float | None]:
    """With the dimension, and the share of held-out phones that it mistakes. Layers that the user set stay."""
    from robustam_cli.features.encoders.checkpoint import find_checkpoint
    from robustam_cli.features.encoders.encoder import architecture_of

    architecture = architecture_of(find_checkpoint(encoding.name, encoding.revision))
    depth, tried = architecture.layers, encoding
    if not encoding.layers:
        layers = np.unique(np.linspace(max(1, depth / 3), depth, MOST_LAYERS).round().astype(int))
        tried = encoding._replace(layers=tuple(layers.tolist()), joined=encoding.joined or JOINED)
    wide = Paired(FeaturePipeline(tried.added_to(base)), files)
    width = first_usable(wide.of(speech.corpus), wide.features, Runner(1))[0].frames.shape[1]
    columns, own = np.arange(width)[None], width
    if not encoding.layers:
        states, analysed = np.split(columns[0], [len(tried.layers) * architecture.dims])
        columns = np.array([[*layer, *analysed] for layer in np.split(states, len(tried.layers))])
        own = columns.shape[1] if encoding.joined else architecture.dims
    sizes = sorted({min(size, speech.model.hmms.states - 1) for size in SIZES})

    job = replace(speech, accumulator=Candidates(columns), paired=wide, viterbi=True)
    found = accumulate_groups(job.grouped(speech.corpus.folds(FOLDS, FOLDS)), runner)
    if len(folds := [fold for fold in found if fold.means]) < 2:
        return encoding.settled(), min(sizes[0], own), None
    choice = choose(folds, own, sizes, smoothing)
    if not encoding.layers:
        joined = tried.joined if choice.joins else encoding.joined
        encoding = encoding._replace(layers=(tried.layers[choice.candidate],), joined=joined)
    return encoding, choice.dims, choice.errors


def _heard(
    corpus: Corpus, parts: Sequence[TrainingData], config: Config
) -> tuple[Corpus, dict[Utterance, Utterance], dict[Utterance, float]]:
    """The corpus, the audio of each utterance, and its seconds. Some may be pieces of long recordings."""
    audio = {logical: own for part in parts for logical, own in _audio_of(part).items()}
    wholes = {u.logical: u for part in parts for u in part.corpus.utterances}
    analysis, settings = analysis_settings(config), audio_settings(config)
    rate = settings.resampled or settings.rate
    shift, window = (ticks / TICKS_PER_SECOND for ticks in (analysis.shift, analysis.window))
    if rate:  # The analysis counts whole samples.
        shift, window = (int(seconds * rate + 1e-6) / rate for seconds in (shift, window))
    files, seconds, transcripts, speakers = {}, {}, dict(corpus.transcripts), dict(corpus.speakers)
    for utterance in (u for u in corpus.utterances if u not in (corpus.unusable or ())):
        whole, source, own = wholes[utterance.logical], audio[utterance.logical], utterance
        if utterance != whole and utterance.span:
            # Without its last frame, half a shift more of audio is sure to be there, and no rounding can lose a frame.
            own = utterance._replace(span=(utterance.span[0], utterance.span[1] - 1))
            first, last = (frame - (whole.span or (0,))[0] for frame in own.span or ())
            native = settings.raw.rate if settings.raw else probe_rate(source.path)
            start, end = (round(t * native) for t in (first * shift, (last + 0.5) * shift + window))
            offset = (source.span or (0,))[0]
            source = source._replace(span=(offset + start, offset + end - 1))
            transcripts[own], speakers[own] = transcripts[utterance], corpus.speaker_of(utterance)
        files[own], seconds[own] = source, measure(own.path).frames(own.span) * shift
    corpus = replace(corpus, utterances=list(files), transcripts=transcripts, speakers=speakers)
    return corpus, files, seconds


def _sample(corpus: Corpus, seconds: Mapping[Utterance, float], minutes: float) -> tuple[Corpus, float]:
    """Utterances spread evenly over the corpus, and the smoothing that so much speech needs.

    Those that cannot be used are judged in the later, full passes.
    """
    total = sum(seconds.values())
    count = math.ceil(len(corpus.utterances) * min(1, 60 * minutes / total))
    some = [corpus.utterances[i * len(corpus.utterances) // count] for i in range(count)]
    smoothing = min(MOST_SMOOTHING, SMOOTHING_FRAMES / (100 * min(total, 60 * minutes)))
    return replace(corpus.subset(some), max_skipped=100), smoothing


def encoded_data(data: MixedData, front: Model, work: Path, runner: Runner) -> MixedData:
    def other(name: str, part: TrainingData | None) -> TrainingData | None:
        return part and _encoded(part, front, work / f"encoded-{name}", runner)

    parts = [_encoded(part, front, work / f"encoded{n}", runner) for n, part in enumerate(data.parts, 1)]
    return MixedData(parts, other("untranscribed", data.untranscribed), other("target", data.target))


def _encoded(part: TrainingData, front: Model, work: Path, runner: Runner) -> TrainingData:
    """The same speech as the projected features of `front`, which are stored under `work`."""
    projection, corpus, audio = front.hmms.input_transform, part.corpus, _audio_of(part)
    assert projection
    folder, script = os.path.abspath(work / "feats"), work / "feats.scp"  # noqa: PTH100
    sources = [audio[u.logical]._replace(logical=f"{folder}/{u.name}.htk") for u in corpus.utterances]
    stamps = [(source, audio_stamp(source)) for source in sources]
    key = digest(format_config(front.config), projection.matrix.tobytes(), stamps)
    if not (
        read_record(work, key) and script.exists() and all(Path(u.path).exists() for u in read_script(script))
    ):
        (work / RECORD).unlink(missing_ok=True)
        config = front.config | Config.of(TARGETKIND=USER)  # The mean is removed on loading, from each piece.
        features = FeaturePipeline(config, projection=replace(projection, source=USER))
        tally, made = Tally(), list[Utterance]()
        for _, outcome in runner.run(Extraction(Corpus(sources), features, Config())):
            counted(outcome, tally)
            made += filter(None, [outcome.result and outcome.result.written])
        tally.check(corpus.max_skipped)
        write_script(script, made)
        write_record(work, key, tally.figures())
    corpus = in_other_files(corpus, read_script(script))
    return part._replace(corpus=corpus, config=plain(front).config, key=digest(part.key, key))


def plain(front: Model) -> Model:
    """The model of the stored, projected features."""
    config = front.config.without(*ENCODER_KEYS, "ANALYSISKIND")
    return Model(replace(front.hmms, input_transform=None), config)


def with_front_end(model: Model, front: Model | None) -> Model:
    """A model of the features that were stored for `front`, as one that takes audio."""
    if not (front and (first := front.hmms.input_transform)):
        return model
    second = model.hmms.input_transform
    hmms = replace(model.hmms, input_transform=first.then(second.whole) if second else first)
    return replace(model, hmms=hmms, config=front.config | model.config)
