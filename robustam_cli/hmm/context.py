"""Names of context-dependent models, left-phone+right, and the rules by which phones get them."""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.language.words import SHORT_PAUSE, SILENCE, Window

if TYPE_CHECKING:
    from robustam_cli.hmm.hmmset import HmmSet
    from robustam_cli.language.lexicon import Lexicon


class Context(NamedTuple):
    left: str | None
    phone: str
    right: str | None

    @classmethod
    def parse(cls, name: str) -> "Context":
        left, _, rest = name.partition("-")
        if not (left and rest):
            left, rest = "", name
        phone, _, right = rest.rpartition("+")
        if not (phone and right):
            phone, right = rest, ""
        return cls(left or None, phone, right or None)

    def __str__(self) -> str:
        return (f"{self.left}-" if self.left else "") + self.phone + (f"+{self.right}" if self.right else "")


def is_pause(phone: str) -> bool:
    """Silence and the short pause take no context, and within words they give none."""
    return phone.lower() in (SILENCE, SHORT_PAUSE)


def spelling_among(pause: str, phones: Container[str]) -> str | None:
    """`sil` or `sp` as these phones spell it. Sphinx and Kaldi write SIL."""
    return next((spelt for spelt in (pause, pause.upper()) if spelt in phones), None)


def within_word(phones: Sequence[str], context_free: Callable[[str], bool] = is_pause) -> list[Context]:
    """Each phone with its neighbours. Context stops at the ends, and at a context-free phone."""
    givers = [None, *(None if context_free(phone) else phone for phone in phones), None]
    return [
        Context(left, phone, right) if own else Context(None, phone, None)
        for phone, left, own, right in zip(phones, givers, givers[1:], givers[2:], strict=False)
    ]


@lru_cache(1 << 12)
def has_context(name: str) -> bool:
    return Context.parse(name).phone != name


def context_mark_fault(lexicon: "Lexicon") -> InputError | None:
    """A phone such as e- or a+i cannot be given a context, since its own marks would be taken for one."""
    marked = {phone for phone in lexicon.phones if "-" in phone or "+" in phone}
    if not marked or 2 * sum(map(has_context, marked)) > len(lexicon.phones):  # Then they are contexts.
        return None
    for phone in sorted(marked & {phone for left, phone, right in lexicon.windows() if left or right})[:1]:
        better = phone.replace("-", "_").replace("+", "^")
        return InputError(
            f'the phone "{phone}" has - or +, which in the name of a triphone mark its neighbours. '
            f'Rename it in every line, as in "{better}".',
            *lexicon.place(phone),
        )
    return None


def triphone_names(sequences: Iterable[Sequence[str]]) -> list[str]:
    """The word-internal models that these phone sequences need. Names that have a context stay as they are."""
    names: set[str] = set()
    for phones in sequences:
        names.update(phones if any(map(has_context, phones)) else map(str, within_word(phones)))
    return sorted(names)


def triphones_of(lexicon: "Lexicon") -> list[str]:
    """`triphone_names` of all its pronunciations, in a time that does not grow with their number."""
    if any(map(has_context, lexicon.phones)):
        return triphone_names(way.phones for ways in lexicon.words.values() for way in ways)
    givers = {phone: phone for phone in lexicon.phones if not is_pause(phone)}
    return sorted(
        {
            str(Context(givers.get(left or ""), phone, givers.get(right or ""))) if phone in givers else phone
            for left, phone, right in lexicon.windows()
        }
    )


@dataclass(frozen=True, eq=False)
class Contexts:
    """A model's kind of context, and which of its HMMs serves a phone between two others.

    Across words, a phone is of one of three sorts. A dependent one takes its neighbours as context. A
    transparent one (`sp`) is looked through. Any other (`sil`, a noise) is context-free: it has one HMM, and
    is its neighbours' context, or stands in for silence there if the model has never met it as a context.
    """

    names: Container[str] | None  # of the model's HMMs; None for a model yet to be made, which lacks none
    dependent: frozenset[str]  # the phones that have a model with some context
    neighbours: frozenset[str]  # the phones that are some model's context
    cross_word: bool
    transparent: frozenset[str] = frozenset()
    two_sided: bool = True  # False for a set with only left contexts, or only right
    dictated: bool = (
        False  # as in HVite, a monophone then serves at the edge of an utterance before silence does
    )

    @classmethod
    def of(cls, model: "HmmSet", cross_word: bool | None = None) -> "Contexts":
        """The names tell the kind. To dictate it is HVite's way, and then its rule of transparency holds too."""
        found = survey(model)
        neighbours = frozenset(found.lefts) | frozenset(found.rights)
        unheard = found.bare - neighbours - found.dependent
        cross_word = model.cross_word if cross_word is None else cross_word
        dictated = cross_word is not None
        if cross_word is None:
            cross_word = found.crosses_words()
            unheard = frozenset(
                phone
                for phone in unheard
                if phone.lower() == SHORT_PAUSE or model.transitions_of(model.logical[phone])[0, -1] > 0
            )
        crosses, two_sided = cross_word and bool(found.dependent), bool(found.lefts and found.rights)
        return cls(model.logical, found.dependent, neighbours, crosses, unheard, two_sided, dictated)

    @classmethod
    def planned(cls, phones: Iterable[str], cross_word: bool) -> "Contexts":
        """The rules of a model yet to be cloned from these phones."""
        every = frozenset(phones)
        short = frozenset(phone for phone in every if phone.lower() == SHORT_PAUSE)
        speech = frozenset(phone for phone in every if not is_pause(phone))
        return cls(None, speech, every - short if cross_word else speech, cross_word, short)

    @property
    def silence(self) -> str | None:
        return spelling_among(SILENCE, self.neighbours)

    def given_by(self, phone: str) -> str | None:
        """The context that a phone which is not transparent gives its neighbours."""
        return phone if phone in self.neighbours or phone in self.dependent else self.silence

    def edges(self, phones: Sequence[str]) -> tuple[str | None, str | None] | None:
        """The contexts that a word gives the words before and after it. None if it is all transparent."""
        solid = [Context.parse(phone).phone for phone in phones if phone not in self.transparent]
        return (self.given_by(solid[0]), self.given_by(solid[-1])) if solid else None

    def expand(self, phones: Sequence[str], left: str | None = None, right: str | None = None) -> list[str]:
        """The HMM's name for each phone. Across words, `left` and `right` are the contexts that lie outside.

        A name may be one that the model lacks. Phones that come with their contexts stay as they are.
        """
        if not self.dependent or any(map(self._has, filter(has_context, phones))):
            return list(phones)
        if not self.cross_word:
            padded = None, *phones, None
            return [*map(self._name_within_word, padded, phones, padded[2:])]
        solid = [index for index, phone in enumerate(phones) if phone not in self.transparent]
        givers = [left, *(self.given_by(phones[index]) for index in solid), right]
        names = list(phones)
        for index, before, after in zip(solid, givers, givers[2:], strict=False):
            names[index] = self.name(before, phones[index], after)
        return names

    def between_words(self, windows: Iterable[Window]) -> list[str]:
        """Every name that words with these windows need, in any order and with or without silence between them."""
        seen_through = {None, *self.transparent}
        solid = {
            (None if left in seen_through else left, phone, None if right in seen_through else right)
            for left, phone, right in windows
            if phone not in seen_through
        }
        firsts = {self.silence, *(self.given_by(phone) for left, phone, _ in solid if not left)}
        lasts = {self.silence, *(self.given_by(phone) for _, phone, right in solid if not right)}
        return sorted(
            {
                self.name(before, phone, after)
                for left, phone, right in solid
                for before in ([self.given_by(left)] if left else lasts)
                for after in ([self.given_by(right)] if right else firsts)
            }
        )

    def name(self, left: str | None, phone: str, right: str | None) -> str:
        """The fullest name that the model has, or failing any, the one that it should have.

        None is the edge of a word, or across words, of the utterance; there silence serves if no biphone does.
        """
        if phone not in self.dependent:
            return phone
        wanted = f"{left}-{phone}+{right}" if left and right else str(Context(left, phone, right))
        if (left and right and self.two_sided) if self.names is None else wanted in self.names:
            return wanted
        if self.cross_word and self.dictated and self.names is not None and phone in self.names:
            return phone
        if self.cross_word and self.two_sided:
            wanted = str(Context(left or self.silence, phone, right or self.silence))
        elif self.two_sided:
            return wanted
        fewer = (Context(None, phone, right), Context(left, phone, None), phone)
        return next(filter(self._has, (wanted, *map(str, fewer))), wanted)

    @cached_property
    def _name_within_word(self) -> Callable[[str | None, str, str | None], str]:
        gives = cache(lambda phone: None if phone is None or self._stops_context(phone) else phone)
        return cache(
            lambda left, phone, right: (
                self.name(gives(left), phone, gives(right)) if gives(phone) else self.name(None, phone, None)
            )
        )

    def _has(self, name: str) -> bool:
        return self.names is None or name in self.names

    def _stops_context(self, phone: str) -> bool:
        return is_pause(phone) or not (phone in self.neighbours or phone in self.dependent)


class Survey(NamedTuple):
    """What the names of a model's HMMs are made of."""

    lefts: Counter[str]  # how many names have each as their context
    dependent: frozenset[str]
    rights: Counter[str]
    bare: frozenset[str]  # the names with no context
    biphones: int
    triphones: int

    def crosses_words(self) -> bool:
        """Within words, a word's first and last phones are biphones. Across words they have silence beside them."""
        if not (self.lefts and self.rights):
            return any(map(is_pause, self.lefts | self.rights))
        # Silence goes by many names, so any phone with no contexts of its own counts, if it is context enough.
        return not self.biphones or any(
            min(self.lefts[phone], self.rights[phone]) > self.biphones / 8
            for phone in self.bare - self.dependent
        )


_NO_TRIPHONE = re.compile(r"\n(?![^-+\n]++-[^-+\n]++\+[^-+\n]++$)(.*)", re.MULTILINE)
_surveyed: list[tuple[object, Survey]] = []


def survey(model: "HmmSet") -> Survey:
    """A cross-word list has tens of thousands of names, and pass after pass asks about the same one."""
    for names, found in _surveyed[:]:
        if names is model.logical:
            return found
    text = "\n" + "\n".join(model.logical)
    if text.count("\n") > max(len(model.logical), 1):
        broken = next(name for name in model.logical if "\n" in name)
        raise InputError(
            f"the name {broken!r} holds a line break. Remove \\012 from the dictionary or the list."
        )
    runs = _NO_TRIPHONE.split(text)
    parts = "".join(runs[::2]).replace("-", "\n").replace("+", "\n").split("\n")
    others = [Context.parse(name) for name in runs[1::2]]
    biphones = sum(bool(left) != bool(right) for left, _, right in others)
    bare = frozenset(phone for left, phone, right in others if not (left or right))
    found = Survey(
        Counter(parts[1::3] + [left for left, _, _ in others if left]),
        frozenset(parts[2::3]) | {phone for left, phone, right in others if left or right},
        Counter(parts[3::3] + [right for _, _, right in others if right]),
        bare,
        biphones,
        len(model.logical) - biphones - len(bare),
    )
    _surveyed[:] = [(model.logical, found)]
    return found
