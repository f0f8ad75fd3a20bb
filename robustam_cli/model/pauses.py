"""Which parts of a model are silence."""

import numpy as np

from robustam_cli.model.arrays import Array
from robustam_cli.model.context import Context, is_pause
from robustam_cli.model.hmmset import HmmSet


def pause_states(model: HmmSet) -> Array:
    """[states]: whether silence or the short pause uses the state."""
    likely = (name for name in model.logical if "sil" in name.lower() or "sp" in name.lower())
    hmms = {model.logical[name] for name in likely if is_pause(Context.parse(name).phone)}
    return np.isin(np.arange(model.states), [state for hmm in hmms for state in model.hmm_states[hmm]])
