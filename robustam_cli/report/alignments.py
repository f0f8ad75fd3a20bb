"""The report on alignments: durations by phone, unknown words, and the worst utterances."""

import logging
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.intervals import Row
from robustam_cli.corpus.io.timed import WORDS, timed_files
from robustam_cli.corpus.mismatch import UNSPOKEN, UNTRANSCRIBED
from robustam_cli.hmm.context import Context
from robustam_cli.language.words import GARBAGE
from robustam_cli.report.markup import Content, bar, note, table, tag
from robustam_cli.report.page import framed
from robustam_cli.report.spectrogram import spectrogram
from robustam_cli.scoring.boundaries import plain
from robustam_cli.workflows.doubts import DOUBTFUL
from robustam_cli.workflows.timelines import Timelines

log = logging.getLogger(__name__)

WORST = 10
LONGEST = 8.0  # seconds in a picture
MOST_ROWS = 200
DRAWN_OUT = 8  # A phone of this many times its usual length is doubted.


def rows_of_labels(path: Path) -> list[Row]:
    """TextGrids and labels have no confidences, so a phone is doubted if it is far longer than its like."""
    rows = []
    for name, read in timed_files(path).items():
        tiers = read()
        for (speaker, level), own in tiers.items():
            words = tiers.get((speaker, WORDS), [])
            starts = [word.start for word in words]
            for start, end, text, _ in (each for each in own if plain(each.text) and each.end > each.start):
                word = words[max(bisect_right(starts, (start + end) / 2) - 1, 0)].text if words else ""
                phone, tier = ("", "word") if level == WORDS else (Context.parse(text).phone, "phone")
                rows.append(Row(name, speaker, word, phone, start, end, 1.0, tier, name))
    usual = {phone: np.median(own) for phone, own in _lengths(rows).items()}
    return [
        row._replace(confidence=min(1.0, DRAWN_OUT / 2 * usual[row.phone] / (row.end - row.start)))
        if row.phone
        else row
        for row in rows
    ]


def format_alignments(
    name: str, rows: Sequence[Row], timelines: Timelines | None, guessed: Mapping[str, str] | None = None
) -> str:
    """`guessed` has the pronunciations that the dictionary lacked."""
    utterances: dict[str, list[Row]] = {}
    for row in rows:
        utterances.setdefault(row.utterance, []).append(row)
    worst = {name: _worst(own) for name, own in utterances.items()}
    ranked = sorted(worst.values(), key=lambda row: row.confidence)
    figures = {
        "utterances": len(utterances),
        "words": sum(row.tier == "word" for row in rows),
        "phones": sum(row.tier == "phone" for row in rows),
        "doubtful utterances": sum(row.confidence < DOUBTFUL for row in ranked),
    }
    sections = {
        "Worst": [_picture(row, utterances[row.utterance], timelines) for row in ranked[:WORST]],
        "Mismatches": _mismatches(rows),
        "Unknown": _unknown_words(rows, guessed or {}),
        "Durations": _durations(rows),
    }
    about = "The least certain utterances come first. Listen to them, and correct their text."
    return framed(name, about, [(label, f"{count:,}") for label, count in figures.items()], sections)


def doubtful(rows: Sequence[Row]) -> list[str]:
    """Utterances, the worst first."""
    judged = sorted((row for row in rows if row.tier in ("word", UNSPOKEN)), key=lambda row: row.confidence)
    return list(dict.fromkeys(row.utterance for row in judged if row.confidence < DOUBTFUL))


def _worst(rows: Sequence[Row]) -> Row:
    """An utterance is as sure as its least sure word."""
    judged = [row for row in rows if row.tier in ("word", UNSPOKEN) and row.confidence < 1] or rows
    return min(judged, key=lambda row: row.confidence)


def _picture(worst: Row, rows: Sequence[Row], timelines: Timelines | None) -> Content:
    first, last = max(0.0, min(row.start for row in rows) - 0.2), max(row.end for row in rows) + 0.2
    start = max(first, min((worst.start + worst.end - LONGEST) / 2, last - LONGEST))
    end, audio = min(last, start + LONGEST), None
    try:
        if timelines and (heard := timelines.between(worst.utterance, start, end)):
            audio, start = heard
            end = start + len(audio.samples) / audio.rate
    except InputError as error:
        log.warning("%s The report goes without its spectrogram.", error)
    place = f"at {worst.start:.2f} s of {worst.file}"
    about = f'"{worst.word or worst.phone}" {place} has a confidence of {worst.confidence:.2f}.'
    return [
        tag("h3", worst.utterance),
        note(about),
        spectrogram(audio, start, end, [r for r in rows if r.tier != "state"]),
    ]


def _mismatches(rows: Sequence[Row]) -> Content:
    found = [row for row in rows if row.tier in (UNSPOKEN, UNTRANSCRIBED)]
    if not found:
        return note("No untranscribed speech and no unspoken text was found.")
    found.sort(key=lambda row: row.start - row.end - len(row.word.split()))
    lines = (
        (row.file, row.tier, row.word[:100], f"{row.start:.2f}", f"{row.end:.2f}")
        for row in found[:MOST_ROWS]
    )
    return table(["file", "kind", "words", "start", "end"], lines, names=3)


def _unknown_words(rows: Sequence[Row], guessed: Mapping[str, str]) -> Content:
    counts = Counter(
        row.word
        for row in rows
        if row.phone.lower() == GARBAGE or (row.tier == "word" and row.word in guessed)
    )
    if not counts:
        return note("Every word has a pronunciation in the dictionary.")
    lines = (
        (word, guessed.get(word, GARBAGE), f"{count:,}") for word, count in counts.most_common(MOST_ROWS)
    )
    about = f"The dictionary has no pronunciation of {len(counts):,} words. Add those of the commonest."
    return [note(about), table(["word", "aligned as", "times"], lines, names=2)]


def _lengths(rows: Sequence[Row]) -> dict[str, list[float]]:
    lengths: dict[str, list[float]] = {}
    for row in (row for row in rows if row.tier == "phone"):
        lengths.setdefault(row.phone, []).append(row.end - row.start)
    return lengths


def _durations(rows: Sequence[Row]) -> Content:
    lengths = _lengths(rows)
    spreads = {phone: 1000 * np.percentile(own, [10, 50, 90, 100]) for phone, own in sorted(lengths.items())}
    longest = max((own[1] for own in spreads.values()), default=1)
    lines = (
        (
            phone,
            f"{len(lengths[phone]):,}",
            f"{low:.0f}",
            bar(f"{middle:.0f}", middle / longest),
            f"{high:.0f}",
            f"{top:.0f}",
        )
        for phone, (low, middle, high, top) in spreads.items()
    )
    headings = ["phone", "count", "shortest tenth", "median", "longest tenth", "longest"]
    return [
        note("In milliseconds. A phone of several seconds has swallowed something else."),
        table(headings, lines),
    ]
