"""The tokens of HTK's definition language, in text and in binary.

A keyword is `<NAME>`, or a colon and one byte. Its form decides that of the numbers after it.
"""

import codecs
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.base.names import quote, unescape
from robustam_cli.base.text import decode_text, read_bytes
from robustam_cli.hmm.io.mmf_byte_order import in_other_order, is_little_endian
from robustam_cli.kernels import core

CODES = {
    "BEGINHMM": 0, "ENDHMM": 2, "NUMMIXES": 3, "NUMSTATES": 4, "STREAMINFO": 5, "VECSIZE": 6, "NULLD": 7,
    "POISSOND": 8, "GAMMAD": 9, "GEND": 11, "STATE": 15, "TMIX": 16, "MIXTURE": 17, "STREAM": 18,
    "SWEIGHTS": 19, "MEAN": 20, "VARIANCE": 21, "INVCOVAR": 22, "GCONST": 24, "DURATION": 25, "TRANSP": 27,
    "DPROB": 28, "HMMSETID": 119,
    "XFORM": 23, "XFORMKIND": 90, "PARENTXFORM": 91, "NUMXFORMS": 92, "XFORMSET": 93, "LINXFORM": 94, "OFFSET": 95,
    "BIAS": 96, "LOGDET": 97, "BLOCKINFO": 98, "BLOCK": 99, "BASECLASS": 100, "XFORMWGTSET": 102,
    "CLASSXFORM": 103, "MMFIDMASK": 104, "ADAPTKIND": 107, "PREQUAL": 108, "INPUTXFORM": 109,
}  # fmt: skip
KEYWORDS = {code: keyword for keyword, code in CODES.items()}
LARGEST_SIZE = 32767  # Binary files hold sizes as int16.

NEURAL = rb'(?m)^~[NLFMV] *"[^"\n]*"\s*<(?i:BEGINANN|BEGINLAYER|NUMFEATURES|MATRIX|VECTOR)>'
TOKEN = re.compile(rb"\s*(?:<([\w ]{1,40})>|:(.)|(~[A-Za-z])|(\Z))", re.DOTALL)
NAME = re.compile(rb"""\s*(?:"((?:\\.|[^"\\\n])+)"|'((?:\\.|[^'\\\n])+)'|([^\s"'<\0][^\s\0]*))""")
INTEGER = re.compile(rb"\s*\+?(\d{1,9})(?![^\s<~:])")
WORD = re.compile(rb"\s*(\S{0,30})")

Field = tuple[str, str, core.Prefix, int, int, float]  # of `core.Records`


class Range(NamedTuple):
    """The numbers that a field may hold."""

    least: float
    description: str


ANY = Range(-np.inf, "a finite number")
NON_NEGATIVE = Range(0.0, "a finite number of 0 or more")
POSITIVE = Range(float(np.finfo(np.float32).tiny), "a finite number above 0")


@cache
def gaussian_records(width: int, weighted: bool) -> core.Records:
    """A compiled reader and writer for runs of Gaussians that use no macro.

    The floats of each are its weight (if `weighted`), its mean, its variance and its GCONST.
    """
    weight = [_field("MIXTURE", core.Prefix.ordinal, 1, NON_NEGATIVE)] if weighted else []
    return core.Records(weight + _gaussian(width))


@cache
def state_records(width: int) -> core.Records:
    """Likewise for an HMM's run of states that are each one such Gaussian, with no weight."""
    return core.Records([_field("STATE", core.Prefix.state), *_gaussian(width)])


@cache
def state_macro_records(width: int, components: int) -> core.Records:
    """A reader for runs of whole ~s macros, which are each so many such Gaussians."""
    if components == 1:
        return core.Records([_macro("s"), *_gaussian(width)])
    fields = [_macro("s"), _field("NUMMIXES", components)]
    for number in range(1, components + 1):
        fields += _field("MIXTURE", number, 1, NON_NEGATIVE), *_gaussian(width)
    return core.Records(fields)


@cache
def hmm_records(size: int, width: int | None) -> core.Records:
    """The same for ~h macros with a ~t, whose states are one Gaussian each; or with no `width`, ~s macros."""
    fields = [_macro("h"), _field("BEGINHMM"), _field("NUMSTATES", size)]
    for number in range(2, size):
        fields += _field("STATE", number), *(_gaussian(width) if width else [_macro("s")])
    return core.Records([*fields, _macro("t"), _field("ENDHMM")])


def _field(
    keyword: str, prefix: core.Prefix | int = core.Prefix.none, floats: int = 0, allowed: Range = ANY
) -> Field:
    """An integer as `prefix` must follow the keyword."""
    kind, exact = (prefix, 0) if isinstance(prefix, core.Prefix) else (core.Prefix.exact, prefix)
    return f"<{keyword}>", f":{CODES[keyword]:c}", kind, exact, floats, allowed.least


def _macro(letter: str) -> Field:
    return f"~{letter}", f"~{letter}", core.Prefix.quoted, 0, 0, 0.0


def _gaussian(width: int) -> list[Field]:
    size = core.Prefix.size
    return [
        _field("MEAN", size, width),
        _field("VARIANCE", size, width, POSITIVE),
        _field("GCONST", floats=1),
    ]


class Place(NamedTuple):
    tokens: "Tokens"
    position: int

    def error(self, message: str) -> InputError:
        return self.tokens.error(message, self.position)


class Tokens:
    """A cursor in one file. A token is a keyword in upper case, `~` and a letter, or "" at the end."""

    def __init__(self, path: str | Path) -> None:
        self.path = path
        self.content = _plain_bytes(read_bytes(path), path)
        self.position = 0
        self.binary = False
        self._ahead: tuple[int, str, int, bool] = (-1, "", 0, False)  # start, token, end, binary

    @property
    def place(self) -> Place:
        return Place(self, self.position)

    def peek(self) -> str:
        """The next token, or "?" if what follows is none."""
        if self._ahead[0] != self.position:
            match = TOKEN.match(self.content, self.position)
            if match is None:
                self._ahead = (self.position, "?", self.position, False)
            else:
                token = _token(match.lastindex, match[match.lastindex or 0])
                self._ahead = (self.position, token, match.end(), match.lastindex == 2)
        return self._ahead[1]

    def take(self) -> str:
        self.peek()
        _, token, self.position, self.binary = self._ahead
        return token

    def accept(self, token: str) -> bool:
        if self.peek() != token:
            return False
        self.take()
        return True

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(spelt(token))

    def name(self) -> str:
        match = NAME.match(self.content, self.position)
        if match is None:
            raise self.unexpected("a name")
        self.position = match.end()
        return unescape(match[match.lastindex or 0].decode("utf-8", "surrogateescape"))

    def integer(self, what: str, least: int = 1, most: int = LARGEST_SIZE, width: int = 2) -> int:
        if self.binary:
            end = self.position + width
            value = int.from_bytes(self.content[self.position : end]) if end <= len(self.content) else -1
        elif match := INTEGER.match(self.content, self.position):
            value, end = int(match[1]), match.end()
        else:
            value = -1
        if not least <= value <= most:
            wanted = str(least) if least == most else f"from {least} to {most}"
            raise self.unexpected(f"{what} ({wanted})", str(value) if self.binary and value >= 0 else None)
        self.position = end
        return value

    def floats(self, count: int, what: str, allowed: Range = ANY) -> bytes:
        """`count` numbers, as native float32."""
        values, self.position = core.read_floats(
            self.content, self.position, count, allowed.least, self.binary
        )
        if len(values) < 4 * count:
            rest = self.content[self.position : self.position + 4]
            found = f"{np.frombuffer(rest, '>f4')[0]:g}" if self.binary and len(rest) == 4 else None
            ordinal = f" {len(values) // 4 + 1} of {count}" if count > 1 else ""
            raise self.unexpected(f"{what}{ordinal} ({allowed.description})", found)
        return values

    def records(self, layout: core.Records, most: int) -> bytes:
        """The floats of as many records as fit `layout` exactly, which may be none."""
        values, self.position = layout.read(self.content, self.position, most)
        return values

    def unexpected(self, wanted: str, found: str | None = None) -> InputError:
        word = WORD.match(self.content, self.position)
        assert word is not None
        cut_short = self.binary and found is None and len(self.content) - self.position < 4
        if not (found or word[1]) or cut_short:
            return self.error(f"ends where {wanted} should be. It is cut short: copy or make it again.")
        token = self.peek()
        found = found or (repr(word[1])[1:] if token == "?" else spelt(token))
        return self.error(f"expected {wanted}, but found {found}. Correct the file, or make it again.")

    def error(self, message: str, position: int | None = None) -> InputError:
        if re.search(NEURAL, self.content):
            message = (
                "is a neural model of HTK 3.5, and robustam reads only Gaussian mixtures. "
                "Give the GMM-HMM that it was made from."
            )
        word = WORD.match(self.content, self.position if position is None else position)
        assert word is not None
        start = word.start(1) if word[1] else word.start()
        if b"\0" in self.content:
            return InputError(f"at byte {start}: {message}", self.path)
        return InputError(message, self.path, self.content.count(b"\n", 0, start) + 1)


class Spelling:
    """Writes tokens as text or as binary."""

    def __init__(self, binary: bool) -> None:
        self.binary = binary
        self.newline = b"" if binary else b"\n"

    def keyword(self, keyword: str, *integers: int, width: int = 2) -> bytes:
        if self.binary:
            return b":%c" % CODES[keyword] + b"".join(value.to_bytes(width) for value in integers)
        return " ".join([f"<{keyword}>", *map(str, integers)]).encode()

    def line(self, keyword: str, *integers: int) -> bytes:
        return self.keyword(keyword, *integers) + self.newline

    def macro(self, letter: str, name: str) -> bytes:
        return f"~{letter} {quote(name)}".encode("utf-8", "surrogateescape") + self.newline

    def floats(self, values: Array | float) -> bytes:
        """A number, a vector, or a matrix with a line for each row."""
        return core.format_floats(np.ascontiguousarray(np.atleast_2d(values), np.float32), self.binary)

    def array(self, keyword: str, values: Array) -> bytes:
        return self.line(keyword, len(values)) + self.floats(values)


def spelt(token: str) -> str:
    return token if token.startswith("~") else f"<{token}>"


@cache
def _token(form: int, text: bytes) -> str:
    if form == 2:
        return KEYWORDS.get(text[0], f"binary keyword {text[0]}")
    return text.decode().lower() if form == 3 else text.decode().replace(" ", "").upper()


def _plain_bytes(content: bytes, path: str | Path) -> bytes:
    """A text file as UTF-8 with plain newlines, and a binary one big-endian."""
    if is_little_endian(content):
        return in_other_order(content)
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or 0 in content[:2]
    if content.startswith(b":") or (b"\0" in content and not wide):
        return content
    if content.isascii() and not (wide or b"\r" in content or content.endswith(b"\x1a")):
        return content
    return decode_text(content, path).encode("utf-8", "surrogateescape")
