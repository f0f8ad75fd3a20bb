"""Back-off n-gram models in the ARPA format, plain or gzipped. Files pass through a block at a time."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import offsets_of
from robustam_cli.base.errors import InputError
from robustam_cli.base.names import unescape
from robustam_cli.base.output import replacing
from robustam_cli.base.protection import note_read
from robustam_cli.base.text import composed, decode_text, read_bytes
from robustam_cli.kernels import core
from robustam_cli.language.grammar import HIGHEST_ORDER, NgramModel, Ngrams

MAGIC = b"robustam language model\n"  # of a compiled model
BLOCK_BYTES = 1 << 22
LONGEST_LINE = 1 << 20
BLOCK_NGRAMS = 1 << 16
GZIP = b"\x1f\x8b"

DATA = re.compile(rb"^[ \t]*\\data\\[ \t]*$", re.MULTILINE)
COUNT = re.compile(rb"ngram\s+([0-9]{1,9})\s*=\s*([0-9]{1,18})")
HEADING = re.compile(rb"^[ \t]*\\(?:([0-9]{1,9})-grams:|end\\\x1a*)[ \t]*$", re.MULTILINE)
HTK_ESCAPE = re.compile(r"""^\\["']|\\[0-3][0-7][0-7]""")
IRSTLM = re.compile(rb"\s*([iq]ARPA|Q?blmtI?)\b")
TRUNCATED = "has no \\end\\ line, so it is truncated. Copy or make it again."
FAULTS = {
    "width": "is no {order}-gram. Give a log probability, the words, and perhaps a back-off weight.",
    "probability": "does not start with a log probability. Give a number up to 0.",
    "back-off": "does not end with a back-off weight. Give a number, or none.",
    "repeated": "repeats a word. Keep one of its unigrams.",
    "unknown": "has a word that is not among the unigrams. Add it there.",
}


def read_arpa(path: str | Path) -> NgramModel:
    reader = _Reader(path)
    counts, header = reader.header(), reader.line
    orders: list[Ngrams] = []
    vocabulary: tuple[str, ...] = ()
    while (order := reader.heading()) is not None:
        if order != len(orders) + 1 or order not in counts:
            raise _other_sections(counts, [*range(1, len(orders) + 1), order], path, reader.line)
        line = reader.line
        orders.append(reader.ngrams(order))
        if (found := len(orders[-1].words)) != counts[order]:
            fault = f"the header promises {counts[order]} {order}-grams, but there are {found}."
            raise InputError(f"{fault} Correct the count, or make the model again.", path, line)
        if order == 1:
            vocabulary = _decoded(reader.vocabulary.text(), path, line)
    if any(count and order > len(orders) for order, count in counts.items()):
        raise _other_sections(counts, [*range(1, len(orders) + 1)], path, header)
    if not vocabulary:
        raise InputError("has no words. Make the model again.", path)
    reader.finish()
    return NgramModel(vocabulary, tuple(orders), str(path))


def write_arpa(path: str | Path, model: NgramModel) -> None:
    """Gzipped if the name ends in .gz."""
    with replacing(path) as plain:
        zipped = str(path).endswith(".gz")
        with gzip.GzipFile("", "wb", 4, plain, mtime=0) if zipped else nullcontext(plain) as file:
            for block in _format(model):
                file.write(block)


class _Reader:
    """A place in a file, of which one block is held."""

    def __init__(self, path: str | Path) -> None:
        self.vocabulary = core.Vocabulary()
        self._path, self._blocks = path, _blocks(path)
        self._block, self._at, self._first_line = b"", 0, 1

    @property
    def line(self) -> int:
        return self._first_line + self._block.count(b"\n", 0, self._at)

    def header(self) -> dict[int, int]:
        """The promised count of each order. Stops before the first heading."""
        while not (data := DATA.search(self._block)):
            self._advance("has no \\data\\ line. Give an ARPA model, such as `robustam make-lm` writes.")
        self._at, counts = data.end(), dict[int, int]()
        while True:
            heading = HEADING.search(self._block, self._at)
            end = heading.start() if heading else len(self._block)
            counts |= {int(order): int(count) for order, count in COUNT.findall(self._block, self._at, end)}
            if max(counts, default=0) > HIGHEST_ORDER:
                raise InputError(f"has an order above {HIGHEST_ORDER}. Give a lower one.", self._path)
            if heading:
                self._at = end
                return counts
            self._advance(TRUNCATED)

    def heading(self) -> int | None:
        """The order of the section that starts here, or None at the end."""
        heading = HEADING.match(self._block, self._at)
        if not heading:
            raise self._fault("is no heading. Give one such as \\2-grams: or \\end\\.")
        self._at = heading.end()
        return int(heading[1]) if heading[1] else None

    def ngrams(self, order: int) -> Ngrams:
        columns = bytearray(), bytearray(), bytearray()  # These grow in place, so nothing is held twice.
        while True:
            *parts, self._at, fault = core.read_ngrams(self.vocabulary, self._block, self._at, order)
            for column, part in zip(columns, parts, strict=True):
                column.extend(part.tobytes())
            if fault:
                raise self._fault(FAULTS[fault].format(order=order))
            if self._at < len(self._block):
                words = np.frombuffer(columns[0], np.int32).reshape(-1, order)
                return Ngrams(words, *(np.frombuffer(column, np.float32) for column in columns[1:]))
            self._advance(TRUNCATED)

    def finish(self) -> None:
        """A gzip file's checksum comes last."""
        for _ in self._blocks:
            pass

    def _advance(self, if_ended: str) -> None:
        self._first_line += self._block.count(b"\n")
        self._block, self._at = next(self._blocks, b""), 0
        if not self._block:
            raise InputError(if_ended, self._path)

    def _fault(self, fault: str) -> InputError:
        text, ended, _ = self._block[self._at :].partition(b"\n")
        shown = b" ".join(text.split()).decode(errors="replace")[:80]
        return InputError(f'"{shown}" {fault}' if ended else TRUNCATED, self._path, self.line)


def _blocks(path: str | Path) -> Iterator[bytes]:
    """Runs of whole lines, with plain newlines."""
    rest = b""
    for raw in _contents(path):
        block = rest + raw
        cut = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1  # A last CR may be half of a CRLF.
        block, rest = block[:cut], block[cut:]
        if len(rest) > LONGEST_LINE:
            raise InputError("has a line of over a megabyte. Check that it is the file you meant.", path)
        if block:
            yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
    yield rest.replace(b"\r", b"\n")


def _contents(path: str | Path) -> Iterator[bytes]:
    """The bytes, unzipped, and in an encoding that extends ASCII."""
    with Path(path).open("rb") if Path(path).is_file() else io.BytesIO(read_bytes(path)) as plain:
        if not isinstance(plain, io.BytesIO):
            note_read(path, plain.fileno())
        zipped = plain.read(len(GZIP)) == GZIP
        plain.seek(0)
        file = gzip.GzipFile(fileobj=plain) if zipped else plain
        try:
            head = file.read(200)
            if head.startswith(MAGIC):
                raise InputError("is a compiled model, which cannot serve here. Give its ARPA file.", path)
            if found := IRSTLM.match(head.removeprefix(codecs.BOM_UTF8)):
                raise InputError(
                    f"is in IRSTLM's format {found[1].decode()}, whose numbers are not those of ARPA. "
                    "Convert it with IRSTLM's own `compile-lm --text=yes IN OUT.arpa`.",
                    path,
                )
            if b"\0" in head:  # UTF-16, or no text at all
                decode_text(head, path)  # Refuses the latter before all of it is read.
                head = decode_text(head + file.read(), path).encode("utf-8", "surrogateescape")
            yield head.removeprefix(codecs.BOM_UTF8)
            yield from iter(lambda: file.read(BLOCK_BYTES), b"")
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError("is a damaged or truncated gzip file. Copy or make it again.", path) from None


def _other_sections(counts: dict[int, int], found: list[int], path: str | Path, line: int) -> InputError:
    fault = f"the header counts orders {sorted(counts)}, but the sections are {found}."
    return InputError(f"{fault} Make the model again.", path, line)


def _decoded(words: bytes, path: str | Path, heading: int) -> tuple[str, ...]:
    """The format has no quoting, but HTK's tools write their escapes into it."""
    text = composed(decode_text(b"\n" * heading + words, path))  # so that a warning names the right line
    spelt = text.split("\n")[heading:-1]
    return tuple([unescape(w) if HTK_ESCAPE.search(w) else w for w in spelt] if "\\" in text else spelt)


def _format(model: NgramModel) -> Iterator[bytes]:
    spelt = [
        word.replace(" ", "\\040").replace("\t", "\\011").encode("utf-8", "surrogateescape")
        for word in model.vocabulary
    ]
    spellings = b"".join(spelt), offsets_of([*map(len, spelt)])
    yield b"\\data\\\n" + b"".join(b"ngram %d=%d\n" % count for count in enumerate(model.counts, 1))
    for order, ngrams in enumerate(model.orders, 1):
        yield b"\n\\%d-grams:\n" % order
        for start in range(0, len(ngrams.words), BLOCK_NGRAMS):
            words, log_probs, backoffs = (column[start : start + BLOCK_NGRAMS] for column in ngrams)
            backs_off = order < len(model.orders)
            yield core.format_ngrams(*spellings, words, log_probs, backoffs if backs_off else backoffs[:0])
    yield b"\n\\end\\\n"
