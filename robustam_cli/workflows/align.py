"""Aligning a corpus, into an MLF, a CTM file or a folder of TextGrids."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import write_text, writing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.ctm import CtmEntry, format_ctm
from robustam_cli.corpus.io.label_file import format_labels
from robustam_cli.corpus.io.mlf import HEADER, format_entry
from robustam_cli.corpus.io.textgrid import EXTENSION, Interval, Tier, format_textgrid, read_textgrid
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Label, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START
from robustam_cli.model.model import Model
from robustam_cli.model.speaker_folder import file_name
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.loop import Outcome, counted, search_each
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Aligner, Alignment, Beam
from robustam_cli.search.garbage import with_garbage
from robustam_cli.search.labelling import LEVELS, alignment_labels, in_ticks, spoken_tiers
from robustam_cli.search.speaker_transforms import Scorers
from robustam_cli.search.supervision import Supervision, Words
from robustam_cli.workflows.data_files import DataFiles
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
        outcomes = search_each(self.model, corpus, scorers, aligner.align, runner, title)
        return kept(outcomes, self._labelled)

    def guide(self) -> Pass:
        return Pass(self.corpus, self.model, self.supervision, beam=self.beam)

    def _labelled(self, _: Utterance, features: Features, alignment: Alignment) -> Aligned:
        period = features.period
        if self.as_htk:
            return Aligned(period, {self.level: alignment_labels(alignment, period, self.level)})
        tiers = spoken_tiers(alignment, states=self.level == "state")
        return Aligned(period, {level: in_ticks(labels, period) for level, labels in tiers.items()})


def align_corpus(
    model: Model, files: DataFiles, adaptation: Adaptation, beam: Beam, output: Output, runner: Runner
) -> Tally:
    model, corpus = files.for_model(model)
    supervision = files.supervision
    if files.lexicon and files.unknown == "garbage":
        model, supervision = _with_unknown_words(model, corpus, files.lexicon)
    # As from HVite, the labels of a script's spans start at 0.
    as_htk, tally = output.format == "mlf", Tally()
    timelines = Timelines(files, model.config, output.relative or (as_htk and files.script is not None))
    if output.format == "textgrid":
        _check_textgrid_folder(output.path, timelines)
    job = Aligning(corpus, model, adaptation.settled(model, corpus), supervision, beam, output.level, as_htk)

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
        with writing(output.path) as write:
            for name, own in timelines.by_recording(turns()):
                write(format_ctm(CtmEntry(name, _in_order(own, output.level))))
    else:
        for name, own in timelines.by_recording(turns()):
            content = format_textgrid(_tiers(own, corpus.speakers), timelines.duration(own))
            write_text(_textgrid_path(output.path, name), content)
    return tally


def _with_unknown_words(model: Model, corpus: Corpus, lexicon: Lexicon) -> tuple[Model, Words]:
    words = {name for transcript in corpus.transcripts.values() for name in transcript.names}
    unknown = sorted(w for w in words - {SENTENCE_START, SENTENCE_END} if lexicon.spelling(w) is None)
    if not unknown:
        return model, Words(lexicon)
    log.warning("These are not in %s, and are aligned as garbage: %s.", lexicon.path, listing(unknown))
    hmms, lexicon = with_garbage(model.hmms, lexicon, unknown)
    return replace(model, hmms=hmms), Words(lexicon)


def _in_order(turns: Iterable[Turn], level: str) -> list[Label]:
    """With no dictionary, each model is a word."""
    labels = (label for turn in turns for label in turn.tiers.get(level, turn.tiers["phone"]))
    return sorted(labels, key=lambda label: label.start or 0)


def _tiers(turns: list[Turn], speakers: Mapping[Utterance, str]) -> list[Tier]:
    """Tiers are named after their speakers if there are several. Turns that overlap get tiers of their own."""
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
        for (speaker, layer), track in sorted(tracks.items(), key=lambda item: item[0])
        for level in track[0].tiers
    ]


def _interval(label: Label) -> Interval:
    return Interval((label.start or 0) / TICKS_PER_SECOND, (label.end or 0) / TICKS_PER_SECOND, label.name)


def _textgrid_path(folder: Path, recording: str) -> Path:
    return folder / f"{file_name(recording)}.{EXTENSION}"


def _check_textgrid_folder(folder: Path, timelines: Timelines) -> None:
    """A corpus's own TextGrids have just the names that ours would take."""
    if folder.is_file():
        raise InputError("is a file, but TextGrids are written to a folder. Choose another output.", folder)
    for path in (_textgrid_path(folder, name) for name in timelines.recordings()):
        if path.is_file() and (foreign := list(_foreign_tiers(path))):
            raise InputError(
                f"has the tiers {listing(foreign)}, which would be lost. Choose another output.", path
            )


def _foreign_tiers(path: Path) -> Iterator[str]:
    names = [tier.name.rpartition(" - ")[2].rstrip(" 0123456789") for tier in read_textgrid(path)]
    ours = {f"{level}s" for level in LEVELS} if "phones" in names else set()
    return (name for name in names if name not in ours)
