"""The three ways in which HERest spells an accumulator: big-endian, little-endian, and as text."""

import re
import struct
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.names import quote, unescape
from robustam_cli.hmm.io.accumulator_layout import MARK, NAME, Layout
from robustam_cli.hmm.io.accumulator_words import INT32_MAX

Form = Literal[">", "<", "text"]

TEXT_START = re.compile(NAME.pattern + rb" \d+\s")
TOTALS_SIZE = 8


class Contents(NamedTuple):
    words: Array  # big-endian, as `Layout` counts them
    log_likelihood: float
    frames: int


def format_contents(layout: Layout, contents: Contents, form: Form) -> list[bytes | memoryview]:
    """The pieces of the file."""
    words, log_likelihood, frames = contents
    frames = min(frames, INT32_MAX)
    if form == "text":
        text = f"{_as_text(layout, words)} {log_likelihood:e} {frames}"
        return [text.encode("utf-8", "surrogateescape")]
    return [
        *layout.join(words.byteswap() if form == "<" else words),
        struct.pack(form + "fi", log_likelihood, frames),
    ]


def parse_contents(layout: Layout, content: bytes) -> Contents | None:
    """None unless the file has this layout, in any form, and nothing after it."""
    for order in "><":
        words, end = layout.split(content, order) or (None, 0)
        if words is not None and end + TOTALS_SIZE == len(content):
            return Contents(words, *struct.unpack_from(order + "fi", content, end))
    with suppress(ValueError, FloatingPointError), np.errstate(all="raise", under="ignore"):
        return _from_text(layout, content) if TEXT_START.match(content) else None
    return None


def _as_text(layout: Layout, words: Array) -> str:
    """A line for each vector, and for each occupancy."""
    fields = np.array([f" {value:e}" for value in words.tolist()], object)
    fields[layout.examples] = [f" {count}" for count in words.view(">i4")[layout.examples].tolist()]
    fields[layout.marks] = f" {MARK}\n"
    occupancies = [layout.mixture_counts]
    for vectors in filter(None, (layout.means, layout.variances)):
        occupancies.append(vectors.starts + vectors.model.gaussian_masks[vectors.gaussians].sum(axis=1))
    alone = np.concatenate(occupancies)
    fields[alone] = "\n" + fields[alone] + "\n"
    for start, size in zip(layout.matrix_starts.tolist(), layout.matrix_sizes.tolist(), strict=True):
        fields[start + size - 1 : start + size * (size + 1) : size] += "\n"
        fields[start + size * (size + 1) - 1] += "\n"
    fields[layout.examples] = [f"{quote(name)}\n" for name in layout.names] + fields[layout.examples]
    return "".join(fields)


def _from_text(layout: Layout, content: bytes) -> Contents | None:
    parts = NAME.split(content)
    names = [unescape(name.decode("utf-8", "surrogateescape")) for name in parts[1::2]]
    numbers = np.array(b" ".join(parts[::2]).split(), float)
    if names != layout.names or len(numbers) != layout.words + 2 or (numbers[layout.marks] != MARK).any():
        return None
    words = numbers[:-2].astype(">f4")
    for whole in (layout.examples, layout.marks):
        words.view(">i4")[whole] = numbers[whole].astype(np.int32)
    return Contents(words, float(numbers[-2]), int(numbers[-1:].astype(np.int32)[0]))
