"""Where each statistic of a model lies in HERest's accumulator file. docs/formats.md gives the layout."""

import re
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robustam_cli.base.arrays import Array, elements_of, offsets_of, owners_of
from robustam_cli.base.names import quote, unescape
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.mmf_gaps import numbering_of
from robustam_cli.kernels import core

MARK = 123456  # ends each HMM
NAME = re.compile(rb'"((?:\\.|[^"\\\n])+)"\n')


def herest_order(model: HmmSet) -> list[int]:
    """The physical HMMs in the order that HERest writes them."""
    return sorted(range(len(model.hmm_names)), key=lambda hmm: (name_hash(model.hmm_names[hmm]), -hmm))


def name_hash(name: str) -> int:
    """HTK goes through names in the order of this."""
    return core.name_hash(name.encode("utf-8", "surrogateescape"))


class Vectors:
    """The means, or the variances: each that is distinct has a row of sums, and then an occupancy."""

    def __init__(self, model: HmmSet, ties: Array, gaussians: Array, starts: Array) -> None:
        """`gaussians` is the first Gaussian to use each vector, and `starts` is where its row begins."""
        self.model, self.gaussians, self.starts = model, gaussians, starts
        row_of_tie = np.full(ties.max() + 1, len(gaussians))
        row_of_tie[ties[gaussians]] = np.arange(len(gaussians))
        self.rows = row_of_tie[ties]  # [gaussians]; one past the last row for those that no HMM uses
        self.shared = (np.bincount(self.rows)[self.rows] > 1) & (self.rows < len(gaussians))

    def put(self, words: Array, sums: Array, occupancy: Array) -> None:
        """Write [rows, dims] sums and [rows] occupancies."""
        for rows, columns, width in self._streams():
            sliding_window_view(words, width, writeable=True)[self.starts[rows]] = sums[rows][:, columns]
            words[self.starts[rows] + width] = occupancy[rows]

    def get(self, words: Array) -> tuple[Array, Array]:
        """For each Gaussian, the sums and the occupancy of its row."""
        sums = np.zeros((len(self.starts) + 1, self.model.dims), np.float32)
        occupancy = np.zeros(len(sums))
        for rows, columns, width in self._streams():
            where = (rows, columns) if self.model.streams == 1 else np.ix_(rows, columns)  # type: ignore[arg-type]
            sums[:-1][where] = sliding_window_view(words, width)[self.starts[rows]]
            occupancy[:-1][rows] = words[self.starts[rows] + width]
        return sums[self.rows], occupancy[self.rows]

    def _streams(self) -> list[tuple[Array | slice, Array | slice, int]]:
        model = self.model
        if model.streams == 1:
            return [(slice(None), slice(None), model.dims)]
        return [
            (model.gaussian_masks[self.gaussians, columns.argmax()], columns, width)
            for columns, width in zip(model.stream_masks, model.stream_widths, strict=True)
        ]


class Layout:
    """Positions in the file's 4-byte words, counted without the HMMs' names, whose lengths are uneven."""

    def __init__(self, model: HmmSet, means: bool, variances: bool) -> None:
        self.hmms = np.array(herest_order(model))
        self.names = [model.hmm_names[hmm] for hmm in self.hmms]
        ranks = np.arange(len(self.hmms))

        uses = [model.hmm_states[hmm] for hmm in self.hmms]
        states, firsts = _first_uses(np.fromiter(chain.from_iterable(uses), int))
        self.mixtures = model.mixtures_of(states)
        mixture_ranks = np.repeat(np.repeat(ranks, [len(own) for own in uses])[firsts], model.streams)
        self.matrices, matrix_ranks = _first_uses(np.array(model.hmm_transitions)[self.hmms])
        self.matrix_sizes = np.array([len(model.transitions[matrix]) for matrix in self.matrices])

        # A slot is a component, or a gap in the components' numbers.
        numbering = numbering_of(model)
        sizes = numbering.sizes[self.mixtures]
        slot_offsets = offsets_of(sizes).astype(int)
        slot_mixtures = owners_of(slot_offsets)
        self.components = elements_of(model.mixture_offsets, self.mixtures)
        owners = np.repeat(np.arange(len(sizes)), np.diff(model.mixture_offsets)[self.mixtures])
        places = numbering.numbers[self.components] - 1
        slots, gaussians = slot_offsets[owners] + places, model.component_gaussians[self.components]
        row_sizes = np.array(model.stream_widths)[self.mixtures % model.streams][slot_mixtures] + 1

        def vector_sizes(ties: Array, present: bool) -> tuple[Array, Array]:
            firsts = _first_uses(ties[gaussians])[1]
            written = np.ones(len(row_sizes), bool)
            written[slots] = False
            written[slots[firsts]] = True
            return row_sizes * written * present, firsts

        mean_sizes, mean_firsts = vector_sizes(model.mean_ties, means)
        variance_sizes, variance_firsts = vector_sizes(model.variance_ties, variances)
        slot_ranks, turns, last = (
            mixture_ranks[slot_mixtures],
            3 * np.arange(len(row_sizes)),
            3 * len(row_sizes),
        )
        self.examples, mixture_starts, mean_starts, variance_starts, self.matrix_starts, self.marks = _place(
            (ranks, -1, 1),
            (mixture_ranks, 3 * slot_offsets[:-1], sizes + 1),
            (slot_ranks, turns + 1, mean_sizes),
            (slot_ranks, turns + 2, variance_sizes),
            (matrix_ranks, last, self.matrix_sizes * (self.matrix_sizes + 1)),
            (ranks, last + 1, 1),
        )
        self.words = int(self.marks[-1]) + 1
        self.component_counts = mixture_starts[owners] + places
        self.mixture_counts = mixture_starts + sizes
        self.means, self.variances = (
            Vectors(model, ties, gaussians[firsts], starts[slots[firsts]]) if present else None
            for ties, firsts, starts, present in (
                (model.mean_ties, mean_firsts, mean_starts, means),
                (model.variance_ties, variance_firsts, variance_starts, variances),
            )
        )
        self.transitions = elements_of(model.transition_offsets, self.matrices)
        self.transition_counts = _runs(self.matrix_starts, self.matrix_sizes**2)
        self.row_counts = _runs(self.matrix_starts + self.matrix_sizes**2, self.matrix_sizes)
        self.row_offsets = offsets_of(np.repeat(self.matrix_sizes, self.matrix_sizes))[:-1]

        shared = np.zeros(model.gaussians, bool)
        for vectors in filter(None, (self.means, self.variances)):
            shared |= vectors.shared
        in_order = _first_uses(gaussians)[0]
        self.pooled = in_order[shared[in_order]]  # the Gaussians whose statistics HERest adds to another's

    @cached_property
    def digest(self) -> str:
        """Tells apart layouts of the same parameters, which differ with their sharing, gaps and list."""
        import hashlib

        digest = hashlib.sha256("\n".join(self.names).encode(errors="replace"))
        for positions in (
            self.component_counts,
            self.marks,
            *(v.starts for v in (self.means, self.variances) if v),
        ):
            digest.update(positions.astype("<i8").tobytes())
        return digest.hexdigest()[:16]

    def join(self, words: Array) -> list[bytes | memoryview]:
        """The pieces of the file: each HMM's name, and then its words."""
        content = words.data.cast("B")
        pieces: list[bytes | memoryview] = []
        for name, start, end in self._spans():
            pieces += f"{quote(name)}\n".encode("utf-8", "surrogateescape"), content[start:end]
        return pieces

    def split(self, content: bytes, order: str = ">") -> tuple[Array, int] | None:
        """The words of a file and the position after them, or None if it is not laid out like this."""
        view, pieces, position = memoryview(content), [], 0
        for name, start, end in self._spans():
            match = NAME.match(content, position)
            if match is None or unescape(match[1].decode("utf-8", "surrogateescape")) != name:
                return None
            position = match.end() + end - start
            pieces.append(view[match.end() : position])
        if position > len(content):
            return None
        words = np.frombuffer(b"".join(pieces), ">f4")
        words = words if order == ">" else words.byteswap()
        return (words, position) if (words.view(">i4")[self.marks] == MARK).all() else None

    def _spans(self) -> "zip[tuple[str, int, int]]":
        return zip(self.names, (4 * self.examples).tolist(), (4 * self.marks + 4).tolist(), strict=True)


def _first_uses(keys: Array) -> tuple[Array, Array]:
    """The distinct keys in order of appearance, and where each appears first."""
    firsts = np.sort(np.unique(keys, return_index=True)[1])
    return keys[firsts], firsts


def _place(*kinds: tuple[Array, Array | int, Array | int]) -> list[Array]:
    """Where blocks start when laid end to end. Each kind gives its blocks' HMM, turn within it, and size."""
    ranks, turns, sizes = np.concatenate([np.broadcast_arrays(*kind) for kind in kinds], axis=1)
    order = np.lexsort((turns, ranks))
    starts = np.empty_like(sizes)
    starts[order] = np.cumsum(sizes[order]) - sizes[order]
    return np.split(starts, np.cumsum([len(kind[0]) for kind in kinds[:-1]]))


def _runs(starts: Array, lengths: Array) -> Array:
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
