"""A CSV or TSV file with a row for each utterance: path, text and speaker."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import composed, read_text, spellings
from robustam_cli.corpus.io.script import is_file, split_file_name
from robustam_cli.corpus.io.segments import parse_segment
from robustam_cli.corpus.layouts.recording import AUDIO_EXTENSIONS, Recording, absolute, prefixed
from robustam_cli.language.io.sentences import words_of

TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".tab")
DELIMITERS = "\t|;,"
HEADINGS = {  # in lower case with only letters, the likeliest first
    "path": "path audio audiopath audiofile audiofilepath filepath file filename wav wavpath wavfile wavfilename",
    "text": "text transcript transcription sentence words",
    "speaker": "speaker speakerid speakername spk spkid clientid",
    "start": "start starttime begin",
    "end": "end endtime stop",
}
UNHEADED = {"path": 0, "text": 1, "speaker": 2}
TITLE_ROWS = 10  # that may stand above the headings
QUOTED = re.compile(r'"((?:[^"]++|"")*+)"')


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(path: Path) -> list[Recording]:
    """With no speakers, the speaker is the folder that holds the audio."""
    columns, width, rows = _layout(read_text(path), path)
    if not rows:
        raise InputError("lists no audio. Give a row for each utterance.", path)
    if ("start" in columns) != ("end" in columns):
        raise InputError('has only one of the columns "start" and "end". Give both, or neither.', path)
    folder, counts = absolute(path).parent, Counter[str]()
    bases = [folder, folder / "clips", folder / "wavs", Path.cwd()]
    recordings = []
    for line, cells in rows:
        if any(cells[width:]) or len(cells) <= max(columns.values()):
            raise InputError(
                f"has {len(cells)} fields, where the first row has {width}. Give every row the same columns, and "
                "put double quotes round a text that holds the separator.",
                path,
                line,
            )
        row = {column: cells[index] for column, index in columns.items()}
        if empty := [column for column in ("path", "speaker") if row.get(column) == ""]:
            raise InputError(f"has no {empty[0]}. Fill it in, or remove the row.", path, line)
        audio = _locate(row["path"], bases)
        name, segment = composed(split_file_name(audio)[1]), None
        if row.get("start") or row.get("end"):
            counts[audio] += 1
            segment = parse_segment(name, row["start"], row["end"], path, line)
            name = f"{name}_{counts[audio]:04d}"
        words = words_of(row["text"]) if "text" in row else None
        speaker = composed(row.get("speaker") or absolute(audio).parent.name or "speaker")
        recordings.append(Recording(name, audio, words, speaker, f"{path}:{line}", segment))
    return prefixed(
        recordings, [composed(Path(r.path).parent.name) if r.segment else r.speaker for r in recordings]
    )


def _layout(text: str, path: Path) -> tuple[dict[str, int], int, list[Row]]:
    """The place of each column, the number of columns, and the rows below any headings."""
    head = "\n".join(text.lstrip().split("\n", TITLE_ROWS)[:TITLE_ROWS])
    for line in head.split("\n"):
        for delimiter in DELIMITERS:
            cells = [cell.strip().strip('"') for cell in line.split(delimiter)]
            if "path" in (columns := _headed(cells)) and len(cells) > 1:
                rows = list(_rows(text, delimiter, path))
                first = next((i for i, row in enumerate(rows) if _headed(row.cells) == columns), len(rows))
                if "text" not in columns and len(columns) < len(list(filter(None, cells))):
                    raise InputError('has no column called "text". Give the transcripts that heading.', path)
                return (
                    columns,
                    len(cells),
                    [row for row in rows[first + 1 :] if row.cells != rows[first].cells],
                )
    # A path holds no separator, so the first one to appear is the table's.
    if separator := re.search(f"[{DELIMITERS}]", head.partition("\n")[0]):
        rows = list(_rows(text, separator[0], path))
        first_row = rows[0].cells if rows else [""]
        width = max((index for index, cell in enumerate(first_row, 1) if cell), default=0)
        if split_file_name(first_row[0])[2].lower() in AUDIO_EXTENSIONS and width <= len(UNHEADED):
            width = max(width, 2)
            return dict(list(UNHEADED.items())[:width]), width, rows
    raise InputError(
        "is not a table of utterances. Start it with the headings path,text,speaker, or give just those columns.",
        path,
    )


def _headed(cells: list[str]) -> dict[str, int]:
    plain = [re.sub(r"[\s_-]", "", cell.lower()) for cell in cells]
    found = {column: [name for name in names.split() if name in plain] for column, names in HEADINGS.items()}
    return {column: plain.index(names[0]) for column, names in found.items() if names}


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


def _locate(written: str, bases: list[Path]) -> str:
    """A table made on another system may have backslashes, or spell accents otherwise than the disk."""
    forms = [
        form for each in dict.fromkeys([written, written.replace("\\", "/")]) for form in spellings(each)
    ]
    return next(filter(is_file, (str(base / form) for base in bases for form in forms)), written)
