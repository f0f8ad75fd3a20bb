"""From words to the HMMs that say them: contexts, variants and optional silence."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from robustam_cli.errors import InputError, nearest
from robustam_cli.model.context import Context, has_context, is_pause, spelling_among, within_word
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.lexicon import (
    SENTENCE_END,
    SENTENCE_START,
    SHORT_PAUSE,
    SILENCE,
    Lexicon,
    Pronunciation,
)


class Variant(NamedTuple):
    """One way to say a word."""

    word: str
    output: str
    models: tuple[str, ...]  # logical names
    log_prob: float


class Contexts:
    """Names a model's HMM for each phone of a word."""

    def __init__(self, model: HmmSet) -> None:
        self._names = model.logical
        contexts = [context for context in map(Context.parse, model.logical) if context.left or context.right]
        self._neighbours = {phone for context in contexts for phone in (context.left, context.right)}
        self._dependent = {context.phone for context in contexts}

    @property
    def cross_word(self) -> bool:
        return any(phone and is_pause(phone) for phone in self._neighbours)

    def expand(self, phones: Sequence[str]) -> list[str]:
        if not self._dependent or any(has_context(phone) and phone in self._names for phone in phones):
            return list(phones)
        return [self._name(context) for context in within_word(phones, self._context_free)]

    def _context_free(self, phone: str) -> bool:
        return is_pause(phone) or not (phone in self._neighbours or phone in self._dependent)

    def _name(self, context: Context) -> str:
        """The fullest name that the model has. Sets with one-sided contexts, or none for a phone, serve too."""
        left, phone, right = context
        if phone not in self._dependent:
            return phone
        if str(context) not in self._names and not self._two_sided:
            for biphone in (
                Context(None, phone, right),
                Context(left, phone, None),
                Context(None, phone, None),
            ):
                if str(biphone) in self._names:
                    return str(biphone)
        return str(context)

    @cached_property
    def _two_sided(self) -> bool:
        contexts = [Context.parse(name) for name in self._names]
        return any(context.left for context in contexts) and any(context.right for context in contexts)


class Pronouncer:
    """A dictionary that has `sp` entries says where pauses may fall. In any other, one may follow each word."""

    def __init__(self, model: HmmSet, lexicon: Lexicon) -> None:
        self.model, self.lexicon = model, lexicon
        self._contexts = Contexts(model)
        self._variants: dict[str, tuple[Variant, ...]] = {}
        if lexicon.adds_contexts and self._contexts.cross_word:
            raise InputError(
                "the model has cross-word contexts, which cannot be expanded from a dictionary. "
                "Give labels that name its models, and no --dict."
            )

    def variants(self, word: str) -> tuple[Variant, ...]:
        """Empty for a word with no phones, and for <s> and </s> when there is no silence for them."""
        if word not in self._variants:
            self._variants[word] = tuple(
                dict.fromkeys(
                    Variant(word, way.output, self._models(word, way.phones) + ending, _log(way.probability))
                    for way in self._pronunciations(word)
                    for ending in self._endings(way)
                )
            )
        return self._variants[word]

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

    def _endings(self, way: Pronunciation) -> tuple[tuple[str, ...], ...]:
        pause = spelling_among(SHORT_PAUSE, self.model.logical) or self._silence
        if not (pause and self.lexicon.adds_silence) or self._places_pauses or is_pause(way.phones[-1]):
            return ((),)
        skippable = self.model.transitions_of(self.model.logical[pause])[0, -1] > 0
        return ((pause,),) if skippable else ((), (pause,))

    def _models(self, word: str, phones: Sequence[str]) -> tuple[str, ...]:
        names = self._contexts.expand(phones) if self.lexicon.adds_contexts else phones
        for name in names:
            if name in self.model.logical:
                continue
            phone = Context.parse(name).phone
            known = {Context.parse(other).phone for other in self.model.logical}
            if phone in known:
                cure = (
                    "Pass this dictionary to `robustam tree-split`, or keep the `trees` file with the model."
                )
            else:
                cure = f"Use the dictionary that the model was trained with.{nearest(phone, known)}"
            raise InputError(f'"{word}" needs "{name}", which the model lacks. {cure}', self.lexicon.path)
        return tuple(names)

    @cached_property
    def _silence(self) -> str | None:
        return spelling_among(SILENCE, self.model.logical)

    @cached_property
    def _places_pauses(self) -> bool:
        return any(
            len(way.phones) > 1 and way.phones[-1].lower() == SHORT_PAUSE
            for ways in self.lexicon.words.values()
            for way in ways
        )


def _log(probability: float) -> float:
    return math.log(max(probability, 1e-30))
