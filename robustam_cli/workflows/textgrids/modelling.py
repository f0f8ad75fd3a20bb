"""The model of a folder: trained on it or adapted to it, and kept while the folder changes only a little."""

import logging
from dataclasses import replace
from pathlib import Path

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.alignment.cutting import matching_speech
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.criteria.registry import CRITERIA
from robustam_cli.features.io.lengths import FRAME_RATE, measure
from robustam_cli.features.made_from import file_stamp
from robustam_cli.model.directory import load_model, save_model
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Runner
from robustam_cli.search.garbage import without_spoken_noise
from robustam_cli.search.supervision import Words
from robustam_cli.workflows.adapt import adapt_to_speech
from robustam_cli.workflows.align import for_alignment
from robustam_cli.workflows.checkpoints import digest
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.textgrids.place import Place
from robustam_cli.workflows.train import Plan, train

log = logging.getLogger(__name__)

LEAST_TO_TRAIN = 120  # seconds
LEAST_TO_ADAPT = 20
MOST_CHANGED = 0.2  # the share of the utterances that may be new to the model


def model_for(place: Place, files: DataFiles, keys: list[str], given: Path | None, runner: Runner) -> Model:
    """`keys` has a digest of each utterance."""
    assert files.lexicon
    record, base = place.record, digest(given and [*map(file_stamp, map(str, _files_of(given)))])
    if not (
        (place.model / "hmmdefs").exists()
        and record.base == base
        and (given or set(files.lexicon.phones) <= set(record.phones))
        and len(set(keys) - set(record.learnt)) <= MOST_CHANGED * len(keys)
    ):
        record.base = ""
        place.save()
        if given:
            _adapt(load_model([given]), files, place.model, runner)
        else:
            _train(files, place.model, runner)
        record.base, record.phones, record.learnt = base, files.lexicon.phones, keys
        place.save()
    return load_model([place.model])


def _files_of(model: Path) -> list[Path]:
    return sorted(model.iterdir()) if model.is_dir() else [model]


def _seconds(files: DataFiles) -> float:
    lengths = {path: measure(path) for path in {utterance.path for utterance in files.audio}}
    return sum(lengths[utterance.path].frames(utterance.span) for utterance in files.audio) / FRAME_RATE


def _train(files: DataFiles, output: Path, runner: Runner) -> None:
    if (seconds := _seconds(files)) < LEAST_TO_TRAIN:
        raise InputError(
            f"There are {seconds:.0f} s of speech, and training needs at least {LEAST_TO_TRAIN}. For English, pass "
            "--model english. Otherwise add recordings, or pass --model with one that `robustam pack` wrote."
        )
    log.info("Training on %.1f minutes of speech", seconds / 60)
    train(files, Plan(CRITERIA["pic"]()), output, runner)


def _adapt(model: Model, files: DataFiles, output: Path, runner: Runner) -> None:
    """To all the speakers as one, on the speech that matches its text and has no garbage."""
    lexicon, speech = files.lexicon, Corpus([])
    assert lexicon
    if _seconds(files) >= LEAST_TO_ADAPT:
        with_garbage, corpus, _ = for_alignment(model, files)
        corpus = matching_speech(corpus, with_garbage, lexicon, runner)
        noises = set(without_spoken_noise(model.hmms, lexicon)[1])
        speech = corpus.subset(
            u
            for u in corpus.utterances
            if noises.isdisjoint(map(lexicon.spelling, corpus.transcripts[u].names))
        )
    if not speech.utterances:
        save_model(output, model, binary=True)
        return
    log.info("Adapting the model")
    job = Pass(replace(speech, max_skipped=100), files.for_model(model)[0], Words(lexicon))
    adapt_to_speech(job, METHODS["auto"](), output, False, runner)
