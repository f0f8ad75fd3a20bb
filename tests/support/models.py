"""Seeded random models, and a way to compare two."""

from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import offsets_of, owners_of
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.hmmlist import format_hmm_list
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.mmf_writer import format_mmfs

EVERYTHING = {
    "streams": 2, "components": 3, "uneven": True, "share": "stmuvw", "aliases": True,
    "skips": True, "back": True, "tee": True, "floor": True,
}  # fmt: skip


def random_model(
    rng,
    *,
    hmms=4,
    states=3,
    components=2,
    dims=4,
    streams=1,
    uneven=False,
    share="",
    aliases=False,
    skips=False,
    back=False,
    tee=False,
    floor=False,
    spread=2.0,
):
    """A model of kind USER (USER_D for two streams, USER_D_A for three), with HMMs named a, b, c...

    `uneven` draws each HMM's number of states, and each mixture's size, from 1 up to `states` and
    `components`. `share` holds the macro letters (of "stmuvw") to share by; about half of these have a
    name. `aliases` adds a logical name for every other HMM. `tee` lets the last HMM be skipped. `dims` is
    rounded up to a multiple of `streams`. Means have the standard deviation `spread`.
    """
    width = -(-dims // streams)
    lengths = rng.integers(1, states + 1, hmms) if uneven else np.full(hmms, states)
    state_of_slot = _sharing(rng, np.zeros(lengths.sum()), "s" in share)
    state_count = state_of_slot.max() + 1
    hmm_transitions = _sharing(rng, lengths * 2 + (tee & (np.arange(hmms) == hmms - 1)), "t" in share)
    transitions = [
        _transitions(rng, lengths[hmm], skips, back, tee and hmm == hmms - 1)
        for hmm in _firsts(hmm_transitions)
    ]

    mixtures = state_count * streams
    offsets = offsets_of(
        rng.integers(1, components + 1, mixtures) if uneven else np.full(mixtures, components)
    )
    owners = owners_of(offsets)
    weights = rng.uniform(0.3, 1, len(owners))
    gaussians = _sharing(rng, owners % streams, "m" in share)
    gaussian_streams = owners[_firsts(gaussians)] % streams
    mean_ties = _sharing(rng, gaussian_streams, "u" in share)
    variance_ties = _sharing(rng, gaussian_streams, "v" in share)
    own = gaussian_streams[:, None] == np.repeat(np.arange(streams), width)
    weight_ties = _sharing(rng, np.zeros(state_count), "w" in share)
    stream_weights = (
        rng.uniform(0.5, 1.5, (state_count, streams)) if streams > 1 else np.ones((state_count, 1))
    )

    ties = {"s": state_of_slot, "t": hmm_transitions, "m": gaussians, "u": mean_ties, "v": variance_ties}
    macro_names = {
        letter: {index: f"{letter}{index}" for index in range(0, ties[letter].max() + 1, 2)}
        for letter in share.replace("w", "")
    }
    if "w" in share:
        macro_names["w"] = {state: f"w{tie}" for state, tie in enumerate(weight_ties)}
    names = [chr(ord("a") + hmm % 26) + str(hmm // 26 or "") for hmm in range(hmms)]
    logical = {name: hmm for hmm, name in enumerate(names)}
    if aliases:
        logical |= {f"like_{names[hmm]}": hmm for hmm in range(0, hmms, 2)}
    return HmmSet(
        kind=ParameterKind("USER", frozenset("DA"[: streams - 1] if streams < 4 else "")),
        stream_widths=(width,) * streams,
        means=np.where(own, rng.normal(0, spread, own.shape)[mean_ties], 0),
        variances=np.where(own, rng.uniform(0.5, 2, own.shape)[variance_ties], 1),
        mean_ties=mean_ties,
        variance_ties=variance_ties,
        weights=weights / np.bincount(owners, weights)[owners],
        component_gaussians=gaussians,
        mixture_offsets=offsets,
        stream_weights=stream_weights[weight_ties],
        transitions=tuple(transitions),
        hmm_names=tuple(names),
        hmm_states=tuple(tuple(part.tolist()) for part in np.split(state_of_slot, lengths.cumsum()[:-1])),
        hmm_transitions=tuple(hmm_transitions.tolist()),
        logical=logical,
        variance_floor=rng.uniform(0.01, 0.02, width * streams) if floor else None,
        macro_names=macro_names,
    )


def _sharing(rng, groups, share):
    """An index for each slot, in order of use. If `share`, some repeat an earlier one of their group."""
    if not share:
        return np.arange(len(groups))
    indices, earlier, count = [], {}, 0
    for group in groups:
        choices = earlier.setdefault(group, [])
        if choices and rng.random() < 0.35:
            indices.append(choices[rng.integers(len(choices))])
        else:
            indices.append(count)
            choices.append(count)
            count += 1
    return np.array(indices)


def _firsts(indices):
    return np.unique(indices, return_index=True)[1]


def _transitions(rng, states, skips, back, tee):
    size = states + 2
    allowed = np.eye(size, k=1) + np.eye(size) + skips * np.eye(size, k=2) + back * np.eye(size, k=-1)
    allowed[:, 0] = allowed[-1] = 0
    allowed[0, -1] = tee
    matrix = allowed * rng.uniform(0.2, 1, allowed.shape)
    matrix[:-1] /= matrix[:-1].sum(axis=1, keepdims=True)
    return matrix


def canonical(model):
    """Plain data that is equal for two models with the same parameters and sharing, in any order."""
    numbers = {}

    def number(letter, index):
        return numbers.setdefault((letter, int(index)), len(numbers))

    def component(index):
        gaussian = model.component_gaussians[index]
        return (
            float(model.weights[index]),
            number("m", gaussian),
            (number("u", model.mean_ties[gaussian]), model.means[gaussian].tolist()),
            (number("v", model.variance_ties[gaussian]), model.variances[gaussian].tolist()),
        )

    def state(index):
        components = [component(c) for c in model.components_of(np.array([index]))]
        return number("s", index), model.stream_weights[index].tolist(), components

    hmms = {
        name: (
            [state(index) for index in model.hmm_states[hmm]],
            number("t", model.hmm_transitions[hmm]),
            model.transitions_of(hmm).tolist(),
        )
        for name, hmm in sorted((name, hmm) for hmm, name in enumerate(model.hmm_names))
    }
    floor = None if model.variance_floor is None else model.variance_floor.tolist()
    logical = {name: model.hmm_names[hmm] for name, hmm in model.logical.items()}
    return model.kind, model.stream_widths, hmms, logical, floor


def save_model(model, folder, binary=False):
    """Write `macros`, `hmmdefs` and `hmmlist`, and return their paths."""
    paths = [folder / name for name in ("macros", "hmmdefs", "hmmlist")]
    for path, content in zip(
        paths, [*format_mmfs(model, binary), format_hmm_list(model).encode()], strict=True
    ):
        path.write_bytes(content)
    return paths


def saved_and_loaded(model, folder, binary=False):
    *mmfs, hmm_list = save_model(model, folder, binary)
    return read_mmfs(mmfs, hmm_list)


def renamed(model, *names):
    """The model with these names for its HMMs, and no others."""
    return replace(model, hmm_names=names, logical={name: hmm for hmm, name in enumerate(names)})
