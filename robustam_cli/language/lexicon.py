"""A dictionary in memory."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.base.names import split_names
from robustam_cli.base.text import read_text
from robustam_cli.kernels import core
from robustam_cli.language.io.dictionary_tables import as_plain_lines
from robustam_cli.language.runs import Runs
from robustam_cli.language.spelling import visible
from robustam_cli.language.words import SHORT_PAUSE, Pronunciation, Spellings, Window

DENSE_WINDOWS = 1 << 24  # so many possible windows are counted in a table, which is faster than sorting


@dataclass(frozen=True, eq=False, repr=False)
class WordTable(Mapping[str, tuple[Pronunciation, ...]]):
    """Pronunciations as a struct of arrays. A word's become objects only when it is looked up."""

    heads: list[str]  # distinct
    way_offsets: Array  # [words + 1]
    phone_offsets: Array  # [pronunciations + 1]
    phones: Array  # int32, into `phone_names`
    phone_names: list[str]  # each is used
    probabilities: Array  # [pronunciations]
    outputs: dict[int, str]  # of the pronunciations that print something other than their word

    @classmethod
    def of(cls, words: Mapping[str, tuple[Pronunciation, ...]]) -> "WordTable":
        ways = [(word, way) for word, own in words.items() for way in own]
        phones, names = Runs.numbering(way.phones for _, way in ways)
        return cls(
            list(words),
            offsets_of([len(own) for own in words.values()]),
            phones.offsets,
            phones.values,
            names,
            np.array([way.probability for _, way in ways], float),
            {index: way.output for index, (word, way) in enumerate(ways) if way.output != word},
        )

    def __getitem__(self, word: str) -> tuple[Pronunciation, ...]:
        if (ways := self._looked_up.get(word)) is None:
            if (number := self._index.find(word)) < 0:
                raise KeyError(word)
            indices = range(*self.way_offsets[number : number + 2].tolist())
            ways = self._looked_up[word] = tuple(self._way(word, index) for index in indices)
        return ways

    def __contains__(self, word: object) -> bool:
        return word in self._looked_up or (isinstance(word, str) and self._index.find(word) >= 0)

    def __iter__(self) -> Iterator[str]:
        return iter(self.heads)

    def __len__(self) -> int:
        return len(self.heads)

    def __repr__(self) -> str:
        return repr(dict(self))

    def numbers(self, words: Iterable[str]) -> Array:
        """Each word's place among `heads`, or -1."""
        return self._index.find_all(list(words))

    @cached_property
    def windows(self) -> tuple[list[Window], Array]:
        """The distinct windows, and which of them each of `phones` stands in."""
        names = [*self.phone_names, None]
        size, sounding = len(names), np.diff(self.phone_offsets) > 0
        dense = size**3 <= DENSE_WINDOWS
        phones = self.phones.astype(np.int32 if dense else np.int64)
        left, right = np.roll(phones, 1), np.roll(phones, -1)
        left[self.phone_offsets[:-1][sounding]] = right[self.phone_offsets[1:][sounding] - 1] = size - 1
        keys = (left * size + phones) * size + right
        if dense:
            present = np.zeros(size**3, bool)
            present[keys] = True
            distinct, which = np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[keys]
        else:
            distinct, which = np.unique(keys, return_inverse=True)
        columns = (np.array(names, object)[column] for column in np.unravel_index(distinct, (size,) * 3))
        return list(zip(*columns, strict=True)), which

    def _way(self, word: str, index: int) -> Pronunciation:
        phones = self.phones[self.phone_offsets[index] : self.phone_offsets[index + 1]].tolist()
        said = tuple(map(self.phone_names.__getitem__, phones))
        return Pronunciation(said, self.outputs.get(index, word), self.probabilities.item(index))

    @cached_property
    def _index(self) -> core.Vocabulary:
        index = core.Vocabulary()
        index.add_all(self.heads)
        return index

    @cached_property
    def _looked_up(self) -> dict[str, tuple[Pronunciation, ...]]:
        return {}


@dataclass(frozen=True, eq=False)
class Lexicon:
    words: Mapping[str, tuple[Pronunciation, ...]]
    path: str = "the dictionary"
    adds_silence: bool = True  # round a sentence, and after words unless the dictionary places pauses itself
    adds_contexts: bool = True  # False if its phones are the names of HMMs as they stand
    files: tuple[str, ...] = ()  # if it is merged from several, which `path` then names together
    short_pauses: bool = True  # False if the only pause that is added after a word is silence

    @cached_property
    def table(self) -> WordTable:
        return self.words if isinstance(self.words, WordTable) else WordTable.of(self.words)

    @property
    def phones(self) -> list[str]:
        return sorted(self.table.phone_names)

    @cached_property
    def places_pauses(self) -> bool:
        """Whether any word ends with a short pause of its own."""
        table = self.table
        last = table.phones[table.phone_offsets[1:][np.diff(table.phone_offsets) > 1] - 1]
        return bool(np.array([name.lower() == SHORT_PAUSE for name in table.phone_names], bool)[last].any())

    def windows(self) -> list[Window]:
        """Each distinct phone with its neighbours inside a pronunciation."""
        return self.table.windows[0]

    def scaled(self, factor: float) -> "Lexicon":
        """With the log probability of each pronunciation multiplied by `factor`."""
        return replace(self, words=replace(self.table, probabilities=self.table.probabilities**factor))

    def spelling(self, word: str) -> str | None:
        """See `Spellings.find`."""
        return self._spellings.find(word)

    def why_unknown(self, word: str) -> str:
        """A sentence about a word that `spelling` does not find, if more can be said than that it is absent."""
        if rivals := self._spellings.rivals(word):
            names = " and ".join(f'"{head}"' for head in rivals[:4])
            return (
                f"{names} differ from it only in case or marks, but sound different. Spell it as one of them."
            )
        if odd := [c for c in word if not c.isprintable()]:
            return f"It holds the invisible character U+{ord(odd[0]):04X}. Remove that."
        return ""

    def place(self, name: str) -> tuple[str, int | None]:
        """The file and the line that first have this phone, or failing that, this word."""
        return self._first_lines.get(name, (self.path, None))

    @cached_property
    def _first_lines(self) -> dict[str, tuple[str, int | None]]:
        phones: dict[str, tuple[str, int | None]] = {}
        words: dict[str, tuple[str, int | None]] = {}
        for path in filter(os.path.isfile, self.files or (self.path,)):
            for number, line in enumerate(as_plain_lines(visible(read_text(path))).split("\n"), 1):
                if not line.startswith((";;;", "# ")) and (names := split_names(line)):
                    words.setdefault(names[0], (path, number))
                    for phone in names[1:]:
                        phones.setdefault(phone, (path, number))
        return words | phones

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings(self.words)
