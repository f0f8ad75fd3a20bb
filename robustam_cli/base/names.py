"""HTK's quoting of names in labels, dictionaries, lists and models."""

import re
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import composed, read_lines

# A quote opens a string only if its twin ends a field, so that 'EM and O'CLOCK need no escape.
QUOTED = re.compile(r""""(?:\\.|[^"\\])++"|'(?:\\.|[^'\\])++'""")
FIELD = re.compile(rf"(?:{QUOTED.pattern})(?!\S)|\S+")
PAST_ASCII = re.compile(r"[^\x00-\x7f]+")
ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)", re.DOTALL)


def split_names(line: str) -> list[str]:
    """The fields of a line, with quotes and escapes resolved."""
    if "\\" not in line and '"' not in line and "'" not in line:
        return composed(line).split()
    if "\\" not in line and "'" not in line and line.count('"') == 2:  # as in a row of statistics
        before, name, after = line.split('"')
        if name and before[-1:].isspace() and after[:1].isspace():
            return [*composed(before).split(), composed(name), *composed(after).split()]
    return [unquote(field) for field in FIELD.findall(line)]


def split_fields(line: str) -> list[str]:
    """The fields of a line as they are written, for formats in which quotes make a name of a number."""
    return FIELD.findall(line) if '"' in line or "'" in line else line.split()


def unquote(field: str) -> str:
    """The name that a field stands for."""
    return unescape(field[1:-1] if field[0] in "\"'" and QUOTED.fullmatch(field) else field)


def unescape(name: str) -> str:
    if "\\" in name:
        raw = ESCAPE.sub(
            lambda m: bytes([int(m[1], 8)]) if len(m[1]) == 3 else m[1],
            name.encode("utf-8", "surrogateescape"),
        )
        name = raw.decode("utf-8", "surrogateescape")
    return composed(name)


def quote(name: str) -> str:
    """`name` in double quotes, as macros and MLF patterns are written."""
    inner = name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\012").replace("\r", "\\015")
    return f'"{inner}"'


def escape(name: str) -> str:
    """`name` as one field that both we and HTK read back, quoted only if it must be."""
    plain = name.split() == [name] and name[0] not in "\"'" and "\\" not in name
    return name if plain else quote(name)


def escape_in_list(name: str) -> str:
    """As `escape`, but a leading quote takes a backslash, as in HTK's lists and dictionaries."""
    if name.split() != [name]:
        return quote(name)
    return ("\\" if name[0] in "\"'" else "") + name.replace("\\", "\\\\")


def as_file_name(name: str) -> str:
    """`name` with %XX for whatever would lead out of a folder, or hide the file."""
    return re.sub(r"[/%\0]|^\.", lambda match: f"%{ord(match[0]):02X}", name)


def as_stem(name: str) -> str:
    """The same for a file that must pair with an utterance's audio, and so keeps any % of its name."""
    return re.sub(r"[/\0]|^\.", lambda match: f"%{ord(match[0]):02X}", name)


def octal(text: str) -> str:
    """With an escape for each byte past ASCII, as HTK writes names."""
    if text.isascii():
        return text
    return PAST_ASCII.sub(
        lambda m: "".join(f"\\{b:o}" for b in m[0].encode("utf-8", "surrogateescape")), text
    )


def recase(name: str, upper: bool) -> str:
    """As in HTK, only ASCII letters change."""
    raw = name.encode("utf-8", "surrogateescape")
    return (raw.upper() if upper else raw.lower()).decode("utf-8", "surrogateescape")


def read_names(path: str | Path) -> list[str]:
    """The first name on each line, once, so that a dictionary or an HMM list serves as a list too."""
    names = list(dict.fromkeys(split_names(line)[0] for _, line in read_lines(path)))
    if not names:
        raise InputError("the list is empty. Put one name on each line.", path)
    return names
