"""Models made of another model's parts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.hmm.hmmset import HmmSet


def take_components(model: HmmSet, components: Array, sizes: Array, own: Array | None = None) -> HmmSet:
    """A model whose mixtures, of these `sizes`, are copies of these components.

    What was a macro stays shared between the copies, except that components marked in `own` get a
    Gaussian and a mean to themselves.
    """
    own = np.zeros(len(components), bool) if own is None else own
    names = dict(model.macro_names)
    sources = model.component_gaussians[components]
    gaussians, names["m"] = _copy_ties(model.component_gaussians, components, names.get("m", {}), own)
    firsts = np.unique(gaussians, return_index=True)[1]
    rows = sources[firsts]
    mean_ties, names["u"] = _copy_ties(model.mean_ties, rows, names.get("u", {}), own[firsts])
    variance_ties, names["v"] = _copy_ties(model.variance_ties, rows, names.get("v", {}))
    return replace(
        model,
        means=model.means[rows],
        variances=model.variances[rows],
        mean_ties=mean_ties,
        variance_ties=variance_ties,
        weights=model.weights[components],
        component_gaussians=gaussians,
        mixture_offsets=offsets_of(sizes),
        macro_names=names,
    )


def take_states(model: HmmSet, states: Array) -> HmmSet:
    """A model whose state i is a copy of `states[i]`. The caller must give it HMMs that use the new indices.

    A state's macro name goes to its first copy.
    """
    sizes = model.mixture_sizes[model.mixtures_of(states)]
    copy = take_components(model, model.components_of(states), sizes)
    first_copies = {int(old): new for new, old in reversed(list(enumerate(states)))}
    names = dict(copy.macro_names)
    names["s"] = {first_copies[s]: name for s, name in names.get("s", {}).items() if s in first_copies}
    if weights := names.get("w"):
        names["w"] = {new: weights[old] for new, old in enumerate(states.tolist()) if old in weights}
    return replace(copy, stream_weights=model.stream_weights[states], macro_names=names)


def copy_hmms(model: HmmSet, sources: Mapping[str, int], share_matrices: bool = False) -> HmmSet:
    """A model with a copy of an HMM under each name. What was a macro stays shared."""
    uses = np.bincount([state for states in model.hmm_states for state in states], minlength=model.states)
    shared_states = {*model.macro_names.get("s", {}), *np.flatnonzero(uses > 1).tolist()}
    matrix_names = model.macro_names.get("t", {})
    shared_matrices = {*matrix_names, *np.flatnonzero(np.bincount(model.hmm_transitions) > 1).tolist()}
    states: dict[tuple[str, int], int] = {}
    matrices: dict[tuple[str, int], int] = {}
    hmm_states, hmm_transitions = [], []
    for name, hmm in sources.items():
        owners = [("" if state in shared_states else name, state) for state in model.hmm_states[hmm]]
        hmm_states.append(tuple([states.setdefault(owner, len(states)) for owner in owners]))
        matrix = model.hmm_transitions[hmm]
        owner = "" if share_matrices or matrix in shared_matrices else name, matrix
        hmm_transitions.append(matrices.setdefault(owner, len(matrices)))
    copy = take_states(model, np.array([state for _, state in states]))
    names = {new: matrix_names[old] for (_, old), new in matrices.items() if old in matrix_names}
    return replace(
        copy,
        transitions=tuple(model.transitions[old] for _, old in matrices),
        hmm_names=tuple(sources),
        hmm_states=tuple(hmm_states),
        hmm_transitions=tuple(hmm_transitions),
        logical={name: hmm for hmm, name in enumerate(sources)},
        macro_names={**copy.macro_names, "t": names},
    )


def with_state_gaussians(model: HmmSet, states: Array, means: Array, variances: Array) -> HmmSet:
    """Give each of `states` one Gaussian a stream, from its row of `means` and `variances`."""
    first = model.mixture_offsets[model.component_mixtures] == np.arange(len(model.weights))
    chosen = np.isin(model.component_states, states)
    kept = np.flatnonzero(first | ~chosen)
    single = take_components(model, kept, np.bincount(model.component_mixtures[kept]), own=chosen[kept])
    gaussians = single.component_gaussians[single.components_of(states)]
    new_means, new_variances = single.means.copy(), single.variances.copy()
    new_means[gaussians] = np.repeat(means, model.streams, axis=0)
    new_variances[gaussians] = np.repeat(variances, model.streams, axis=0)
    weights = np.where(chosen[kept], 1, single.weights)
    return replace(single, weights=weights).with_gaussians(new_means, new_variances)


def with_hmms(model: HmmSet, hmms: Mapping[str, tuple[tuple[int, ...], int]]) -> HmmSet:
    """Replace the HMMs with these: for each name, its states and its transition matrix.

    Names with the same parts share one physical HMM, which takes the first of them.
    """
    physical: dict[tuple[tuple[int, ...], int], int] = {}
    logical = {name: physical.setdefault(parts, len(physical)) for name, parts in hmms.items()}
    first_names = {hmm: name for name, hmm in reversed(logical.items())}
    matrices = {old: new for new, old in enumerate(sorted({matrix for _, matrix in physical}))}
    matrix_names = model.macro_names.get("t", {})
    return replace(
        model,
        transitions=tuple(model.transitions[old] for old in matrices),
        hmm_names=tuple(first_names[hmm] for hmm in range(len(physical))),
        hmm_states=tuple(states for states, _ in physical),
        hmm_transitions=tuple(matrices[matrix] for _, matrix in physical),
        logical=logical,
        macro_names={
            **model.macro_names,
            "t": {new: matrix_names[old] for old, new in matrices.items() if old in matrix_names},
        },
    )


def hmm_parts(model: HmmSet) -> dict[str, tuple[tuple[int, ...], int]]:
    """What `with_hmms` takes, for the model as it is: physical names first."""
    names = sorted(model.logical, key=lambda name: model.hmm_names[model.logical[name]] != name)
    return {
        name: (model.hmm_states[model.logical[name]], model.hmm_transitions[model.logical[name]])
        for name in names
    }


def _copy_ties(
    ties: Array, chosen: Array, names: Mapping[int, str], own: Array | None = None
) -> tuple[Array, dict[int, str]]:
    """Ties for copies of the `chosen` elements, numbered in order of first use, and their names."""
    macros = np.bincount(ties) > 1
    macros[[tie for tie in names if tie < len(macros)]] = True
    shared = macros[ties[chosen]] if own is None else macros[ties[chosen]] & ~own
    keys = np.where(shared, ties[chosen], len(macros) + np.arange(len(chosen)))
    distinct, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    numbers = np.argsort(np.argsort(firsts))
    named = np.flatnonzero(np.isin(distinct, list(names)) & (distinct < len(macros)))
    return numbers[groups], {int(numbers[k]): names[int(distinct[k])] for k in named}
