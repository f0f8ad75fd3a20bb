"""Aligning a corpus, into an MLF, a CTM file or a folder of TextGrids."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import write_text
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.ctm import CtmEntry, write_ctm
from robustam_cli.corpus.io.labels import write_mlf
from robustam_cli.corpus.io.textgrid import EXTENSION, Interval, Tier, format_textgrid, read_textgrid
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Label, Utterance
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START
from robustam_cli.model.directory import Model
from robustam_cli.model.speaker_folder import file_name
from robustam_cli.passes.by_speaker import Heard, run_speakers
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.forced import Alignment, Beam, ForcedSearch
from robustam_cli.search.garbage import with_garbage
from robustam_cli.search.labelling import LEVELS, alignment_labels, in_ticks, spoken_tiers
from robustam_cli.workflows.adapt_request import Adaptation
from robustam_cli.workflows.data_files import DataFiles, with_triphones
from robustam_cli.workflows.timelines import Timelines, Turn

log = logging.getLogger(__name__)


class Output(NamedTuple):
    path: Path
    format: str = "mlf"
    level: str = "word"
    relative: bool = False  # times count from each utterance's start, and not its recording's


def align_corpus(
    model: Model, sources: DataFiles, adaptation: Adaptation, beam: Beam, output: Output
) -> Tally:
    model, corpus = sources.for_model(with_triphones(model, sources.lexicon))
    if sources.unknown == "garbage":
        model, corpus = _with_unknown_words(model, corpus)
    # As from HVite, the labels of a script's spans start at 0.
    relative = output.relative or (output.format == "mlf" and sources.script is not None)
    timelines = Timelines(sources, model.config, relative)
    tally, search = Tally(), ForcedSearch(model.hmms, corpus, beam)
    listener = adaptation.listener(model, corpus, beam=beam) or Acoustics(model.hmms)
    results = run_speakers(corpus, listener, lambda a, u, f: search.using(a).align(u, f), tally, "Aligning")
    turns = (_turn(heard, timelines, output) for heard in results)
    if output.format == "mlf":
        write_mlf(output.path, ((turn.utterance.name, turn.tiers[output.level]) for turn in turns), "lab")
    elif output.format == "ctm":
        write_ctm(
            output.path,
            (CtmEntry(name, _in_order(own, output.level)) for name, own in timelines.by_recording(turns)),
        )
    else:
        for name, own in timelines.by_recording(turns):
            content = format_textgrid(_tiers(own, corpus.speakers), timelines.duration(own))
            write_text(_textgrid_path(output.path, name), content)
    return tally


def _with_unknown_words(model: Model, corpus: Corpus) -> tuple[Model, Corpus]:
    assert corpus.lexicon
    words = {name for transcript in corpus.transcripts.values() for name in transcript.names}
    unknown = sorted(w for w in words - {SENTENCE_START, SENTENCE_END} if corpus.lexicon.spelling(w) is None)
    if not unknown:
        return model, corpus
    log.warning("These are not in %s, and are aligned as garbage: %s.", corpus.lexicon.path, listing(unknown))
    hmms, lexicon = with_garbage(model.hmms, corpus.lexicon, unknown)
    return replace(model, hmms=hmms), replace(corpus, lexicon=lexicon)


def _turn(heard: Heard[Alignment], timelines: Timelines, output: Output) -> Turn:
    utterance, frames, period, alignment = heard
    start = timelines.start(utterance, period)
    if output.format == "mlf":
        tiers = {output.level: alignment_labels(alignment, period, output.level, start=start)}
    else:
        tiers = spoken_tiers(alignment, states=output.level == "state")
        tiers = {level: in_ticks(labels, period, start) for level, labels in tiers.items()}
    return Turn(utterance, start, start + round(frames * period), tiers)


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


def check_textgrid_folder(folder: Path, timelines: Timelines) -> None:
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
