"""From words to the HMMs that say them: contexts, variants and optional silence."""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import filterfalse, islice
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.hmm.context import Context, Contexts, is_pause, spelling_among
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.phone_sets import unknown_phone_cure
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START, SHORT_PAUSE, SILENCE, Pronunciation

NEVER = 1e-30  # stands for a probability of 0


class Variant(NamedTuple):
    """One way to say a word."""

    word: str
    output: str
    models: tuple[str, ...]  # logical names; across words, bare phones for `Contexts.expand` to name
    log_prob: float


class Pronouncer:
    """A dictionary that has `sp` entries says where pauses may fall. In any other, one may follow each word."""

    def __init__(self, model: HmmSet, lexicon: Lexicon, contexts: Contexts | None = None) -> None:
        self.model, self.lexicon = model, lexicon
        self.contexts = contexts or Contexts.of(model)
        self.cross_word = lexicon.adds_contexts and self.contexts.cross_word
        self.endings = cache(self._endings)
        self._variants: dict[str, tuple[Variant, ...]] = {}

    def variants(self, word: str) -> tuple[Variant, ...]:
        """Empty for a word with no phones, and for <s> and </s> when there is no silence for them."""
        if word not in self._variants:
            self._variants[word] = tuple(
                dict.fromkeys(
                    Variant(word, way.output, self._models(word, way.phones) + ending, _log(way.probability))
                    for way in self._pronunciations(word)
                    for ending in self.endings(way.phones[-1])
                )
            )
        return self._variants[word]

    def hmm(self, name: str, word: str) -> int:
        """The index of the HMM with a name that `word` needs."""
        if name in self.model.logical:
            return self.model.logical[name]
        phone = Context.parse(name).phone
        known = {Context.parse(other).phone for other in self.model.logical}
        if phone in known:
            cure = "Pass this dictionary to `robustam tree-split`, or keep the `trees` file with the model."
        else:
            cure = unknown_phone_cure(phone, known)
        raise InputError(f'"{word}" needs "{name}", which the model lacks. {cure}', self.lexicon.path)

    def in_context(self, variants: Sequence[Variant]) -> list[Variant]:
        """Words said one after another, each with the names of its HMMs in that place."""
        if not self.cross_word:
            return list(variants)
        names = iter(self.contexts.expand([phone for variant in variants for phone in variant.models]))
        return [variant._replace(models=tuple(islice(names, len(variant.models)))) for variant in variants]

    def _pronunciations(self, word: str) -> tuple[Pronunciation, ...]:
        if word in (SENTENCE_START, SENTENCE_END) and word not in self.lexicon.words:
            return (Pronunciation((self._silence,), ""),) if self._silence else ()
        ways = self.lexicon.words[word]
        sounding = tuple(way for way in ways if way.phones)
        if 0 < len(sounding) < len(ways):
            raise InputError(
                f'"{word}" has one pronunciation with phones and one with none. Remove one of them.',
                self.lexicon.path,
            )
        return sounding

    def _endings(self, last: str) -> tuple[tuple[str, ...], ...]:
        """The pauses that may follow a pronunciation with this last phone."""
        pause = (
            self.lexicon.short_pauses and spelling_among(SHORT_PAUSE, self.model.logical)
        ) or self._silence
        if not (pause and self.lexicon.adds_silence) or self.lexicon.places_pauses or is_pause(last):
            return ((),)
        skippable = self.model.transitions_of(self.model.logical[pause])[0, -1] > 0
        endings = ((pause,),) if skippable else ((), (pause,))
        if self.cross_word and self._silence and pause != self._silence:
            # Context passes through the short pause, but not through silence.
            return (*endings, (self._silence,))
        return endings

    def _models(self, word: str, phones: Sequence[str]) -> tuple[str, ...]:
        expands = self.lexicon.adds_contexts and not self.cross_word
        names = self.contexts.expand(phones) if expands else phones
        for name in filterfalse(self.model.logical.__contains__, names):
            if not (self.cross_word and name in self.contexts.dependent):
                self.hmm(name, word)
        return tuple(names)

    @cached_property
    def _silence(self) -> str | None:
        return spelling_among(SILENCE, self.model.logical)


def _log(probability: float) -> float:
    return math.log(probability or NEVER)
