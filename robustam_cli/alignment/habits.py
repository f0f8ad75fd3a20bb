"""Learning people's habits from a few corrected boundaries.

The shift is a Gaussian process over pairs of phones, in which phones that sound alike shift alike. So twenty
sentences tell something about pairs that they lack. Reweighting makes it a median, which slips cannot drag.
"""

from collections.abc import Sequence

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.features.loudness import static_columns
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.hmm.habits import Habits
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import implied_state_moments

# Standard deviations, in ms: of a shift of everything, by one side, by both, and by the very phones.
COMMON, SIDE, PAIR, OWN = 5.0, 3.5, 4.0, 2.0
SCATTER = 10.0  # ms: the mean error that is left
REACH = 0.6  # of likeness, as a share of the mean square distance between phones
ROUNDS = 12


def learn_habits(model: HmmSet, errors: Sequence[tuple[str, str, float]]) -> Habits:
    """Each error is the phones on the two sides, and the ms by which the person's boundary is later."""
    phones, likeness = _likeness(model)
    numbers = {phone: number for number, phone in enumerate(phones)}
    known = [
        (numbers[a] * len(phones) + numbers[b], ms) for a, b, ms in errors if a in numbers and b in numbers
    ]
    pairs, owners = np.unique([pair for pair, _ in known], return_inverse=True)
    values, (lefts, rights) = np.array([ms for _, ms in known]), np.divmod(pairs, len(phones))
    side = SIDE**2 * likeness + OWN**2 * np.eye(len(phones))
    both = (PAIR**2 * likeness[lefts][:, lefts] * likeness[rights][:, rights]) + OWN**2 * np.eye(len(pairs))
    covariance = COMMON**2 + side[lefts][:, lefts] + side[rights][:, rights] + both
    fitted = np.zeros(len(pairs))
    for _ in range(ROUNDS):
        weights = 1 / (SCATTER * np.maximum(np.abs(values - fitted[owners]), SCATTER / 3))
        totals = sum_by(owners, weights, len(pairs))
        dual = np.linalg.solve(
            covariance + np.diag(1 / totals), sum_by(owners, weights * values, len(pairs)) / totals
        )
        fitted = covariance @ dual
    table = COMMON**2 * dual.sum() + (side[:, lefts] @ dual)[:, None] + side[:, rights] @ dual
    table += PAIR**2 * (likeness[:, lefts] * dual) @ likeness[rights]
    table[lefts, rights] += OWN**2 * dual
    return Habits(
        {
            a: dict(zip(phones, row, strict=True))
            for a, row in zip(phones, table.round(1).tolist(), strict=True)
        }
    )


def _likeness(model: HmmSet) -> tuple[list[str], Array]:
    """The phones, with "" for a pause, and how alike each two are, from 0 to 1."""
    sounds = implied_state_moments(model, np.ones(model.states)).estimate()
    statics, states = static_columns(model.kind, model.dims), dict[str, list[int]]()
    for name, hmm in model.logical.items():
        phone, own = Context.parse(name).phone, model.hmm_states[hmm]
        states.setdefault("" if is_pause(phone) else phone, []).append(own[len(own) // 2])
    means = np.array([sounds.mean[own, :statics].mean(axis=0) for own in states.values()])
    means /= np.sqrt(sounds.variance[:, :statics].mean(axis=0))
    distances = ((means[:, None] - means) ** 2).sum(axis=2)
    return list(states), np.exp(-distances / (REACH * distances.mean() + 1e-9))
