"""A dictionary's lines as columns, on their way to a `WordTable`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.kernels import core
from robustam_cli.language.lexicon import WordTable
from robustam_cli.language.runs import Runs
from robustam_cli.language.words import Pronunciation


class Entries(NamedTuple):
    """A row for each pronunciation, in any order."""

    lines: Array  # where each stands in its file
    words: list[str]
    phones: Runs  # into `names`
    names: list[str]
    probabilities: Array
    outputs: dict[int, str]  # by row, where a pronunciation prints something other than its word

    def with_rows(self, rows: Sequence[tuple[int, str, Pronunciation]]) -> "Entries":
        if not rows:
            return self
        lines, words, ways = zip(*rows, strict=True)
        phones, names = Runs.numbering(way.phones for way in ways)
        outputs = {row: way.output for row, (_, word, way) in enumerate(rows) if way.output != word}
        probabilities = np.array([way.probability for way in ways])
        return self.then(Entries(np.array(lines), list(words), phones, names, probabilities, outputs), 0)

    def then(self, other: "Entries", first_line: int | None = None) -> "Entries":
        """The other's lines follow these, unless `first_line` says where they count from."""
        return Entries(
            np.append(self.lines, other.lines + (self.lines.max() + 1 if first_line is None else first_line)),
            [*self.words, *other.words],
            self.phones.then(Runs(other.phones.offsets, other.phones.values + len(self.names))),
            self.names + other.names,
            np.append(self.probabilities, other.probabilities),
            self.outputs | {row + len(self.words): output for row, output in other.outputs.items()},
        )

    def table(self) -> WordTable:
        """Words, and each word's pronunciations, keep the order of their lines. A repeated one is taken once."""
        rows = np.argsort(self.lines, kind="stable")
        words, owners = np.array(self.words, object), np.empty(len(rows), np.int64)
        owners[rows] = core.Vocabulary().add_all(words[rows].tolist())
        rows = rows[np.argsort(owners[rows], kind="stable")]
        phones, names = self.phones.renumbered(self.names)
        rows = np.delete(rows, self._repeats(rows, owners, phones))
        places = np.full(len(owners), -1)
        places[rows] = np.arange(len(rows))
        outputs = {place: output for row, output in self.outputs.items() if (place := places.item(row)) >= 0}
        way_offsets = offsets_of(np.bincount(owners[rows]))
        heads = words[rows[way_offsets[:-1]]].tolist()
        return WordTable(heads, way_offsets, *phones.take(rows), names, self.probabilities[rows], outputs)

    def _repeats(self, rows: Array, owners: Array, phones: Runs) -> list[int]:
        """The places in `rows` of those that say what an earlier one does. Only those with its sum are compared."""
        places = np.flatnonzero(np.bincount(owners)[owners[rows]] > 1)
        rivals = phones.take(rows[places])
        sums = np.diff(np.append(0, np.cumsum((rivals.values.astype(np.int64) + 1) ** 3))[rivals.offsets])
        _, which, counts = np.unique(
            sums << 32 | owners[rows[places]], return_inverse=True, return_counts=True
        )
        first: dict[tuple[object, ...], int] = {}
        repeats = []
        for place in places[counts[which] > 1].tolist():
            row = rows.item(place)
            if first.setdefault((self.words[row], self.outputs.get(row), *phones.at(row)), place) != place:
                repeats.append(place)
        return repeats
