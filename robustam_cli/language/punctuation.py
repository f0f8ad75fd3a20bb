"""From text as people write it to the words that were said."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache

from robustam_cli.language.lexicon import Lexicon

OPENING = '"“”„‟«»‹›(¿¡「『（'
CLOSING = '"“”«»‹›).,;:!?」』）。，、；：！？،؛؟।॥'
SINGLE_QUOTES = "'‘’‚"
BREAK = re.compile(r"--+|[–—―…]|\.{3,}|(?<=[^\W\d])[,;](?=[^\W\d])")
JOINT = re.compile(r"[-‐‑/]")
INITIALS = re.compile(r"(?:[^\W\d]\.){2,}")
SPOKEN_SIGNS = frozenset("&%#@§")  # Unicode counts these as punctuation.


class Tokeniser:
    """With a lexicon, whatever it knows is kept, and takes its spelling. Without, case is left alone."""

    def __init__(self, lexicon: Lexicon | None = None) -> None:
        self._lexicon = lexicon
        self._words = lru_cache(1 << 18)(self._words_of)
        self.changed: dict[str, tuple[str, ...]] = {}  # each token that lost punctuation

    def __call__(self, tokens: Sequence[str]) -> list[str]:
        return [word for token in self._unquoted(tokens) for word in self._words(token)]

    def _unquoted(self, tokens: Sequence[str]) -> list[str]:
        """Single quotes are taken for such only in pairs, since 'EM and DOGS' are words."""
        result, opener = list(tokens), None
        for index, token in enumerate(tokens):
            if token.isalpha() or self._known(token):
                continue
            if token.lstrip(OPENING)[:1] in tuple(SINGLE_QUOTES) and len(token) > 1:
                opener = index
            body = token.rstrip(CLOSING)
            if opener is None or len(body) < 2 or body[-1] not in SINGLE_QUOTES:
                continue
            if opener == index or body[-2] in CLOSING or body[-2] not in "sSnN" or tokens[opener][0] in "‘‚":
                result[index] = body[:-1] + token[len(body) :]
                result[opener] = result[opener].lstrip(OPENING + SINGLE_QUOTES)
                opener = None
        return result

    def _words_of(self, token: str) -> tuple[str, ...]:
        if known := self._known(token):
            return (known,)
        words = tuple(word for piece in BREAK.split(token) for word in self._bare(piece))
        if words != (token,):
            self.changed[token] = words
        return words

    def _bare(self, piece: str) -> Iterator[str]:
        if all(unicodedata.category(c)[0] == "P" and c not in SPOKEN_SIGNS for c in piece):
            return
        opened = piece.lstrip(OPENING)
        word = opened.rstrip(CLOSING)
        if word[-1:] in tuple(SINGLE_QUOTES) and word[-2:-1] in tuple(CLOSING):  # as in: said,'
            word = word.rstrip(CLOSING + SINGLE_QUOTES)
        if "(" in word and opened[len(word) :].startswith(")"):  # as in: READ(2)
            word += ")"
        dotted = opened[: len(word) + 1] if opened[len(word) :].startswith(".") else word
        # A final stop is more often a sentence's than an abbreviation's.
        forms = (
            word,
            dotted,
            word.lstrip(SINGLE_QUOTES),
            word.rstrip(SINGLE_QUOTES),
            word.strip(SINGLE_QUOTES),
        )
        if known := next(filter(None, map(self._known, forms)), None):
            yield known
        elif len(parts := [self._known(part) for part in JOINT.split(word) if part]) and all(parts):
            yield from filter(None, parts)
        elif word:
            yield dotted if INITIALS.fullmatch(dotted) else word

    def _known(self, word: str) -> str | None:
        return self._lexicon.spelling(word) if self._lexicon and word else None
