"""A CSV or TSV file with a row for each utterance: its path, text and speaker, and perhaps its times and channel."""

import csv
import io
import logging
import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import composed, read_text
from robustam_cli.corpus.channels import parse_channel
from robustam_cli.corpus.io.script import split_file_name
from robustam_cli.corpus.io.segments import OPEN_END, Segment, checked, seconds
from robustam_cli.corpus.io.signatures import AUDIO_EXTENSIONS
from robustam_cli.corpus.layouts.columns import Column, find_columns
from robustam_cli.corpus.layouts.recording import (
    MEDIA_EXTENSIONS,
    Recording,
    absolute,
    locate,
    prefixed,
)
from robustam_cli.language.io.sentences import words_of
from robustam_cli.language.spelling import visible

log = logging.getLogger(__name__)

TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".tab")
DELIMITERS = "\t|;,"
UNHEADED = {"path": Column(0), "text": Column(1), "speaker": Column(2)}
TITLE_ROWS = 10  # that may stand above the headings
QUOTED = re.compile(r'"((?:[^"]++|"")*+)"')


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(path: Path) -> list[Recording]:
    """With no speakers, the speaker is the folder that holds the audio."""
    columns, headings, rows = _layout(read_text(path), path)
    width = len(headings)
    if not rows:
        raise InputError("lists no audio. Give a row for each utterance.", path)
    _check_times(columns, path)
    channels = _channels(columns, rows, path)
    used = {column.place for column in columns.values()}
    if ignored := [f'"{heading}"' for place, heading in enumerate(headings) if heading and place not in used]:
        meanings = "path, text, speaker, channel, and start with end or duration"
        log.warning(
            "%s: these columns are ignored: %s. Those that count are %s.", path, ", ".join(ignored), meanings
        )
    folder, counts = absolute(path).parent, Counter[str]()
    bases = [folder, folder / "clips", folder / "wavs", Path.cwd()]
    users = Counter(cell for row in rows for cell in row.cells[columns["path"].place :][:1])
    recordings = []
    for line, cells in rows:
        if any(cells[width:]) or len(cells) <= max(used):
            raise InputError(
                f"has {len(cells)} fields, where the first row has {width}. Give every row the same columns, and "
                "put double quotes round a text that holds the separator.",
                path,
                line,
            )
        row = {meaning: cells[column.place] for meaning, column in columns.items()}
        if empty := [column for column in ("path", "speaker") if row.get(column) == ""]:
            raise InputError(f"has no {empty[0]}. Fill it in, or remove the row.", path, line)
        audio, channel = locate(row["path"], bases), channels.get(row.get("channel", ""))
        name = composed(split_file_name(audio.replace("\\", "/") if audio == row["path"] else audio)[1])
        segment = _segment(name, row, columns, path, line)
        if segment or (channel is not None and users[row["path"]] > 1):
            counts[audio] += 1
            segment = segment or Segment(name, 0, math.inf, f"{path}:{line}")
            name = f"{name}_{counts[audio]:04d}"
        words = words_of(row["text"]) if "text" in row else None
        speaker = composed(visible(row.get("speaker") or absolute(audio).parent.name) or "speaker")
        recordings.append(Recording(name, audio, words, speaker, f"{path}:{line}", segment, channel=channel))
        if row.get("channel", "").upper() in ("A", "B"):  # The user's STM will call them that too.
            recordings[-1] = recordings[-1]._replace(side=("", row["channel"]))
    return prefixed(
        recordings, [composed(Path(r.path).parent.name) if r.segment else r.speaker for r in recordings]
    )


def _check_times(columns: dict[str, Column], path: Path) -> None:
    start = columns.get("start")
    has_end = "end" in columns or "duration" in columns
    if has_end != bool(start) and not (start and start.heading.lower().startswith("offset")):
        raise InputError('has only one of the columns "start" and "end". Give both, or neither.', path)
    if odd := [column.heading for column in columns.values() if not column.unit]:
        raise InputError(f'the column "{odd[0]}" is not in a unit of time. Give seconds.', path)


def _segment(
    name: str, row: dict[str, str], columns: dict[str, Column], path: Path, line: int
) -> Segment | None:
    def time(meaning: str) -> float:
        return seconds(row[meaning], path, line) * (1 if ":" in row[meaning] else columns[meaning].unit)

    if not (row.get("start") or row.get("end")):
        return None
    end = time("start") + time("duration") if "duration" in row else math.inf
    if "end" in row and not OPEN_END.fullmatch(row["end"]):
        end = time("end")
    return checked(Segment(name, time("start"), end, f"{path}:{line}"))


def _channels(columns: dict[str, Column], rows: list[Row], path: Path) -> dict[str, int | None]:
    """What each value means. Numbers count from 0 if any is 0. A column of other things is dropped."""
    if "channel" not in columns:
        return {}
    values = {cell for row in rows for cell in row.cells[columns["channel"].place :][:1] if cell}
    first = 0 if any(parse_channel(value) is None for value in values) else 1
    channels = {value: parse_channel(value, first) for value in values}
    if None in channels.values():
        del columns["channel"]
        return {}
    if values == {"1"}:
        log.warning("%s: channel 1 is taken to be the first. If you count from 0, write B or right.", path)
    return channels


def _layout(text: str, path: Path) -> tuple[dict[str, Column], list[str], list[Row]]:
    """The columns, the headings of all, which may be empty, and the rows below them."""
    head = "\n".join(text.lstrip().split("\n", TITLE_ROWS)[:TITLE_ROWS])
    for line in head.split("\n"):
        for delimiter in DELIMITERS:
            cells = [cell.strip().strip('"') for cell in line.split(delimiter)]
            if "path" in (columns := find_columns(cells)) and len(cells) > 1:
                rows = list(_rows(text, delimiter, path))
                first = next(
                    (i for i, row in enumerate(rows) if _places(row.cells) == _places(cells)), len(rows)
                )
                if "text" not in columns and len(columns) < len(list(filter(None, cells))):
                    raise InputError('has no column called "text". Give the transcripts that heading.', path)
                return (
                    columns,
                    cells,
                    [row for row in rows[first + 1 :] if row.cells != rows[first].cells],
                )
    # A path holds no separator, so the first one to appear is the table's.
    if separator := re.search(f"[{DELIMITERS}]", head.partition("\n")[0]):
        rows = list(_rows(text, separator[0], path))
        first_row = rows[0].cells if rows else [""]
        width = max((index for index, cell in enumerate(first_row, 1) if cell), default=0)
        if split_file_name(first_row[0])[2].lower() in AUDIO_EXTENSIONS + MEDIA_EXTENSIONS and width <= len(
            UNHEADED
        ):
            width = max(width, 2)
            return dict(list(UNHEADED.items())[:width]), [""] * width, rows
    raise InputError(
        "is not a table of utterances. Start it with the headings path,text,speaker, or give just those columns.",
        path,
    )


def _places(cells: list[str]) -> dict[str, int]:
    return {meaning: column.place for meaning, column in find_columns(cells).items()}


def _rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    """Between tabs or bars a quotation mark is mostly just text, so there it quotes only a whole field."""
    literal = delimiter in "\t|"
    reader = csv.reader(
        io.StringIO(text),
        delimiter=delimiter,
        quoting=csv.QUOTE_NONE if literal else csv.QUOTE_MINIMAL,
        skipinitialspace=True,
        strict=True,
    )
    line = 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if literal:
                cells = [m[1].replace('""', '"') if (m := QUOTED.fullmatch(cell)) else cell for cell in cells]
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        cure = 'Put double quotes round the whole field, and write "" for one inside it.'
        raise InputError(f"its quotes do not pair up ({error}). {cure}", path, line) from None
