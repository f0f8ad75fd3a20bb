"""The weights of sources: a text file, or numbers on the command line."""

import math
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.base.names import escape, split_fields, unquote
from robustam_cli.base.output import write_text
from robustam_cli.base.text import read_lines
from robustam_cli.hmm.source_weights import Weights

FORMAT, VERSION = "robustam-weights", 1
NUMBERS = re.compile(r"[-+.\d][-+.\deE,\s]*")


def load_weights(given: str, sources: int, what: str) -> Weights:
    """`given` is a file, or numbers such as 0.2,0.8. There must be one for each of `sources` of `what`."""
    inline = "," in given or NUMBERS.fullmatch(given)
    if inline and not Path(given[:255]).is_file():
        place = f"--weights {given}"
        weights = Weights(_normalised([part.strip() for part in given.split(",")], place, None))
    else:
        place, weights = given, read_weights(Path(given))
    if (count := len(weights.overall)) != sources:
        raise InputError(
            f"has {count} weight{'s' * (count != 1)} for {sources} {what}{'s' * (sources != 1)}. "
            f"Give one weight for each {what}, in the same order.",
            place,
        )
    return weights


def read_weights(path: Path) -> Weights:
    sets: dict[str | None, Array] = {}  # by phone
    for number, line in read_lines(path):
        fields = split_fields(line)
        named = 2 * (fields[0] == "phone")  # A phone's name may begin with #.
        fields[named:] = takewhile(lambda field: field[0] != "#", fields[named:])
        if fields[:1] == [FORMAT] and fields[1:] != [str(VERSION)]:
            raise InputError(f"is not version {VERSION} of the format. Upgrade robustam.", path, number)
        if not fields or fields[0] == FORMAT:
            continue
        phone = unquote(fields[1]) if fields[0] == "phone" and fields[1:] else None
        numbers = fields[2:] if phone else fields[1:] if fields[0] == "overall" else fields
        if phone in sets:
            owner = f'the phone "{phone}"' if phone else "all phones"
            raise InputError(f"is a second line of weights for {owner}. Put them on one line.", path, number)
        numbers = numbers[0].split(",") if len(numbers) == 1 else [text.rstrip(",") for text in numbers]
        sets[phone] = _normalised(numbers, path, number)
        if len(numbers) != (wanted := len(next(iter(sets.values())))):
            raise InputError(
                f"has {len(numbers)} weights, but the first line has {wanted}. Give one for each source.",
                path,
                number,
            )
    if None not in sets:
        raise InputError('has no overall weights. Add a line such as "overall 0.2 0.8".', path)
    return Weights(sets[None], {phone: own for phone, own in sets.items() if phone})


def write_weights(path: Path, weights: Weights, names: Sequence[str]) -> None:
    """`names` are the sources', for a comment."""
    rows = {"overall": weights.overall} | {f"phone {escape(p)}": own for p, own in weights.phones.items()}
    width = max(map(len, rows))
    lines = [f"{FORMAT} {VERSION}", *(f"# source {n}: {escape(name)}" for n, name in enumerate(names, 1))]
    lines += [" ".join([label.ljust(width), *(f"{w:.6f}" for w in own)]) for label, own in rows.items()]
    write_text(path, "\n".join(lines) + "\n")


def _normalised(texts: Sequence[str], path: str | Path, line: int | None) -> Array:
    values = []
    for text in texts:
        try:
            values.append(float(text))
        except ValueError:
            values.append(math.nan)
        if not math.isfinite(values[-1]):
            raise InputError(f'"{text[:40]}" is not a weight. Write a number such as 0.25.', path, line)
        if values[-1] < 0:
            raise InputError(f"the weight {text} is negative. Give 0 to leave a source out.", path, line)
    if not any(values):
        raise InputError("no weight is above 0. Give some source a weight.", path, line)
    scaled = np.array(values) / max(values)
    return scaled / scaled.sum()
