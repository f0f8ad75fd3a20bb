"""Aligning a corpus, into an MLF, a CTM file or a folder of TextGrids."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Self

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import batched, write_text, writing
from robustam_cli.base.text import read_bytes
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.ctm import CtmEntry, format_ctm, in_order
from robustam_cli.corpus.io.label_file import format_labels
from robustam_cli.corpus.io.mlf import HEADER, format_entry
from robustam_cli.corpus.io.textgrid import EXTENSION, Interval, Tier, format_textgrid, read_textgrid
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Label, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.loop import search_batches
from robustam_cli.passes.outcome import Outcome, counted
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Aligner, Alignment, Beam
from robustam_cli.search.garbage import with_garbage, with_spoken_noise
from robustam_cli.search.labeller import Labeller
from robustam_cli.search.labelling import LEVELS, alignment_labels, in_ticks, spoken_tiers
from robustam_cli.search.speaker_transforms import Scorers
from robustam_cli.search.supervision import Supervision, Words
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.guard import doubled
from robustam_cli.workflows.speakers import Adaptation, AdaptedSearch, kept, results_of
from robustam_cli.workflows.timelines import Timelines, Turn

log = logging.getLogger(__name__)


class Output(NamedTuple):
    path: Path
    format: str = "mlf"
    level: str = "word"
    relative: bool = False  # times count from each utterance's start, and not its recording's


class Aligned(NamedTuple):
    period: float
    tiers: dict[str, list[Label]]  # in ticks from the start of the utterance


@dataclass(frozen=True, eq=False)
class Aligning(AdaptedSearch[Aligned]):
    title, progress = "align", "Aligning"

    supervision: Supervision
    beam: Beam
    level: str
    as_htk: bool  # Labels are then HVite's, with its pauses and scores.

    def search(
        self, corpus: Corpus, scorers: Scorer | Scorers, runner: Runner, title: str
    ) -> Iterator[Outcome[Aligned]]:
        aligner = Aligner(self.model.hmms, self.supervision.graphs(self.model.hmms, corpus), self.beam)
        batches = search_batches(self.model, corpus, scorers, aligner.align_all, runner, title)
        return kept(chain.from_iterable(batches), self._labelled)

    def guide(self) -> Pass:
        return Pass(self.corpus, self.model, self.supervision, beam=self.beam)

    def _labelled(self, _: Utterance, features: Features, alignment: Alignment) -> Aligned:
        period = features.period
        if self.as_htk:
            return Aligned(period, {self.level: alignment_labels(alignment, period, self.level)})
        tiers = spoken_tiers(alignment, states=self.level == "state")
        return Aligned(period, {level: in_ticks(labels, period) for level, labels in tiers.items()})


@dataclass(frozen=True, eq=False)
class Labelling(AdaptedSearch[str]):
    """The same for an MLF made with a dictionary, whose lines the core writes."""

    title, progress = "label", "Aligning"

    supervision: Words
    beam: Beam
    level: str
    starts: Mapping[Utterance, int]  # in ticks, of those that do not start at 0

    def search(
        self, corpus: Corpus, scorers: Scorer | Scorers, runner: Runner, title: str
    ) -> Iterator[Outcome[str]]:
        graphs = self.supervision.graphs(self.model.hmms, corpus)
        labeller = Labeller(
            Aligner(self.model.hmms, graphs, self.beam), graphs.words, self.level, self.starts
        )
        for batch in search_batches(self.model, corpus, scorers, labeller.label_all, runner, title):
            for each in batch:
                lines = each.result.lines if each.result else None
                yield Outcome(each.utterance, lines, each.frames, each.log_likelihood, each.reason)

    def guide(self) -> Pass:
        return Pass(self.corpus, self.model, self.supervision, beam=self.beam)

    def on(self, part: Corpus) -> Self:
        return replace(self, corpus=part, starts=part.own(self.starts))


def align_corpus(
    model: Model, files: DataFiles, adaptation: Adaptation, beam: Beam, output: Output, runner: Runner
) -> Tally:
    model, corpus = files.for_model(model)
    supervision = files.supervision
    if files.lexicon:
        model = replace(model, hmms=with_spoken_noise(model.hmms, files.lexicon))
    if files.lexicon and files.unknown == "garbage":
        model, supervision = _with_unknown_words(model, corpus, files.lexicon)
    # As from HVite, the labels of a script's spans start at 0.
    as_htk, tally = output.format == "mlf", Tally()
    timelines = Timelines(files, model.config, output.relative or (as_htk and files.script is not None))
    if output.format == "textgrid":
        _check_textgrid_folder(output.path, timelines)
    elif output.format == "ctm":
        timelines.recordings()  # Two files must not share a name.
    adapted = adaptation.settled(model, corpus)
    if as_htk and isinstance(supervision, Words) and (starts := timelines.starts()) is not None:
        return _write_mlf(
            Labelling(corpus, model, adapted, supervision, beam, output.level, starts), output.path, runner
        )
    job = Aligning(corpus, model, adapted, supervision, beam, output.level, as_htk)

    def turns() -> Iterator[Turn]:
        for outcome in results_of(job, runner):
            if aligned := counted(outcome, tally):
                yield timelines.turn(outcome.utterance, outcome.frames, *aligned)
        tally.check(corpus.max_skipped)

    if output.format == "mlf":
        with writing(output.path, f"{HEADER}\n") as write:
            for turn in turns():
                write(format_entry(f"*/{turn.utterance.name}.lab", format_labels(turn.tiers[output.level])))
    elif output.format == "ctm":
        entries = (_ctm_entry(turn, output.level, timelines) for turn in turns())
        with writing(output.path) as write:
            for text in [in_order(entries)] if timelines.has_parts else map(format_ctm, entries):
                write(text)
    else:
        with nullcontext() if runner.remote else batched():  # Jobs need their own files at once.
            for name, own in timelines.by_recording(turns()):
                tiers = _tiers(own, corpus.speakers, timelines.tiers.get(name, []))
                path = _textgrid_path(output.path, own[0].utterance, timelines)
                write_text(path, format_textgrid(tiers, timelines.duration(own)))
    return tally


def _write_mlf(job: Labelling, path: Path, runner: Runner) -> Tally:
    tally = Tally()
    with writing(path, f"{HEADER}\n") as write:
        for outcome in results_of(job, runner):
            if (lines := counted(outcome, tally)) is not None:
                write(format_entry(f"*/{outcome.utterance.name}.lab", lines))
        tally.check(job.corpus.max_skipped)
    return tally


def _with_unknown_words(model: Model, corpus: Corpus, lexicon: Lexicon) -> tuple[Model, Words]:
    words = {name for transcript in corpus.transcripts.values() for name in transcript.names}
    unknown = sorted(w for w in words - {SENTENCE_START, SENTENCE_END} if lexicon.spelling(w) is None)
    if not unknown:
        return model, Words(lexicon)
    log.warning("These are not in %s, and are aligned as garbage: %s.", lexicon.path, listing(unknown))
    hmms, lexicon = with_garbage(model.hmms, lexicon, unknown)
    return replace(model, hmms=hmms), Words(lexicon)


def _ctm_entry(turn: Turn, level: str, timelines: Timelines) -> CtmEntry:
    """With no dictionary, each model is a word."""
    recording, channel = timelines.side(turn.utterance)
    return CtmEntry(recording, turn.tiers.get(level, turn.tiers["phone"]), channel=channel)


def _tiers(turns: list[Turn], speakers: Mapping[Utterance, str], order: list[str]) -> list[Tier]:
    """Tiers are named after their speakers if there are several. Turns that overlap get tiers of their own.

    `order` is that of the speakers in the recording's own TextGrid.
    """
    ranks = {speaker: rank for rank, speaker in enumerate(order)}
    tracks: dict[tuple[str, int], list[Turn]] = {}
    named = len(turns) > 1 and any(
        speakers.get(t.utterance, t.utterance.name) != t.utterance.name for t in turns
    )
    for turn in turns:
        speaker, layer = speakers.get(turn.utterance, "") if named else "", 1
        while (track := tracks.setdefault((speaker, layer), [])) and track[-1].end > turn.start:
            layer += 1
        track.append(turn)
    several = len({speaker for speaker, _ in tracks}) > 1
    return [
        Tier(
            f"{speaker} - " * several + f"{level}s" + f" {layer}" * (layer > 1),
            [_interval(label) for turn in track for label in turn.tiers[level]],
        )
        for (speaker, layer), track in sorted(
            tracks.items(), key=lambda item: (ranks.get(item[0][0], len(ranks)), item[0])
        )
        for level in track[0].tiers
    ]


def _interval(label: Label) -> Interval:
    return Interval((label.start or 0) / TICKS_PER_SECOND, (label.end or 0) / TICKS_PER_SECOND, label.name)


def _textgrid_path(folder: Path, utterance: Utterance, timelines: Timelines) -> Path:
    return folder / f"{timelines.stem(utterance)}.{EXTENSION}"


def _check_textgrid_folder(folder: Path, timelines: Timelines) -> None:
    """A corpus's own TextGrids have just the names that ours would take, and ours are often corrected by hand."""
    paths = [_textgrid_path(folder, utterance, timelines) for utterance in timelines.recordings().values()]
    if twice := doubled([path.name for path in paths]):
        raise InputError(f"two recordings would both be written as {twice}. Rename one.", folder)
    for path in filter(Path.is_file, paths):
        tiers = read_textgrid(path, points=True)
        if foreign := _foreign(tiers):
            raise InputError(
                f"has the tiers {listing(foreign)}, which would be lost. Choose another output.", path
            )
        end = max((tier.intervals[-1].end for tier in tiers if tier.intervals), default=0)
        if read_bytes(path) != format_textgrid(tiers, end).encode("utf-8", "surrogateescape"):
            raise InputError(
                "has been saved by another program, so its corrections would be lost. "
                "Choose another output, or remove it.",
                path,
            )


def _foreign(tiers: list[Tier]) -> list[str]:
    names = [tier.name.rpartition(" - ")[2].rstrip(" 0123456789") for tier in tiers]
    ours = {f"{level}s" for level in LEVELS} if "phones" in names else set()
    return [name for name, tier in zip(names, tiers, strict=True) if tier.of_points or name not in ours]
