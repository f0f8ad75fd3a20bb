"""The one reader of text files, whatever saved them."""

import codecs
import logging
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.protection import note_read

log = logging.getLogger(__name__)

ENCODING_VARIABLE = "ROBUSTAM_ENCODING"
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LFS_POINTER = b"version https://git-lfs."
# How files begin that people take for plain text.
LOOKALIKES = {
    b"{\\rtf": "is rich text (RTF). Save it as plain text.",
    b"PK\3\4": "is a ZIP archive, or a Word or Excel document. Unpack it, or save it as plain text.",
    b"\xd0\xcf\x11\xe0": "is a Word or Excel document. Save it as plain text.",
    b"%PDF-": "is a PDF. Save its text as plain text.",
    b"\x1f\x8b": "is compressed. Unpack it with gunzip.",
    b"<!DOCTYPE html": "is a web page. Download the file itself, not the page that shows it.",
}


def read_bytes(path: str | Path) -> bytes:
    try:
        with open(on_disk(path), "rb", buffering=0) as file:  # noqa: PTH123 (a Path costs more than the read)
            note_read(path, file.fileno())
            content = file.readall()
    except FileNotFoundError:
        cure = "Write its folders with /, not \\." if "\\" in str(path) else "Check the path."
        raise InputError(f"no such file. {cure}", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path.", path) from None
    except ValueError:
        raise InputError("is not a file name. Check the list that names it.", repr(path)) from None
    if content.startswith(LFS_POINTER):
        raise InputError("is only Git LFS's pointer to a file. Fetch that with `git lfs pull`.", path)
    return content


def on_disk(path: str | Path) -> str:
    """`path` with its accents composed or decomposed as the disk has them, which macOS overlooks and Linux not."""
    name = str(path)
    if name.isascii() or os.path.lexists(name):
        return name
    found = ""
    for part in re.findall(r"/*[^/]+", name):
        found += next((way for way in spellings(part) if os.path.lexists(found + way)), part)
    return found if os.path.lexists(found) else name


def decode_text(content: bytes, path: str | Path) -> str:
    """Text with plain newlines. Bytes of an unknown code page are kept as they are, never guessed at."""
    refuse_lookalike(content, path)
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding != "utf-8":
            fault = f"begins as {encoding.upper()}, but is cut short or mixed with other text"
            raise InputError(f"{fault}. Copy it again, or save it as UTF-8.", path, line) from None
        text = _decode_legacy(content, path, line)
    if (zero := text.find("\0")) >= 0:
        raise InputError(
            "holds a zero byte, so it is not a text file, or part of it is UTF-16. "
            "Check that it is the file you meant, and save it as UTF-8.",
            path,
            text.count("\n", 0, zero) + 1,
        )
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def refuse_lookalike(content: bytes, path: str | Path, text: bool = True) -> None:
    """Say what a file is, if it is one that people mistake for theirs."""
    for start, fault in LOOKALIKES.items():
        if content.startswith(start):
            raise InputError(
                fault if text else f"{fault.partition('. ')[0]}, not audio. Check the file.", path
            )


def read_text(path: str | Path) -> str:
    return decode_text(read_bytes(path), path)


def read_lines(path: str | Path) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, stripped, with its number."""
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line := line.strip():
            yield number, line


def composed(name: str) -> str:
    """One spelling for each accented letter. Apply it to names, never to paths."""
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def spellings(name: str) -> list[str]:
    """The ways in which a disk may spell a file's name: as given, composed and decomposed."""
    if name.isascii():
        return [name]
    return list(dict.fromkeys([name, composed(name), unicodedata.normalize("NFD", name)]))


def _marked_encoding(content: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if min(even, odd) == 0 and max(even, odd) > len(head) / 4:
        return "utf-16-be" if even else "utf-16-le"
    return "utf-8"


def _decode_legacy(content: bytes, path: str | Path, line: int) -> str:
    encoding = os.environ.get(ENCODING_VARIABLE)
    if encoding:
        try:
            return content.decode(encoding)
        except (LookupError, UnicodeDecodeError):
            raise InputError(
                f"is neither UTF-8 nor {encoding}. Save it as UTF-8, or correct {ENCODING_VARIABLE}.",
                path,
                line,
            ) from None
    if b"\0" not in content:
        log.warning(
            "%s:%d: not UTF-8, so its names match only files in the same encoding. "
            "Save it as UTF-8, or name its encoding, as in %s=cp1252.",
            *(path, line, ENCODING_VARIABLE),
        )
    return content.decode("utf-8", "surrogateescape")
