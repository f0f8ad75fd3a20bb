"""HERest's `stats` file: for each physical HMM, its examples and the occupancy of each state."""

import math
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.names import quote, split_names
from robustam_cli.base.text import read_lines
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator_layout import herest_order

CURE = "Give the stats file that was written with this model."


def read_occupancy_rows(path: str | Path) -> list[tuple[int, str, int, list[float]]]:
    """For each row: its line, the HMM's name, its examples and its states' occupancies."""
    rows = []
    for number, line in read_lines(path):
        try:
            index, name, examples, *fields = split_names(line)
            counts = [*map(float, fields)]
            if not (index.isdigit() and min(counts) >= 0 and sum(counts) < math.inf):
                raise ValueError
            rows.append((number, name, int(examples), counts))
        except ValueError:
            raise InputError(
                f'is not a row of a stats file, such as: 1 "aa" 14 93.4 130.7 136.1\n{CURE}', path, number
            ) from None
    return rows


def read_occupancies(path: str | Path, model: HmmSet) -> Array:
    """[states]. A state that no HMM uses gets zero."""
    hmms = {**model.logical, **{name: hmm for hmm, name in enumerate(model.hmm_names)}}
    known: dict[int, float] = {}
    for line, name, _, counts in read_occupancy_rows(path):
        if name not in hmms:
            raise InputError(f"{name} is not in the model. {CURE}", path, line)
        states = model.hmm_states[hmms[name]]
        if len(counts) != len(states):
            raise InputError(
                f"{name} has {len(counts)} states, but {len(states)} in the model. {CURE}", path, line
            )
        for state, count in zip(states, counts, strict=True):
            first = known.setdefault(state, count)
            if first != count and not math.isclose(first, count, rel_tol=1e-3, abs_tol=1e-3):
                raise InputError(
                    f"{name} gives a tied state a second, different occupancy. {CURE}", path, line
                )
    pairs = zip(model.hmm_names, model.hmm_states, strict=True)
    if missing := [name for name, states in pairs if not all(map(known.__contains__, states))]:
        raise InputError(f"has no row for {listing(missing)}. {CURE}", path)
    occupancy = np.zeros(model.states)
    occupancy[list(known)] = list(known.values())
    return occupancy


def format_occupancies(model: HmmSet, state_occupancy: Array, examples: Array) -> str:
    counts = [f" {count:10f}" for count in state_occupancy.tolist()]
    return "".join(
        f"{row:4d} {quote(model.hmm_names[hmm]):>14} {round(float(examples[hmm])):4d} "
        + "".join(counts[state] for state in model.hmm_states[hmm])
        + "\n"
        for row, hmm in enumerate(herest_order(model), 1)
    )
