"""Aligned turns as a CTM file, a CSV table or a folder of TextGrids."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from typing import TYPE_CHECKING

from robustam_cli.base.output import batched, writing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.ctm import CtmEntry, format_ctm, in_order
from robustam_cli.corpus.io.intervals import Row, write_table
from robustam_cli.corpus.utterance import TICKS_PER_SECOND
from robustam_cli.passes.runner import Runner
from robustam_cli.workflows.aligned_tiers import TierFolder
from robustam_cli.workflows.timelines import Timelines, Turn

if TYPE_CHECKING:
    from robustam_cli.workflows.align import Output


def write_turns(
    turns: Iterable[Turn], output: "Output", corpus: Corpus, timelines: Timelines, runner: Runner
) -> None:
    """The outputs are checked before the first turn is asked for."""
    timelines.recordings()  # Two files must not share a name.
    if output.format == "ctm":
        entries = (_ctm_entry(turn, output.level, timelines) for turn in turns)
        with writing(output.path) as write:
            for text in [in_order(entries)] if timelines.has_parts else map(format_ctm, entries):
                write(text)
    elif output.format == "csv":
        write_table(output.path, (rows_of(turn, corpus, timelines) for turn in turns))
    else:
        folder = TierFolder(output.path, corpus, timelines, output.format)
        folder.check(timelines.recordings().values())
        with nullcontext() if runner.remote else batched():  # Jobs need their own files at once.
            for own in timelines.by_recording(turns):
                folder.write(own)


def _ctm_entry(turn: Turn, level: str, timelines: Timelines) -> CtmEntry:
    """With no dictionary, each model is a word."""
    recording, channel = timelines.side(turn.utterance)
    return CtmEntry(recording, turn.tiers.get(level, turn.tiers["phone"]), channel=channel)


def rows_of(turn: Turn, corpus: Corpus, timelines: Timelines) -> Iterator[Row]:
    """In order of time, with each word before its phones."""
    utterance, words = turn.utterance, turn.tiers.get("word", [])
    starts = [word.start or 0 for word in words]
    cells = [(each.start, -1, each.end, each.text, "", 0.0, each.kind) for each in turn.mismatches]
    for rank, (level, labels) in enumerate(turn.tiers.items()):
        for name, start, end, confidence, _ in labels:
            place = bisect_right(starts, start or 0) - 1
            word = words[place].name if place >= 0 and (start or 0) < (words[place].end or 0) else ""
            cells.append(
                (start or 0, rank, end or 0, word, name * (level != "word"), confidence or 0.0, level)
            )
    file, speaker = timelines.recording(utterance), corpus.speaker_of(utterance)
    for start, _, end, word, phone, confidence, tier in sorted(cells):
        times = start / TICKS_PER_SECOND, end / TICKS_PER_SECOND
        yield Row(file, speaker, word, phone, *times, confidence, tier, utterance.name)
