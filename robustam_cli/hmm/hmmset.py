"""A set of HMMs as a struct of arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from robustam_cli.base.arrays import Array, elements_of, offsets_of, owners_of
from robustam_cli.base.errors import InputError
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.projection import Projection
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.kernels import core

LOG_2PI = float(np.log(2 * np.pi))


@dataclass(frozen=True, eq=False)
class HmmSet:
    """HMMs with diagonal Gaussian mixtures. What an MMF shares by a macro has one index here.

    A physical HMM has emitting states and a transition matrix. A state has a mixture for each stream:
    mixture `state * streams + stream`. A mixture is a run of components, and a component is a weight
    and a Gaussian. Every Gaussian spans the whole observation vector; outside its stream's columns
    its mean is 0, its variance is 1, and neither is used.

    Parameters are float32, as in HTK's files, so a model is the same after saving and loading.
    A model never changes: derive another with `dataclasses.replace`.
    """

    kind: ParameterKind
    stream_widths: tuple[int, ...]

    means: Array  # [gaussians, dims]
    variances: Array  # [gaussians, dims]
    mean_ties: Array  # [gaussians]; equal where Gaussians share a mean (~u)
    variance_ties: Array  # [gaussians]; likewise (~v)

    weights: Array  # [components]
    component_gaussians: Array  # [components]; equal where mixtures share a Gaussian (~m)
    mixture_offsets: Array  # [mixtures + 1], into components
    stream_weights: Array  # [states, streams]

    transitions: tuple[Array, ...]  # each [n, n], with the entry state first and the exit state last
    hmm_names: tuple[str, ...]
    hmm_states: tuple[tuple[int, ...], ...]
    hmm_transitions: tuple[int, ...]
    logical: Mapping[str, int]  # every name in the HMM list, in its order, and the HMM that it stands for

    variance_floor: Array | None = None  # [dims]
    # For each macro letter, the name of each index that has one: s states, t transitions, m Gaussians,
    # u mean ties, v variance ties, and w the states whose stream weights are a macro.
    macro_names: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    identifier: str | None = None  # <HMMSETID>
    cross_word: bool | None = None  # if settings dictate the kind of context; otherwise the names tell it
    input_transform: Projection | None = None  # `kind` is that of its result

    def __post_init__(self) -> None:
        for name in ("means", "variances", "weights", "stream_weights", "variance_floor"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name), np.float32))
        for name in ("mean_ties", "variance_ties", "component_gaussians", "mixture_offsets"):
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name), np.int32))
        object.__setattr__(self, "transitions", tuple(np.asarray(t, np.float32) for t in self.transitions))

    @property
    def dims(self) -> int:
        return self.means.shape[1]

    @property
    def source_kind(self) -> ParameterKind:
        """Of the features before any input transform. An MMF names this one."""
        return self.input_transform.source if self.input_transform else self.kind

    @property
    def feature_space(self) -> tuple[object, ...]:
        """Equal for models whose Gaussians can be compared."""
        return self.kind, self.stream_widths, self.input_transform

    @property
    def streams(self) -> int:
        return len(self.stream_widths)

    @property
    def gaussians(self) -> int:
        return len(self.means)

    @property
    def states(self) -> int:
        return len(self.stream_weights)

    @property
    def mixture_sizes(self) -> Array:
        return np.diff(self.mixture_offsets)

    @cached_property
    def component_mixtures(self) -> Array:
        return owners_of(self.mixture_offsets)

    @cached_property
    def component_states(self) -> Array:
        return self.component_mixtures // self.streams

    @cached_property
    def stream_masks(self) -> Array:
        """[streams, dims]: the columns of each stream."""
        return stream_of_columns(self.kind, self.stream_widths) == np.arange(self.streams)[:, None]

    @cached_property
    def gaussian_masks(self) -> Array:
        """[gaussians, dims]: the columns that each Gaussian models."""
        streams = np.zeros(self.gaussians, int)
        streams[self.component_gaussians] = self.component_mixtures % self.streams
        return self.stream_masks[streams]

    @cached_property
    def gconsts(self) -> Array:
        """[gaussians]: log((2π)^D |Σ|), HTK's GCONST."""
        log_determinants = np.log(self.variances).sum(axis=1, dtype=np.float64)
        return log_determinants + LOG_2PI * self.gaussian_masks.sum(axis=1)

    @cached_property
    def transition_offsets(self) -> Array:
        """Where each matrix starts when all are flattened and laid end to end."""
        return offsets_of([matrix.size for matrix in self.transitions])

    @cached_property
    def topology(self) -> core.Topology:
        """The HMMs' shapes, as the searches take them."""
        return core.Topology(
            np.fromiter(chain.from_iterable(self.hmm_states), np.int32),
            np.array(self.hmm_transitions, np.int32),
            np.array([len(matrix) for matrix in self.transitions], np.int32),
            np.concatenate([matrix.ravel() for matrix in self.transitions]),
        )

    @cached_property
    def fingerprint(self) -> bytes:
        """16 bytes that identify the parameters, whatever their order in a file or the list of names."""
        import hashlib

        order = sorted(range(len(self.hmm_names)), key=self.hmm_names.__getitem__)
        states = _in_order_of_use([state for hmm in order for state in self.hmm_states[hmm]])
        components = self.components_of(states)
        gaussians = self.component_gaussians[components]
        digest = hashlib.sha256(" ".join(self.hmm_names[hmm] for hmm in order).encode(errors="replace"))
        for values in (self.weights[components], self.means[gaussians], self.variances[gaussians]):
            digest.update(values.data)
        for matrix in _in_order_of_use([self.hmm_transitions[hmm] for hmm in order]):
            digest.update(self.transitions[matrix].tobytes())
        return digest.digest()[:16]

    def mixtures_of(self, states: Array) -> Array:
        return (states[:, None] * self.streams + np.arange(self.streams)).ravel()

    def components_of(self, states: Array) -> Array:
        return elements_of(self.mixture_offsets, self.mixtures_of(states))

    def transitions_of(self, hmm: int) -> Array:
        return self.transitions[self.hmm_transitions[hmm]]

    def with_gaussians(self, means: Array, variances: Array) -> "HmmSet":
        """The same structure with other parameters. Means or variances that now differ are untied."""
        try:
            with np.errstate(over="raise"):
                means = np.where(self.gaussian_masks, means, 0).astype(np.float32)
                variances = np.where(self.gaussian_masks, variances, 1).astype(np.float32)
        except FloatingPointError:
            raise InputError(
                "a mean or a variance has grown past 1e38. Look for a damaged number in the model, "
                "its transforms or the statistics."
            ) from None
        return replace(
            self,
            means=means,
            variances=variances,
            mean_ties=_surviving_ties(self.mean_ties, means),
            variance_ties=_surviving_ties(self.variance_ties, variances),
        )


def _in_order_of_use(indices: Sequence[int]) -> Array:
    return np.array(list(dict.fromkeys(indices)), int)


def _surviving_ties(ties: Array, rows: Array) -> Array:
    _, first, groups = np.unique(ties, return_index=True, return_inverse=True)
    if len(first) == len(ties):
        return ties
    parted = (rows != rows[first[groups]]).any(axis=1)
    return np.where(parted, ties.max() + np.cumsum(parted), ties)


def pause_states(model: HmmSet) -> Array:
    """[states]: whether silence or the short pause uses the state."""
    likely = (name for name in model.logical if "sil" in name.lower() or "sp" in name.lower())
    hmms = {model.logical[name] for name in likely if is_pause(Context.parse(name).phone)}
    return np.isin(np.arange(model.states), [state for hmm in hmms for state in model.hmm_states[hmm]])


def knows_zeros(model: HmmSet) -> bool:
    """Whether it has learnt digital silence: a Gaussian whose differences are nothing, and hardly vary."""
    if model.kind.orders == 1 or model.streams > 1:
        return False
    last = slice(-(model.dims // model.kind.orders), None)
    usual = model.variances[:, last].mean(axis=0)
    still = np.flatnonzero(model.variances[:, -1] < 0.05 * usual[-1])
    return bool(
        ((model.means[still, last] ** 2 + model.variances[still, last]) < 0.05 * usual).all(axis=1).any()
    )


def stream_of_columns(kind: ParameterKind, widths: tuple[int, ...]) -> Array:
    """The stream of each column of an observation vector.

    Streams take consecutive columns, except in HTK's standard splits that give the energy terms
    the last stream to themselves (HTK Book, "Multiple Input Streams"). There, the other terms form
    one stream, or one for each order of differences. With both _E and _0, only _E counts as energy.
    """
    streams = np.repeat(np.arange(len(widths)), widths)
    dropped = int(kind.has("N"))
    block = (sum(widths) + dropped) // kind.orders
    energies = np.arange(1 + dropped, kind.orders + 1) * block - 1 - dropped
    standard = [((block - 1) * kind.orders, len(energies)), (*[block - 1] * kind.orders, len(energies))]
    if (kind.has("E") or kind.has("0")) and tuple(widths) in standard:
        streams[np.setdiff1d(np.arange(len(streams)), energies)] = streams[: -len(energies)].copy()
        streams[energies] = len(widths) - 1
    return streams
