"""A compiled language model: the decoder's own arrays, which are mapped into memory and never parsed.

The file is a header, the six arrays of `CompiledNgrams` in little-endian words of four bytes, and a JSON object
with the vocabulary and the counts. The header's CRC-32 covers all that follows it.
"""

import json
import mmap
import struct
import zlib
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import replacing
from robustam_cli.language.grammar import HIGHEST_ORDER, CompiledNgrams
from robustam_cli.language.io.arpa import MAGIC, read_arpa
from robustam_cli.language.ngram_trie import compile_ngrams

VERSION = 1
HEADER = struct.Struct("<24sIIIIQ")  # magic, version, checksum, states, arcs, bytes of JSON
ARRAYS = {
    "arc_offsets": "<i4",
    "arc_words": "<i4",
    "arc_log_probs": "<f4",
    "arc_targets": "<i4",
    "backoff_states": "<i4",
    "backoff_weights": "<f4",
}
LARGEST_WEIGHT = 1e7
CURE = "Copy it again, or make it again with `robustam compile-lm`."


def is_compiled_lm(path: str | Path) -> bool:
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def write_compiled_lm(path: str | Path, model: CompiledNgrams) -> int:
    """Gives the file's size."""
    text = json.dumps(
        {"counts": model.counts, "vocabulary": model.vocabulary}, separators=(",", ":")
    ).encode()
    arrays = (np.ascontiguousarray(getattr(model, name), kind) for name, kind in ARRAYS.items())
    parts, checksum = [*(array.data for array in arrays), memoryview(text)], 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    header = HEADER.pack(MAGIC, VERSION, checksum, len(model.backoff_states), len(model.arc_words), len(text))
    with replacing(path) as file:
        return file.write(header) + sum(file.write(part) for part in parts)


def read_compiled_lm(path: str | Path) -> CompiledNgrams:
    """Every index is checked here, so that no file can lead the decoder outside its arrays."""
    with Path(path).open("rb") as file:
        header = file.read(HEADER.size)
        if len(header) < HEADER.size or not header.startswith(MAGIC):
            raise InputError(f"is truncated, or is no compiled language model. {CURE}", path)
        content = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))[HEADER.size :]
    _, version, checksum, states, arcs, text = HEADER.unpack(header)
    if version != VERSION:
        raise InputError(
            f"has version {version}, which is unknown. Upgrade robustam, or compile it again.", path
        )
    lengths = states + 1, arcs, arcs, arcs, states, states
    if len(content) != (size := 4 * sum(lengths) + text):
        fault = f"has {HEADER.size + len(content)} bytes, but its header promises {HEADER.size + size}."
        raise InputError(f"{fault} {CURE}", path)
    if zlib.crc32(content) != checksum:
        raise InputError(f"is damaged: its checksum is wrong. {CURE}", path)
    arrays = {}
    for (name, kind), length in zip(ARRAYS.items(), lengths, strict=True):
        arrays[name], content = np.frombuffer(content, kind, length), content[4 * length :]
    try:
        fields = json.loads(bytes(content))
        model = CompiledNgrams(tuple(fields["vocabulary"]), tuple(fields["counts"]), **arrays, path=str(path))
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"is damaged: its vocabulary cannot be read. {CURE}", path) from None
    if part := _faulty_part(model):
        raise InputError(f"is damaged: its {part} are impossible. {CURE}", path)
    return model


def _faulty_part(model: CompiledNgrams) -> str | None:
    offsets, states = model.arc_offsets, len(model.backoff_states)
    if set(map(type, model.vocabulary)) != {str}:
        return "words"
    if set(map(type, model.counts)) != {int} or len(model.counts) > HIGHEST_ORDER:
        return "counts"
    if states < 3 or offsets[0] or offsets[-1] != len(model.arc_words) or (offsets[1:] < offsets[:-1]).any():
        return "offsets"
    if not (_within(model.arc_words, 0, len(model.vocabulary)) and _within(model.arc_targets, 0, states - 1)):
        return "arcs"
    if offsets[model.start] == offsets[model.start + 1]:
        return "arcs"
    if not all(
        _within(a, -LARGEST_WEIGHT, LARGEST_WEIGHT) for a in (model.arc_log_probs, model.backoff_weights)
    ):
        return "weights"
    return None if _backs_off_soundly(model.backoff_states, len(model.counts)) else "back-off states"


def _within(values: Array, least: float, most: float) -> bool:
    """False for NaN."""
    return bool(len(values) and least <= values.min() and values.max() <= most)


def _backs_off_soundly(lower: Array, order: int) -> bool:
    """Histories come shortest first, and back off to shorter ones. So no chain is longer than the order."""
    highest, end = np.maximum.accumulate(lower), 0
    for _ in range(order):  # The next length's states are at most those that back off below `end`.
        end = int(np.searchsorted(highest, np.int32(end)))
    return end == len(lower) and lower.min() >= -1


def read_language_model(path: str | Path) -> CompiledNgrams:
    """An ARPA file, plain or gzipped, or what `compile-lm` made of one."""
    return read_compiled_lm(path) if is_compiled_lm(path) else compile_ngrams(read_arpa(path))
