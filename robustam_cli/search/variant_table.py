"""What `Pronouncer.variants` gives for each of very many words, found in bulk and held in arrays."""

from collections.abc import Iterable, Sequence

import numpy as np

from robustam_cli.base.arrays import Array, elements_of, offsets_of
from robustam_cli.hmm.context import has_context
from robustam_cli.language.runs import Runs
from robustam_cli.search.pronouncer import NEVER, Pronouncer, Variant


class VariantTable:
    """Word w has the variants from `word_offsets[w]`, and variant v the models from `model_offsets[v]`.

    A word of None has no variants. `models` index `names`. The few words that are more than a string of
    phones with an HMM each, such as the sentence marks, are left to the pronouncer, and so are all errors.
    """

    def __init__(self, pronouncer: Pronouncer, words: Sequence[str | None]) -> None:
        self._pronouncer, self._words, self._table = pronouncer, words, pronouncer.lexicon.table
        self._numbers: dict[str, int] = {}
        table, (bodies, plain) = self._table, self._bodies()
        heads = table.numbers([word or "" for word in words])
        in_bulk = np.append(plain, False)[heads]
        ways = elements_of(table.way_offsets, heads[in_bulk])
        owners = np.repeat(np.flatnonzero(in_bulk), np.diff(table.way_offsets)[heads[in_bulk]])

        ending_offsets, endings = self._endings()
        last = table.phones[table.phone_offsets[ways + 1] - 1]
        copies = np.diff(ending_offsets)[last]
        ways, owners = np.repeat(ways, copies), np.repeat(owners, copies)
        log_probs = np.log(np.where(table.probabilities > 0, table.probabilities, NEVER)[ways])

        others = [(w, words[w]) for w in np.flatnonzero(~in_bulk).tolist()]
        single = [(w, variant) for w, word in others if word for variant in pronouncer.variants(word)]
        self._single = [variant for _, variant in single]
        # A variant is two runs: a pronunciation and an ending, or all of its models and the empty run.
        runs = bodies.then(endings).then(Runs.of([[], *(self._numbered(v.models) for v in self._single)]))
        empty = len(bodies.offsets) + len(endings.offsets) - 2
        firsts = np.concatenate((ways, empty + 1 + np.arange(len(single))))
        seconds = np.append(
            len(bodies.offsets) - 1 + elements_of(ending_offsets, last), [empty] * len(single)
        )
        owners = np.append(owners, [w for w, _ in single]).astype(np.int32)
        order = np.argsort(owners, kind="stable")
        joined = runs.take(np.column_stack((firsts, seconds))[order].astype(np.int32).ravel())

        joined, self.names = joined.renumbered(list(self._numbers))
        self.word_offsets = offsets_of(np.bincount(owners, minlength=len(words)))
        self.model_offsets, self.models = joined.offsets[::2].copy(), joined.values
        self.log_probs = np.append(log_probs, [v.log_prob for v in self._single])[order].astype(np.float32)
        self._owners = owners[order]
        self._sources = np.append(ways, -1 - np.arange(len(single)))[order].astype(np.int32)

    def __len__(self) -> int:
        return len(self.log_probs)

    def __getitem__(self, index: int) -> Variant:
        way, word = int(self._sources[index]), self._words[self._owners[index]]
        if way < 0:
            return self._single[-1 - way]
        assert word
        models = self.models[self.model_offsets[index] : self.model_offsets[index + 1]].tolist()
        log_prob = float(np.log(self._table.probabilities[way] or NEVER))
        return Variant(
            word, self._table.outputs.get(way, word), tuple(self.names[m] for m in models), log_prob
        )

    def _numbered(self, names: Iterable[str]) -> list[int]:
        return [self._numbers.setdefault(name, len(self._numbers)) for name in names]

    def _bodies(self) -> tuple[Runs, Array]:
        """The models of each pronunciation of the dictionary, and whether those of each word can be trusted."""
        pronouncer, table, contexts = self._pronouncer, self._table, self._pronouncer.contexts
        if pronouncer.lexicon.adds_contexts and contexts.dependent and not pronouncer.cross_word:
            windows, which = table.windows
            names = [contexts.expand([*filter(None, window)])[bool(window[0])] for window in windows]
        else:
            names, which = table.phone_names, table.phones
        known = contexts.dependent if pronouncer.cross_word else ()
        lacking = np.array(
            [name not in pronouncer.model.logical and name not in known for name in names], bool
        )
        named = np.array([*map(has_context, table.phone_names)], bool) & pronouncer.lexicon.adds_contexts
        bodies = Runs(table.phone_offsets, np.array(self._numbered(names), np.int32)[which])
        odd_ways = bodies.having(lacking[which] | named[table.phones]) | (np.diff(table.phone_offsets) == 0)
        return bodies, ~Runs(table.way_offsets, odd_ways).having(odd_ways)

    def _endings(self) -> tuple[Array, Runs]:
        """Where the endings that may follow each last phone start, and their models."""
        each = [self._pronouncer.endings(phone) for phone in self._table.phone_names]
        return offsets_of([*map(len, each)]), Runs.of([self._numbered(e) for own in each for e in own])
