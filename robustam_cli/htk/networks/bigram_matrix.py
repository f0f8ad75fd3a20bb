"""HTK's matrix bigrams: each word, then the probability of every word after it. `p*n` repeats p."""

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.base.names import escape_in_list, split_fields, unquote
from robustam_cli.base.output import write_text
from robustam_cli.base.text import read_lines

MOST_WORDS = 20_000
RUN = re.compile(r"((?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?)(?:\*([0-9]{1,9}))?")


def read_matrix(path: str | Path) -> tuple[list[str], Array]:
    """The words, and the probabilities as [word, next word]."""
    lines = [(number, split_fields(line)) for number, line in read_lines(path)]
    if len(lines) < 2:
        raise InputError("is not a matrix bigram. Make one with HLStats -b.", path)
    if len(lines) > MOST_WORDS:
        raise InputError(f"has over {MOST_WORDS} words. Make a back-off bigram, with HLStats -b -o.", path)
    matrix = np.zeros((len(lines), len(lines)))
    for row, (number, (_, *fields)) in zip(matrix, lines, strict=True):
        runs = [(float(run[1]), int(run[2] or 1)) for run in map(RUN.fullmatch, fields) if run]
        if len(runs) < len(fields) or sum(n for _, n in runs) != len(lines) or max(runs)[0] > 1:
            raise InputError(
                f"expected a word and {len(lines)} probabilities, one for each line. Make it with HLStats -b.",
                path,
                number,
            )
        row[:] = np.repeat([value for value, _ in runs], [count for _, count in runs])
    return [unquote(fields[0]) for _, fields in lines], matrix


def write_matrix(path: str | Path, words: Sequence[str], probabilities: Array) -> None:
    lines = []
    for word, row in zip(words, probabilities, strict=True):
        runs = ((value, len(list(run))) for value, run in groupby(row.tolist()))
        fields = [(f"{p:.0f}" if p in (0, 1) else f"{p:e}") + (f"*{n}" if n > 1 else "") for p, n in runs]
        lines.append(f"{escape_in_list(word):<8}  {' '.join(fields)}\n")
    write_text(path, "".join(lines))
