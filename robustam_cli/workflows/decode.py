"""Decoding a corpus into an MLF of hypotheses or N-best lists, or a CTM file, and perhaps lattices."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.names import as_stem
from robustam_cli.base.output import batched, write_text, writing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.ctm import CtmEntry, format_ctm, in_order
from robustam_cli.corpus.io.label_file import ALTERNATIVE, format_labels
from robustam_cli.corpus.io.mlf import HEADER, format_entry
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Label, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.coverage import Coverage
from robustam_cli.model.model import Model
from robustam_cli.passes.loop import search_each
from robustam_cli.passes.outcome import Outcome, counted
from robustam_cli.passes.runner import Runner
from robustam_cli.search.decoder import Hypothesis
from robustam_cli.search.lattices.calibration import calibrated
from robustam_cli.search.lattices.confidence import word_posteriors
from robustam_cli.search.lattices.minimum_risk import minimum_risk
from robustam_cli.search.lattices.nbest import nbest
from robustam_cli.search.lattices.phone_times import with_phone_times
from robustam_cli.search.lattices.slf import format_lattice, pronunciation_number
from robustam_cli.search.pronouncer import Pronouncer
from robustam_cli.search.speaker_transforms import Scorers
from robustam_cli.search.tuning import Calibration
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.recognise import Recognition, Search
from robustam_cli.workflows.speakers import Adaptation, kept, results_of
from robustam_cli.workflows.timelines import Timelines

log = logging.getLogger(__name__)


class Outputs(NamedTuple):
    """What is wanted beyond an MLF of the best hypotheses."""

    format: str = "mlf"
    nbest: int = 1
    lattices: Path | None = None
    lattice_beam: float | None = None  # by default, one that suits the model
    by_recording: bool = False  # CTM then has recordings' names, channels and times, and not utterances'
    mbr: bool | None = None  # whether to minimise the expected word errors; by default as the recipe says

    @property
    def need_lattices(self) -> bool:
        return self.format == "ctm" or self.nbest > 1 or self.lattices is not None or bool(self.mbr)


class Decoded(NamedTuple):
    """What is kept of an utterance's lattice."""

    sentences: list[list[Label]]  # best first
    confidences: list[float]  # of the best's words, if they are wanted
    complete: bool
    period: float


@dataclass(frozen=True, eq=False)
class Decoding(Recognition[Decoded]):
    """Lattices are written as they are found."""

    outputs: Outputs

    @property
    def lattice_beam(self) -> float:
        return (self.outputs.lattice_beam or self.usual_lattice_beam) if self.outputs.need_lattices else 0

    def search(
        self, corpus: Corpus, scorers: Scorer | Scorers, runner: Runner, title: str
    ) -> Iterator[Outcome[Decoded]]:
        if not self.outputs.lattices:
            return super().search(corpus, scorers, runner, title)
        decoder, pronouncer = self.guide(), Pronouncer(self.model.hmms, self.lexicon)

        def decode(scorer: Scorer, _: Utterance, features: Features) -> Hypothesis:
            best = decoder.decode(scorer, features, self.lattice_beam)
            assert best.lattice
            return best._replace(lattice=with_phone_times(best.lattice, pronouncer, scorer, features))

        return kept(search_each(self.model, corpus, scorers, decode, runner, title), self.keep)

    def keep(self, utterance: Utterance, features: Features, best: Hypothesis) -> Decoded:
        if self.outputs.lattices:
            assert best.lattice
            text = format_lattice(
                best.lattice,
                utterance.name,
                features.period,
                lambda way: pronunciation_number(way, self.lexicon),
            )
            write_text(self.outputs.lattices / f"{as_stem(utterance.name)}.lat", text)
        found = decoded(best, features.period, self.outputs, self.recogniser.calibration)
        if self.outputs.format != "ctm":
            return found
        lag = self.model.features.lag(features.period)
        return found._replace(sentences=[[label.later(lag) for label in found.sentences[0]]])


def decoded(best: Hypothesis, period: float, outputs: Outputs, calibration: Calibration) -> Decoded:
    best = minimum_risk(best) if outputs.mbr else best
    sentences = [found.labels(period) for found in nbest(best, outputs.nbest)]
    return Decoded(
        sentences, _confidences(best, calibration) if outputs.format == "ctm" else [], best.complete, period
    )


def decode_corpus(
    model: Model,
    files: DataFiles,
    adaptation: Adaptation,
    search: Search,
    outputs: Outputs,
    output: Path,
    runner: Runner,
) -> tuple[Tally, Coverage | None]:
    if outputs.lattices:
        _check_lattice_folder(outputs.lattices, files.listed)
    if outputs.mbr is None and model.recipe:
        outputs = outputs._replace(mbr=model.recipe.has("mbr"))
    model, corpus = files.for_model(model, labelled=False)
    assert files.lexicon
    job = Decoding(corpus, model, adaptation.settled(model, corpus), files.lexicon, search, outputs)
    coverage, tally, unfinished = job.recogniser.decoder.coverage, Tally(), []
    timelines, placed = _timelines(files, model, outputs), []
    with writing(output, "" if outputs.format == "ctm" else f"{HEADER}\n") as write:
        with nullcontext() if runner.remote else batched():
            for outcome in results_of(job, runner):
                if not (found := counted(outcome, tally)):
                    continue
                if timelines:
                    placed.append(_placed(outcome.utterance, found, timelines))
                else:
                    write(format_decoded(outcome.utterance.name, found, outputs.format))
                unfinished += [] if found.complete else [outcome.utterance.name]
        tally.check(corpus.max_skipped)
        write(in_order(placed))
    if unfinished:
        log.warning(
            "no path in the beam reached the end of the grammar for %s, so the best partial path is given. "
            "A wider --beam may mend that.",
            listing(unfinished),
        )
    return tally, coverage


def _timelines(files: DataFiles, model: Model, outputs: Outputs) -> Timelines | None:
    if outputs.format != "ctm":
        return None
    timelines = Timelines(files, model.config, relative=False)
    if outputs.by_recording:
        timelines.recordings()  # Two files must not share a name.
        return timelines
    if timelines.has_parts:
        log.warning(
            "The CTM has utterances' names and times. For sclite and an STM file, pass --by-recording."
        )
    return None


def _placed(utterance: Utterance, found: Decoded, timelines: Timelines) -> CtmEntry:
    start, (recording, channel) = timelines.start(utterance).at(found.period), timelines.side(utterance)
    return CtmEntry(
        recording, [label.later(start) for label in found.sentences[0]], found.confidences, channel
    )


def format_decoded(name: str, found: Decoded, format: str) -> str:
    if format == "ctm":
        return format_ctm(CtmEntry(name, found.sentences[0], found.confidences))
    return format_entry(f"*/{name}.rec", f"{ALTERNATIVE}\n".join(map(format_labels, found.sentences)))


def _confidences(best: Hypothesis, calibration: Calibration) -> list[float]:
    chances = calibrated(word_posteriors(best), calibration).tolist()
    return [chance for word, chance in zip(best.words, chances, strict=True) if word.variant.output]


def _check_lattice_folder(folder: Path, utterances: Sequence[Utterance]) -> None:
    if doubled := [name for name, count in Counter(as_stem(u.name) for u in utterances).items() if count > 1]:
        raise InputError(
            f"several utterances are named {listing(doubled)}, so their lattices would replace each other. "
            "Name each in the script, as NAME=FILE.",
            folder,
        )
