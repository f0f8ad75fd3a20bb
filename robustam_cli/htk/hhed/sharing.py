"""Tying parts of a model into macros, and untying them."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.editing import take_components, take_states
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.item_lists import Place
from robustam_cli.htk.hhed.item_selection import Selection

TIES = {"u": "mean_ties", "v": "variance_ties"}


def tie(model: HmmSet, items: Selection, macro: str) -> HmmSet:
    """Share one of the items among them all, as HHEd's TI does."""
    chosen, kept = items.indices, int(items.indices[0])
    match items.kind:
        case "s":
            return tie_clusters(model, {macro: items.places})
        case "t":
            matrices = np.array(model.hmm_transitions)
            matrices[chosen] = matrices[kept]
            tied = replace(model, hmm_transitions=tuple(matrices.tolist()))
        case "w":
            weights = model.stream_weights.copy()
            weights[chosen] = weights[kept]
            tied = replace(model, stream_weights=weights)
        case "m":
            _check_one_stream(model, chosen)
            gaussians = model.component_gaussians.copy()
            gaussians[chosen] = gaussians[kept]
            tied = _copied(replace(model, component_gaussians=gaussians))
        case _:
            _check_one_stream(model, chosen)
            tied = _tie_vectors(model, model.component_gaussians[chosen], items.kind)
    return _named(tied, items.kind, dict.fromkeys(_macro_indices(tied, items), macro))


def tie_clusters(model: HmmSet, clusters: Mapping[str, Sequence[Place]]) -> HmmSet:
    """Give the places of each cluster the broadest of their states, under the cluster's name."""
    first_stream = model.component_mixtures % model.streams == 0
    breadth = sum_by(
        model.component_states, model.gconsts[model.component_gaussians] * first_stream, model.states
    )
    typical = {
        name: max((model.hmm_states[hmm][position] for hmm, position in places), key=breadth.__getitem__)
        for name, places in clusters.items()
    }
    tied = _repointed(model, {place: typical[name] for name, places in clusters.items() for place in places})
    renumbered = {name: tied.hmm_states[hmm][position] for name, ((hmm, position), *_) in clusters.items()}
    return _named(tied, "s", {state: name for name, state in renumbered.items()})


def untie(model: HmmSet, items: Selection) -> HmmSet:
    """Give each item a copy of its own, with no name."""
    chosen = items.indices
    match items.kind:
        case "s":
            sources = [model.hmm_states[hmm][position] for hmm, position in items.places]
            grown = take_states(model, np.array([*range(model.states), *sources]))
            return _repointed(grown, {place: model.states + k for k, place in enumerate(items.places)})
        case "t":
            matrices = np.array(model.hmm_transitions)
            matrices[chosen] = len(model.transitions) + np.arange(len(chosen))
            copies = [model.transitions_of(hmm) for hmm in chosen]
            return replace(
                model, transitions=(*model.transitions, *copies), hmm_transitions=tuple(matrices.tolist())
            )
        case "w":
            kept = {
                state: name for state, name in model.macro_names.get("w", {}).items() if state not in chosen
            }
            return replace(model, macro_names={**model.macro_names, "w": kept})
        case "m":
            chosen = chosen[np.isin(model.component_gaussians[chosen], list(model.macro_names.get("m", {})))]
            apart = _copied(model, own=np.isin(np.arange(len(model.weights)), chosen))
            return untie(apart, Selection("v", chosen, []))
    ties = getattr(model, TIES[items.kind]).copy()
    ties[model.component_gaussians[chosen]] = _unused_tie(model, items.kind) + np.arange(len(chosen))
    return replace(model, **{TIES[items.kind]: ties})


def make_macros(model: HmmSet, items: Selection, stem: str) -> HmmSet:
    """Name each item that is not yet a macro `stem1`, `stem2` and so on."""
    known = model.macro_names.get(items.kind, {})
    plain = [index for index in dict.fromkeys(_macro_indices(model, items)) if index not in known]
    return _named(model, items.kind, {index: f"{stem}{number}" for number, index in enumerate(plain, 1)})


def _macro_indices(model: HmmSet, items: Selection) -> list[int]:
    """Where `HmmSet.macro_names` keeps the name of each item."""
    if items.kind in "sw":
        return items.indices.tolist()
    if items.kind == "t":
        return [model.hmm_transitions[hmm] for hmm in items.indices]
    gaussians = model.component_gaussians[items.indices]
    return (gaussians if items.kind == "m" else getattr(model, TIES[items.kind])[gaussians]).tolist()


def _named(model: HmmSet, letter: str, names: Mapping[int, str]) -> HmmSet:
    old = {index: name for index, name in model.macro_names.get(letter, {}).items() if index not in names}
    new = set(names.values())
    for index in [index for index, name in old.items() if name in new]:
        if index in _in_use(model, letter):
            raise InputError(f'there is already a macro ~{letter} "{old[index]}". Choose another name.')
        del old[index]
    return replace(model, macro_names={**model.macro_names, letter: old | dict(names)})


def _in_use(model: HmmSet, letter: str) -> Iterable[int]:
    if letter in TIES:
        return getattr(model, TIES[letter])
    return {"t": model.hmm_transitions, "m": model.component_gaussians}.get(letter, range(model.states))


def _repointed(model: HmmSet, states: Mapping[Place, int]) -> HmmSet:
    """Put these states in these places, and drop the states that thereby lose their last use."""
    rows = [list(row) for row in model.hmm_states]
    replaced = {rows[hmm][position] for hmm, position in states}
    for (hmm, position), state in states.items():
        rows[hmm][position] = state
    return _without_states(model, rows, replaced)


def without_unused(model: HmmSet, macros: Container[str]) -> HmmSet:
    """Drop the states of these names, if no HMM uses them."""
    states = {state for state, name in model.macro_names.get("s", {}).items() if name in macros}
    return _without_states(model, model.hmm_states, states) if states else model


def _without_states(model: HmmSet, rows: Sequence[Sequence[int]], unless_used: set[int]) -> HmmSet:
    kept = np.ones(model.states, bool)
    kept[list(unless_used.difference(*rows))] = False
    numbers = (np.cumsum(kept) - 1).tolist()
    hmm_states = tuple(tuple([numbers[state] for state in row]) for row in rows)
    return replace(take_states(model, np.flatnonzero(kept)), hmm_states=hmm_states)


def _tie_vectors(model: HmmSet, gaussians: Array, letter: str) -> HmmSet:
    """Means become their average, and variances their maximum."""
    ties, means, variances = getattr(model, TIES[letter]).copy(), model.means.copy(), model.variances.copy()
    ties[gaussians] = _unused_tie(model, letter)
    if letter == "u":
        means[gaussians] = means[np.unique(gaussians)].mean(axis=0, dtype=np.float64)
    else:
        variances[gaussians] = variances[gaussians].max(axis=0)
    return replace(model, means=means, variances=variances, **{TIES[letter]: ties})


def _unused_tie(model: HmmSet, letter: str) -> int:
    return max([int(getattr(model, TIES[letter]).max()), *model.macro_names.get(letter, {})]) + 1


def _copied(model: HmmSet, own: Array | None = None) -> HmmSet:
    """The model without the Gaussians that no mixture uses."""
    return take_components(model, np.arange(len(model.weights)), model.mixture_sizes, own)


def _check_one_stream(model: HmmSet, components: Array) -> None:
    if len(np.unique(model.component_mixtures[components] % model.streams)) > 1:
        raise InputError("tying across streams is not supported. Tie each stream by itself.")
