"""Alignments as a CSV table, with a row for each interval."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import writing
from robustam_cli.base.text import read_text

COLUMNS = ("file", "speaker", "word", "phone", "start", "end", "duration", "confidence", "tier", "utterance")
HEADER = ",".join(COLUMNS) + "\n"
MARK = "\ufeff"  # Without it, spreadsheets take UTF-8 for a local code page.
FORMULA = tuple("=+-@\t\r")  # A spreadsheet would compute a cell that starts with one of these.


class Row(NamedTuple):
    """Times are in seconds."""

    file: str
    speaker: str
    word: str
    phone: str
    start: float
    end: float
    confidence: float
    tier: str
    utterance: str


def write_table(path: Path, groups: Iterable[Iterable[Row]]) -> None:
    texts = [*map(_format_rows, groups)]
    with writing(path, MARK * (not all(map(str.isascii, texts))) + HEADER) as write:
        for text in texts:
            write(text)


def _format_rows(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        (
            *map(_as_text, row[:4]),
            *(f"{number:.4f}" for number in (row.start, row.end, round(row.end, 4) - round(row.start, 4))),
            f"{row.confidence:.4g}",
            row.tier,
            _as_text(row.utterance),
        )
        for row in rows
    )
    return text.getvalue()


def _as_text(cell: str) -> str:
    return f"'{cell}" if cell.lstrip("'").startswith(FORMULA) else cell


def _as_written(cell: str) -> str:
    return cell.removeprefix("'") if cell.lstrip("'").startswith(FORMULA) else cell


def is_table(text: str) -> bool:
    return text.removeprefix(MARK).startswith(HEADER.rstrip())


def read_rows(path: Path) -> list[Row]:
    return list(parse_rows(read_text(path), str(path)))


def parse_rows(text: str, path: str) -> Iterator[Row]:
    """Columns may have been moved or added."""
    reader = csv.DictReader(io.StringIO(text.removeprefix(MARK)), skipinitialspace=True)
    try:
        if lacking := [name for name in Row._fields if name not in (reader.fieldnames or ())]:
            cure = "Give what `robustam align --format csv` wrote."
            raise InputError(f'has no column "{lacking[0]}". {cure}', path, 1)
        for cells in reader:
            if not any(cell.strip() for cell in cells.values() if isinstance(cell, str)):
                continue
            start, end, confidence = numbers = [float(cells[name]) for name in Row._fields[4:7]]
            if not all(map(math.isfinite, numbers)) or not 0 <= start <= end:
                raise ValueError
            file, speaker, word, phone, tier, utterance = (
                _as_written(cells[name].strip()) for name in (*Row._fields[:4], *Row._fields[7:])
            )
            yield Row(file, speaker, word, phone, start, end, confidence, tier, utterance)
    except (ValueError, TypeError, AttributeError, csv.Error):
        raise InputError("is not a whole row of an alignment. Align again.", path, reader.line_num) from None
