"""HResults' tables, to the column, since scripts parse them."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from robustam_cli.scoring.counts import Counts, Pair

MOST_PATHS = 5
MOST_LETTERS = 5  # of a name above a column


class Heading(NamedTuple):
    reference: str
    hypotheses: Sequence[str]
    by_file: bool
    by_speaker: bool
    sentence_title: str
    word_title: str


class PlainTables:
    def __init__(self, heading: Heading) -> None:
        self._heading = heading
        self._width = 78 if heading.by_speaker else 67

    def head(self) -> Iterator[str]:
        if self._heading.by_file:
            yield _rule("Sentence Scores")
        yield _rule("HTK Results Analysis", self._width, "=")
        yield f"  Date: {time.ctime()}"
        yield f"  Ref : {_tail(self._heading.reference, 70)}"
        for index, path in enumerate(self._heading.hypotheses[:MOST_PATHS]):
            yield f"  {'   ' if index else 'Rec'} : {_tail(path, 70)}"
        if self._heading.by_file:
            yield _rule("File Results", self._width)

    def file(self, name: str, counts: Counts) -> Iterator[str]:
        yield f"{name}:  {_scores(counts, 3)}"

    def speakers(self, speakers: Mapping[str, Counts]) -> Iterator[str]:
        yield _rule("Speaker Results", self._width)
        yield "spkr: %Corr( %Acc )  [ Hits, Dels, Subs, Ins, #Words] %S.Corr [ #Sent ]"
        yield "-" * self._width
        for name, counts in speakers.items():
            right = _percent(counts.sentences - counts.sentence_errors, counts.sentences)
            yield f"{_tail(name, 8)}: {_scores(counts, 4)} {right:6.2f} [N={counts.sentences:3}]"

    def overall(self, c: Counts, matrix: Sequence[str]) -> Iterator[str]:
        right = c.sentences - c.sentence_errors
        yield _rule("Overall Results", self._width)
        yield (
            f"{self._heading.sentence_title}: %Correct={_percent(right, c.sentences):.2f} "
            f"[H={right}, S={c.sentence_errors}, N={c.sentences}]"
        )
        yield (
            f"{self._heading.word_title}: %Corr={_percent(c.correct, c.words):.2f}, Acc={_accuracy(c):.2f} "
            f"[H={c.correct}, D={c.deletions}, S={c.substitutions}, I={c.insertions}, N={c.words}]"
        )
        yield from _titled(matrix, self._width)
        yield "=" * self._width


class NistTables:
    RULE = f"    |{'-' * 61}|"
    COLUMNS = "|  Corr    Sub    Del    Ins    Err"

    def __init__(self, heading: Heading) -> None:
        self._heading = heading

    def head(self) -> Iterator[str]:
        yield f"    ,{'-' * 61}."
        yield _boxed(f"HTK Results Analysis at {time.ctime()}")
        yield _boxed(f"Ref: {_tail(self._heading.reference, 54)}")
        for index, path in enumerate(self._heading.hypotheses[:MOST_PATHS]):
            yield _boxed(f"{'   ' if index else 'Rec'}: {_tail(path, 54)}")
        if self._heading.by_file:
            yield from (self.RULE, _boxed(f"     FILE       {self.COLUMNS}"))

    def file(self, name: str, counts: Counts) -> Iterator[str]:
        yield from (self.RULE, _boxed(f"{_tail(name, 15):>15} |{_rates(counts)}"))

    def speakers(self, speakers: Mapping[str, Counts]) -> Iterator[str]:
        yield from (self.RULE, _boxed(f"   SPKR | # Snt {self.COLUMNS}  S. Err"))
        for name, counts in speakers.items():
            yield from (self.RULE, self._row(name, counts))

    def overall(self, counts: Counts, matrix: Sequence[str]) -> Iterator[str]:
        yield f"    |{'=' * 61}|"
        if not self._heading.by_speaker:
            yield from (_boxed(f"          # Snt {self.COLUMNS}  S. Err"), self.RULE)
        yield from (self._row("Sum/Avg", counts), f"    `{'-' * 61}'")
        yield from _titled(matrix, 67)

    def _row(self, name: str, c: Counts) -> str:
        wrong = _percent(c.sentence_errors, c.sentences)
        return _boxed(f"{_tail(name, 7):>7} | {c.sentences:4}  |{_rates(c)} {wrong:6.2f}")


def aligned(reference: str, hypothesis: str, pairs: Sequence[Pair]) -> Iterator[str]:
    yield f"Aligned transcription: {reference} vs {hypothesis}"
    for side, title in enumerate((" LAB: ", " REC: ")):
        yield title + "".join(
            (pair[side] or "") + " " * (1 + max(map(_size, pair)) - _size(pair[side])) for pair in pairs
        )


def confusion_matrix(names: Sequence[str], confusions: Counter[Pair]) -> Iterator[str]:
    """A row for each name that was said, and a column for each that was recognised."""
    said, heard = ({pair[side] for pair in confusions} for side in (0, 1))
    rows, columns = [name for name in names if name in said], [name for name in names if name in heard]
    words = sum(count for (reference, _), count in confusions.items() if reference)
    letters = min(max(map(len, names)), MOST_LETTERS)
    for index in range(letters):
        line = "     " + "".join(f"  {name[index : index + 1]:1} " for name in columns)
        yield line + (" Del [ %c / %e]" if index == letters - 1 else "")
    for name in rows:
        counts = [confusions[name, other] for other in columns]
        right, wrong = confusions[name, name], sum(counts) - confusions[name, name]
        rates = f" [{_percent(right, sum(counts)):4.1f}/{_percent(wrong, words):3.1f}]" if wrong else ""
        cells = "".join(f" {count:2} " if count < 100 else f"{count:4}" for count in counts)
        yield f"{name[:4]:>4} {cells}{confusions[name, None]:4}{rates}"
    yield "Ins " + "".join(f"{confusions[None, name]:4}" for name in columns)


def _titled(matrix: Sequence[str], width: int) -> Sequence[str]:
    return [_rule("Confusion Matrix", width), *matrix] if matrix else []


def _scores(c: Counts, width: int) -> str:
    return (
        f"{_percent(c.correct, c.words):6.2f}({_accuracy(c):6.2f})  [H={c.correct:4}, D={c.deletions:3}, "
        f"S={c.substitutions:3}, I={c.insertions:3}, N={c.words:{width}}]"
    )


def _rates(c: Counts) -> str:
    counts = (c.correct, c.substitutions, c.deletions, c.insertions, c.errors)
    return "".join(f"{_percent(count, c.words):7.2f}" for count in counts)


def _accuracy(counts: Counts) -> float:
    return _percent(counts.correct - counts.insertions, counts.words)


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else float("nan")


def _rule(title: str, width: int = 67, mark: str = "-") -> str:
    return f"{mark * ((width - len(title) - 3) // 2)} {title} ".ljust(width, mark)


def _boxed(text: str) -> str:
    return f"    | {text:<59} |"


def _tail(text: str, width: int) -> str:
    return text if len(text) <= width else ">" + text[1 - width :]


def _size(name: str | None) -> int:
    return len((name or "").encode("utf-8", "surrogateescape"))
