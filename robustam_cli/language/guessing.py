"""A pronunciation for every word of a text, from the best source that there is."""

import logging
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

from robustam_cli.base.errors import InputError, listing
from robustam_cli.language import phonemiser
from robustam_cli.language.g2p import Speller, can_teach, relevant
from robustam_cli.language.letters import Rules, spelt_out
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.numerals import Numerals
from robustam_cli.language.punctuation import NOTE
from robustam_cli.language.words import GARBAGE, SHORT_PAUSE, SILENCE, Pronunciation

log = logging.getLogger(__name__)

Phones = tuple[str, ...]
Ways = dict[str, tuple[Pronunciation, ...]]


@dataclass(frozen=True)
class Guesser:
    """A dictionary comes first, then rules, then the language's phonemiser, and last the letters themselves."""

    lexicon: Lexicon | None = None
    rules: Rules | None = None
    language: str | None = None
    counts: Mapping[str, int] = field(default_factory=dict)  # of all the corpus's words

    def guesses(self, words: Sequence[str]) -> Ways:
        """For those of these words that the dictionary lacks. What cannot be read out is garbage."""
        unknown = [word for word in words if not self._known(word)]
        readings = self._readings([word for word in unknown if any(map(str.isdigit, word))])
        written = Counter(filter(_can_be_read, unknown))
        written.update(
            part for part in chain.from_iterable(chain(*readings.values())) if not self._known(part)
        )
        said = self._pronounced(written)

        def phones_of(part: str) -> Phones:
            return self._known(part) or said.get(part, ())

        ways = {
            word: tuple(
                Pronunciation(phones, " ".join(parts))
                for parts in readings.get(word, [(word,)])
                if (phones := tuple(chain.from_iterable(map(phones_of, parts))))
            )
            for word in unknown
        }
        if noises := [word for word, own in ways.items() if not own]:
            cure = " To have numerals spelt out, give --language." * (
                not self.language and any(map(str.isdigit, noises))
            )
            log.warning("These cannot be read out, so they count as garbage: %s.%s", listing(noises), cure)
        return {word: own or (Pronunciation((GARBAGE,), word),) for word, own in ways.items()}

    def _known(self, word: str) -> Phones:
        head = self.lexicon and self.lexicon.spelling(word)
        return self.lexicon.words[head][0].phones or (GARBAGE,) if self.lexicon and head else ()

    def _readings(self, words: Sequence[str]) -> dict[str, list[tuple[str, ...]]]:
        if not (words and self.language):
            return {}
        if not (numerals := Numerals(self.language)).are_known:
            log.warning(
                "Numerals cannot be spelt out in the language %s. Write them as words.", self.language
            )
        return {word: own for word in words if (own := numerals.readings(word))}

    def _pronounced(self, counts: Mapping[str, int]) -> dict[str, Phones]:
        if not counts:
            return {}
        if self.rules:
            return {word: self.rules.pronounce(word) for word in counts}
        if self.lexicon:
            return dict(zip(counts, _by_analogy(self.lexicon, list(counts)), strict=True))
        if self.language and (voice := self._voice()):
            return dict(zip(counts, phonemiser.phonemised(list(counts), voice), strict=True))
        letters = spelt_out({**counts, **self.counts})
        return {word: letters[word] for word in counts}

    def _voice(self) -> str | None:
        assert self.language
        if not phonemiser.is_installed():
            log.warning(
                "Letters serve as phones. For a phonemiser, install it: pip install 'robustam[languages]'"
            )
            return None
        if not (voice := phonemiser.voice_of(self.language)):
            log.warning(
                "The phonemiser does not know the language %s, so letters serve as phones.", self.language
            )
        return voice


def _can_be_read(word: str) -> bool:
    return not NOTE.fullmatch(word) and any(map(str.isalpha, word)) and not any(map(str.isdigit, word))


def _by_analogy(lexicon: Lexicon, words: Sequence[str]) -> list[Phones]:
    heads = [_spelling(head) for head in lexicon.table.heads]
    entries = [
        entry
        for place in relevant(heads, [*map(_spelling, words)])
        if _can_be_read(heads[place])
        for way in lexicon.words[lexicon.table.heads[place]]
        if can_teach(
            entry := (
                heads[place],
                tuple(p for p in way.phones if p.lower() not in (SILENCE, SHORT_PAUSE, GARBAGE)),
            )
        )
    ]
    if not entries:
        raise InputError(
            f"has no word to learn spelling from, so {listing(words, 3)} cannot be guessed. Add them.",
            lexicon.path,
        )
    speller = Speller(entries)

    def known_letters(word: str) -> str:
        """One that the dictionary never has may be a marked form of another."""
        forms = (c if speller.knows(c) else unicodedata.normalize("NFKD", c) for c in _spelling(word))
        return "".join(filter(speller.knows, "".join(forms)))

    return speller.pronounce([*map(known_letters, words)])


def _spelling(word: str) -> str:
    return word.lower().replace("’", "'")
