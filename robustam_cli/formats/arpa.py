"""Back-off n-gram models in the ARPA format, plain or gzipped."""

import gzip
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import repeat
from pathlib import Path

import numpy as np

from robustam_cli.errors import InputError
from robustam_cli.formats.names import unescape
from robustam_cli.formats.output import replacing
from robustam_cli.formats.text import composed, decode_text, read_bytes
from robustam_cli.model.arrays import Array
from robustam_cli.model.grammar import NgramModel, Ngrams

LN_10 = math.log(10)
IMPOSSIBLE = -99.0  # the format's log10 of zero
CHUNK_CHARACTERS = 1 << 20
CHUNK_NGRAMS = 1 << 16

DATA = re.compile(r"^[ \t]*\\data\\[ \t]*$", re.MULTILINE)
COUNT = re.compile(r"ngram\s+([0-9]{1,3})\s*=\s*([0-9]{1,18})")
HEADING = re.compile(r"\\(?:([0-9]{1,3})-grams:|end\\)[ \t]*(?=\n|\Z)")
HTK_ESCAPE = re.compile(r"""^\\["']|\\[0-3][0-7][0-7]""")
IS_SPACE = np.isin(np.arange(256), list(b" \t\n\r\v\f"))


def read_arpa(path: str | Path) -> NgramModel:
    text = decode_text(_unzipped(read_bytes(path), path), path)
    ids: dict[bytes, int] = {}
    orders = []
    for order, (count, start, end) in enumerate(_sections(text, path), 1):
        parts = [_Lines(chunk, path, line).ngrams(order, ids) for chunk, line in _chunks(text, start, end)]
        ngrams = Ngrams(*map(np.concatenate, zip(*parts, strict=True)))
        if len(ngrams.words) != count:
            raise InputError(
                f"the header promises {count} {order}-grams, but there are {len(ngrams.words)}. "
                "Correct the count, or make the model again.",
                path,
                _line_at(text, start),
            )
        orders.append(ngrams)
    if not ids:
        raise InputError("has no words. Make the model again.", path)
    return NgramModel(tuple(map(_word_of, ids)), tuple(orders), str(path))


def write_arpa(path: str | Path, model: NgramModel) -> None:
    """Gzipped if the name ends in .gz."""
    with replacing(path) as plain:
        zipped = str(path).endswith(".gz")
        with gzip.GzipFile("", "wb", 4, plain, mtime=0) if zipped else nullcontext(plain) as file:
            for text in _format(model):
                file.write(text.encode("utf-8", "surrogateescape"))


def _unzipped(content: bytes, path: str | Path) -> bytes:
    try:
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error):
        raise InputError("is a damaged or truncated gzip file. Copy or make it again.", path) from None


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _sections(text: str, path: str | Path) -> list[tuple[int, int, int]]:
    """For each order, the promised count and where its lines start and end."""
    data = DATA.search(text)
    if data is None:
        raise InputError("has no \\data\\ line. Give an ARPA model, such as `robustam make-lm` writes.", path)
    headings = []
    for heading in HEADING.finditer(text, data.end()):
        if not text[text.rfind("\n", 0, heading.start()) + 1 : heading.start()].strip():
            headings.append(heading)
            if heading[1] is None:
                break
    else:
        raise InputError("has no \\end\\ line, so it is truncated. Copy or make it again.", path)
    counts = {int(order): int(count) for order, count in COUNT.findall(text, data.end(), headings[0].start())}
    found = [int(heading[1]) for heading in headings[:-1]]
    promised = sorted(order for order, count in counts.items() if count or order in found)
    if found != promised or found != list(range(1, len(found) + 1)):
        raise InputError(
            f"the header counts orders {promised}, but the sections are {found}. Make the model again.",
            path,
            _line_at(text, data.start()),
        )
    return [(counts[order], headings[order - 1].end(), headings[order].start()) for order in found]


def _chunks(text: str, start: int, end: int) -> Iterator[tuple[bytes, int]]:
    """Runs of whole lines, with the number of the first, so that few tokens exist at once."""
    line = _line_at(text, start)
    while start < end:
        stop = text.find("\n", start + CHUNK_CHARACTERS, end) + 1 or end
        chunk = text[start:stop].encode("utf-8", "surrogateescape")
        yield chunk, line
        line += chunk.count(b"\n")
        start = stop


class _Lines:
    """The tokens of many lines, and which line each belongs to, found without a loop over lines."""

    def __init__(self, chunk: bytes, path: str | Path, first_line: int) -> None:
        self.path = path
        self.tokens = np.array(chunk.split(), dtype=object)
        characters = np.frombuffer(b" " + chunk + b"\n", np.uint8)
        space = IS_SPACE[characters]
        token_starts = np.flatnonzero(space[:-1] & ~space[1:])
        ends = np.searchsorted(token_starts, np.flatnonzero(characters == ord("\n")))
        widths = np.diff(ends, prepend=0)
        filled = np.flatnonzero(widths)
        self.numbers, self.widths, self.starts = filled + first_line, widths[filled], (ends - widths)[filled]

    def ngrams(self, order: int, ids: dict[bytes, int]) -> Ngrams:
        """Unigrams add their words to `ids`."""
        has_backoff = self.widths == order + 2
        self._refuse(
            ~has_backoff & (self.widths != order + 1),
            f"is no {order}-gram. Give a log probability, the words, and perhaps a back-off weight.",
        )
        words = self.tokens[self.starts[:, None] + np.arange(1, order + 1)].ravel().tolist()
        if order == 1:
            expected = len(ids) + np.arange(len(words))
            indices = np.array([ids.setdefault(word, len(ids)) for word in words], np.int32)
            self._refuse(indices != expected, "repeats a word. Keep one of its unigrams.")
        else:
            indices = np.fromiter(map(ids.get, words, repeat(-1)), np.int32, len(words))
        indices = indices.reshape(-1, order)
        self._refuse(indices.min(axis=1) < 0, "has a word that is not among the unigrams. Add it there.")
        log_probs, backoffs = self._numbers(self.starts), np.zeros(len(indices))
        backoffs[has_backoff] = self._numbers(self.starts[has_backoff] + order + 1)
        self._refuse(~(log_probs < 0.01), "does not start with a log probability. Give a number up to 0.")
        self._refuse(~(backoffs < 1000), "does not end with a back-off weight. Give a number, or none.")
        return Ngrams(indices, _natural(log_probs), _natural(backoffs))

    def _numbers(self, positions: Array) -> Array:
        tokens = self.tokens[positions].tolist()
        try:
            return np.fromiter(map(float, tokens), np.float64, len(tokens))
        except ValueError:
            return np.array([_number_or_nan(token) for token in tokens])

    def _refuse(self, faulty: Array, fault: str) -> None:
        if faulty.any():
            row = faulty.argmax()
            line = b" ".join(self.tokens[self.starts[row] :][: self.widths[row]]).decode(errors="replace")
            raise InputError(f'"{line[:80]}" {fault}', self.path, int(self.numbers[row]))


def _number_or_nan(token: bytes) -> float:
    try:
        return float(token)
    except ValueError:
        return math.nan


def _natural(log10: Array) -> Array:
    return (np.maximum(log10, IMPOSSIBLE) * LN_10).astype(np.float32)


def _word_of(token: bytes) -> str:
    """The format has no quoting, but HTK's tools write their escapes into it."""
    word = token.decode("utf-8", "surrogateescape")
    return unescape(word) if "\\" in word and HTK_ESCAPE.search(word) else composed(word)


def _format(model: NgramModel) -> Iterator[str]:
    spelt = np.array([word.replace(" ", "\\040").replace("\t", "\\011") for word in model.vocabulary], object)
    yield "\\data\\\n" + "".join(f"ngram {n}={len(grams.words)}\n" for n, grams in enumerate(model.orders, 1))
    for order, ngrams in enumerate(model.orders, 1):
        yield f"\n\\{order}-grams:\n"
        backs_off = order < len(model.orders)
        line = "%.6f\t" + " ".join(["%s"] * order) + ("\t%.6f\n" if backs_off else "\n")
        for start in range(0, len(ngrams.words), CHUNK_NGRAMS):
            words, log_probs, backoffs = (column[start : start + CHUNK_NGRAMS] for column in ngrams)
            columns = [_log10(log_probs), spelt[words], *([_log10(backoffs)] if backs_off else [])]
            yield (line * len(words)) % tuple(np.column_stack(columns).ravel().tolist())
    yield "\n\\end\\\n"


def _log10(natural: Array) -> Array:
    log10 = natural.astype(np.float64) / LN_10
    return np.where(log10 < IMPOSSIBLE + 1e-4, IMPOSSIBLE, log10)
