"""Questions for any language, from clustering its phones by their sound."""

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Moments, implied_state_moments, variance_floor
from robustam_cli.hmm.trees import Question

# Every phone counts for the same, so that classes follow sound and not frequency.
FRAMES_A_PHONE = 100.0


def derive_questions(model: HmmSet, moments: Moments) -> tuple[Question, ...]:
    """Classes of phones that end alike (for left contexts), begin alike (for right), or are alike throughout.

    `moments` is [states], of a monophone or a triphone model.
    """
    phones, parts = _phone_moments(model, moments)
    floor = variance_floor(model)
    common = _clusters(parts, floor) + _clusters(parts[:, 1:2], floor)
    questions = []
    for side, edge, pattern in (("L", parts[:, 2:], "{}-*"), ("R", parts[:, :1], "*+{}")):
        classes = sorted({*common, *_clusters(edge, floor)}, key=lambda members: (-len(members), members))
        for number, members in enumerate(classes):
            name = phones[members[0]] if len(members) == 1 else f"Class{number}" if number else "Any"
            questions.append(Question(f"{side}_{name}", tuple(pattern.format(phones[m]) for m in members)))
    return tuple(questions)


def _phone_moments(model: HmmSet, moments: Moments) -> tuple[list[str], Moments]:
    """The phones, and [phones, 3] moments of their first, middle and last states."""
    moments += implied_state_moments(model, np.full(model.states, 1e-3))
    used: dict[str, list[set[int]]] = {}
    for name, states in zip(model.hmm_names, model.hmm_states, strict=True):
        if not is_pause(phone := Context.parse(name).phone):
            for part, position in zip(
                used.setdefault(phone, [set(), set(), set()]), (0, len(states) // 2, -1), strict=True
            ):
                part.add(states[position])
    if not used:
        raise InputError("the model has only silence, so there is nothing to ask. Give a model of phones.")
    phones = sorted(used)
    totals = Moments(
        np.array([[moments[sorted(part)].sum().values for part in used[phone]] for phone in phones])
    )
    return phones, Moments.of_gaussian(totals.estimate(), FRAMES_A_PHONE)


def _clusters(parts: Moments, floor: Array) -> list[tuple[int, ...]]:
    """Every cluster met while joining, again and again, the two whose union loses the least likelihood."""

    def score(values: Array) -> Array:
        return Moments(values).best_log_likelihood(floor).sum(axis=-1)

    values = parts.values.copy()
    live: list[tuple[int, ...]] = [(phone,) for phone in range(len(values))]
    met = list(live)
    while len(live) > 1:
        first, second = np.triu_indices(len(live), 1)
        alone = score(values)
        best = np.argmin(alone[first] + alone[second] - score(values[first] + values[second]))
        keep, drop = first[best], second[best]
        live[keep] = tuple(sorted(live[keep] + live.pop(drop)))
        values[keep] += values[drop]
        values = np.delete(values, drop, axis=0)
        met.append(live[keep])
    return met
