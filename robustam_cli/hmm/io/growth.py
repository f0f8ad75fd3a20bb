"""The `growth` file of a model directory: JSON, with a line for each leaf that lists its branches."""

import math
from pathlib import Path

import numpy as np

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.versioned import format_versioned, read_versioned, with_table
from robustam_cli.hmm.growth import Growth, state_names, states_by_name
from robustam_cli.hmm.hmmset import HmmSet

FORMAT, VERSION = "robustam growth", 1
CURE = "Restore the file that `fa-grow` wrote with this model."
MOST_FRAMES = 1e18


def read_branches(path: Path) -> tuple[int, dict[str, dict[str, float]]]:
    """The number of epochs, and for each leaf the occupancy of each of its branches."""
    content = read_versioned(path, FORMAT, VERSION)
    try:
        epochs = int(content["epochs"])
        table = {
            leaf: {name: float(count) for name, count in branches.items()}
            for leaf, branches in content["leaves"].items()
        }
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(f"lacks its epochs or its leaves, or is damaged. {CURE}", path) from None
    for leaf, branches in table.items():
        if leaf not in branches:
            raise InputError(f"{leaf} is not among its own branches. {CURE}", path)
        if not all(math.isfinite(count) and 0 <= count < MOST_FRAMES for count in branches.values()):
            raise InputError(f"a branch of {leaf} has an occupancy that is out of range. {CURE}", path)
    return epochs, table


def read_growth(path: Path, model: HmmSet) -> Growth:
    epochs, table = read_branches(path)
    states = states_by_name(model)
    leaves, occupancy = np.full(model.states, -1), np.zeros(model.states)
    for leaf, branches in table.items():
        for name, count in branches.items():
            if name not in states or leaf not in states:
                continue  # A shorter HMM list leaves states out.
            if leaves[states[name]] >= 0:
                raise InputError(f"lists {name} twice. {CURE}", path)
            leaves[states[name]], occupancy[states[name]] = states[leaf], count
    if (leaves < 0).any():
        missing = [name for name, leaf in zip(state_names(model), leaves, strict=True) if leaf < 0]
        raise InputError(f"does not list the model's state {listing(missing)}. {CURE}", path)
    growth, owners = Growth(leaves, occupancy, epochs), leaves.tolist()
    for name, own in zip(model.hmm_names, model.hmm_states, strict=True):
        # An MMF that another program wrote may define a leaf's branches in any order.
        wanted = growth.branches_of(growth.leaves_of(own))
        if sorted(wanted) != sorted(own) or [owners[s] for s in wanted] != [owners[s] for s in own]:
            raise InputError(f"gives {name} other branches than it has in the model. {CURE}", path)
    return growth


def format_growth(growth: Growth, model: HmmSet) -> str:
    names, counts = state_names(model), growth.occupancy.round(3).tolist()
    rows = {
        names[leaf]: {names[state]: counts[state] for state in branches}
        for leaf, branches in growth.branches.items()
    }
    return with_table(format_versioned(FORMAT, VERSION, epochs=growth.epochs), "leaves", rows)
