"""HTK's quoting of names in labels, dictionaries, lists and models."""

import re

from robustam_cli.formats.text import composed

# A quote opens a string only if its twin ends a field, so that 'EM and O'CLOCK need no escape.
FIELD = re.compile(r"""(["'])((?:\\.|(?!\1)[^\\])+)\1(?!\S)|((?:\\.|\S)+)""")
ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)", re.DOTALL)


def split_names(line: str) -> list[str]:
    """The fields of a line, with quotes and escapes resolved."""
    if "\\" not in line and '"' not in line and "'" not in line:
        return composed(line).split()
    return [unescape(quoted or bare) for _, quoted, bare in FIELD.findall(line)]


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
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def escape(name: str) -> str:
    """`name` as one field that both we and HTK read back, quoted only if it must be."""
    plain = name and name[0] not in "\"'" and "\\" not in name and len(name.split()) == 1
    return name if plain else quote(name)
