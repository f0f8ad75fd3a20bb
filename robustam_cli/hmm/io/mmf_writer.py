"""From an `HmmSet` to the definitions of an MMF."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.base.names import escape
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.input_transform import format_input_transform
from robustam_cli.hmm.io.mmf_gaps import numbering_of
from robustam_cli.hmm.io.mmf_tokens import POSITIVE, Spelling, gaussian_records


class Definition(NamedTuple):
    letter: str
    name: str
    content: bytes  # from the ~ on


def format_mmfs(model: HmmSet, binary: bool = False) -> tuple[bytes, bytes]:
    """The contents of `macros` (the options and variance floors) and of `hmmdefs` (all else)."""
    writer = Writer(model, binary)
    macros, hmmdefs = (
        b"".join([writer.options(), *(definition.content for definition in definitions)])
        for definitions in (writer.floors(), writer.definitions())
    )
    return macros, hmmdefs


class Writer:
    """Spells out a model, one definition at a time. Any file of them starts with `options()`."""

    def __init__(self, model: HmmSet, binary: bool) -> None:
        _check_loadable(model)
        self.model = model
        self.write = Spelling(binary)
        self.names = _macro_names(model)
        self.uses = {
            letter: {index: self.write.macro(letter, name) for index, name in names.items()}
            for letter, names in self.names.items()
        }
        named = np.isin(model.mean_ties, list(self.names["u"]))
        named |= np.isin(model.variance_ties, list(self.names["v"]))
        named[list(self.names["m"])] = True
        self.plain = ~np.logical_or.reduceat(named[model.component_gaussians], model.mixture_offsets[:-1])
        sizes, self.numbers = numbering_of(model)
        self.plain &= sizes == np.diff(model.mixture_offsets)
        self.sizes, self.offsets = sizes.tolist(), model.mixture_offsets.tolist()
        self.gconsts = model.gconsts.astype(np.float32)
        self.records = [self._records(stream) for stream in range(model.streams)]

    def options(self) -> bytes:
        model, write = self.model, self.write
        parts = [b"~o\n"]
        if model.identifier:
            identifier = f" {escape(model.identifier)}\n".encode("utf-8", "surrogateescape")
            parts += [write.keyword("HMMSETID"), identifier]
        parts += [write.line("STREAMINFO", model.streams, *map(int, model.stream_widths))]
        parts += [write.keyword("VECSIZE", model.dims), write.keyword("NULLD")]
        parts += [f"<{model.source_kind}><DIAGC>".encode(), write.newline]
        if model.input_transform:
            parts.append(format_input_transform(model.input_transform, write))
        return b"".join(parts)

    def floors(self) -> Iterator[Definition]:
        if self.model.variance_floor is not None:
            for stream, columns in enumerate(self.model.stream_masks, 1):
                body = self.write.array("VARIANCE", self.model.variance_floor[columns])
                yield self._definition("v", f"varFloor{stream}", body)

    def definitions(self) -> Iterator[Definition]:
        """Every macro but the floors, each before its first use."""
        model, write = self.model, self.write
        for letter, keyword, ties, rows in self._vectors():
            gaussian_of = (
                dict(zip(ties.tolist(), range(len(ties)), strict=True)) if self.names[letter] else {}
            )
            for tie, name in self.names[letter].items():
                yield self._definition(letter, name, self._vector(keyword, rows, gaussian_of[tie]))
        for name, state in {name: state for state, name in self.names["w"].items()}.items():
            yield self._definition("w", name, write.array("SWEIGHTS", model.stream_weights[state]))
        for letter, body in (("t", self._matrix), ("m", self._gaussian), ("s", self._state)):
            for index, name in self.names[letter].items():
                yield Definition(letter, name, self.uses[letter][index] + body(index))
        yield from self._hmms()

    def _definition(self, letter: str, name: str, body: bytes) -> Definition:
        return Definition(letter, name, self.write.macro(letter, name) + body)

    def _hmms(self) -> Iterator[Definition]:
        model, write, states, matrices = self.model, self.write, self.uses["s"], self.uses["t"]
        sizes = range(max(map(len, model.hmm_states), default=0) + 3)
        begins = [write.line("BEGINHMM") + write.line("NUMSTATES", size) for size in sizes]
        numbers, end = [write.line("STATE", number) for number in sizes], write.line("ENDHMM")
        for name, own, matrix in zip(model.hmm_names, model.hmm_states, model.hmm_transitions, strict=True):
            parts = [write.macro("h", name), begins[len(own) + 2]]
            for number, state in enumerate(own, 2):
                parts += numbers[number], states.get(state) or self._state(state)
            parts += matrices.get(matrix) or self._matrix(matrix), end
            yield Definition("h", name, b"".join(parts))

    def _matrix(self, matrix: int) -> bytes:
        return self.write.array("TRANSP", self.model.transitions[matrix])

    def _state(self, state: int) -> bytes:
        model, write = self.model, self.write
        parts: list[bytes] = []
        mixtures = range(state * model.streams, (state + 1) * model.streams)
        sizes = self.sizes[mixtures.start : mixtures.stop]
        if max(sizes) > 1:
            parts.append(write.line("NUMMIXES", *sizes))
        if state in self.uses["w"]:
            parts.append(self.uses["w"][state])
        elif model.streams > 1 or model.stream_weights[state, 0] != 1:
            parts.append(write.array("SWEIGHTS", model.stream_weights[state]))
        for stream, mixture in enumerate(mixtures):
            if model.streams > 1:
                parts.append(write.line("STREAM", stream + 1))
            parts.append(self._mixture(mixture, stream))
        return b"".join(parts)

    def _mixture(self, mixture: int, stream: int) -> bytes:
        model, write = self.model, self.write
        start, end = self.offsets[mixture : mixture + 2]
        weighted = self.sizes[mixture] > 1 or bool(model.weights[start] != 1)
        if self.plain[mixture]:
            rows = self.records[stream][start:end, 0 if weighted else 1 :]
            return gaussian_records(model.stream_widths[stream], weighted).format(rows, write.binary)
        parts: list[bytes] = []
        for component, gaussian in enumerate(model.component_gaussians[start:end].tolist(), start):
            if weighted:
                number = int(self.numbers[component])
                parts += write.keyword("MIXTURE", number), write.floats(model.weights[component])
            parts.append(self.uses["m"].get(gaussian) or self._gaussian(gaussian))
        return b"".join(parts)

    def _records(self, stream: int) -> Array:
        """[components, 2 * width + 2]: the components of `stream` as `gaussian_records` takes them."""
        model, gaussians = self.model, self.model.component_gaussians
        columns = model.stream_masks[stream] if model.streams > 1 else slice(None)
        means, variances = model.means[:, columns][gaussians], model.variances[:, columns][gaussians]
        return np.ascontiguousarray(
            np.column_stack([model.weights, means, variances, self.gconsts[gaussians]])
        )

    def _gaussian(self, gaussian: int) -> bytes:
        vectors = [
            self.uses[letter].get(ties[gaussian]) or self._vector(keyword, rows, gaussian)
            for letter, keyword, ties, rows in self._vectors()
        ]
        return b"".join([*vectors, self.write.keyword("GCONST"), self.write.floats(self.gconsts[gaussian])])

    def _vectors(self) -> list[tuple[str, str, Array, Array]]:
        model = self.model
        return [
            ("u", "MEAN", model.mean_ties, model.means),
            ("v", "VARIANCE", model.variance_ties, model.variances),
        ]

    def _vector(self, keyword: str, rows: Array, gaussian: int) -> bytes:
        return self.write.array(keyword, rows[gaussian, self.model.gaussian_masks[gaussian]])


def _check_loadable(model: HmmSet) -> None:
    arrays = (model.means, model.variances, model.weights, model.stream_weights, *model.transitions)
    if not all(np.isfinite(values).all() for values in arrays) or model.variances.min() < POSITIVE.least:
        raise InputError(
            "the model has a parameter that is not finite, or a variance of 0, so it was not written. "
            "Check the features, and use a variance floor."
        )


def _macro_names(model: HmmSet) -> dict[str, dict[int, str]]:
    """For each letter, the indices that are written as macros, and their names."""
    given = model.macro_names
    state_uses = np.bincount(np.fromiter(chain.from_iterable(model.hmm_states), int), minlength=model.states)
    # A state that no HMM uses has no other place in the file.
    names = {
        "s": _complete(given.get("s", {}), range(model.states), np.flatnonzero(state_uses != 1), "state")
    }
    in_use = np.flatnonzero(np.bincount(model.component_gaussians))  # np.unique would import numpy.ma.
    for letter, uses, stem in (
        ("t", np.array(model.hmm_transitions), "transitions"),
        ("m", model.component_gaussians, "gaussian"),
        ("u", model.mean_ties[in_use], "mean"),
        ("v", model.variance_ties[in_use], "variance"),
    ):
        present, counts = np.unique(uses, return_counts=True)
        names[letter] = _complete(given.get(letter, {}), present.tolist(), present[counts > 1], stem)
    # Stream weights that have come to differ from the first of their name are written in place.
    firsts: dict[str, Array] = {}
    names["w"] = {
        state: name
        for state, name in sorted(given.get("w", {}).items())
        if state < model.states
        and np.array_equal(firsts.setdefault(name, model.stream_weights[state]), model.stream_weights[state])
    }
    return names


def _complete(given: Mapping[int, str], present: Sequence[int], shared: Array, stem: str) -> dict[int, str]:
    """The given names of the indices that are present, and a new one for each other that needs one."""
    needed, taken = set(shared.tolist()), set(given.values())
    names: dict[int, str] = {}
    used: set[str] = set()
    for index in present if given else sorted(needed):
        name = given.get(index)
        if name is None and index not in needed:
            continue
        if name is None or name in used:
            name = f"{name or stem}_{len(names) + 1}"
            while name in taken:
                name += "_"
            taken.add(name)
        used.add(name)
        names[index] = name
    return names
