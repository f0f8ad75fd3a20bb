"""From text as people write it to the words that were said."""

import html
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property, lru_cache
from itertools import product

from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.spelling import JOINERS
from robustam_cli.language.splitting import split

OPENING, CLOSING = '"(', '").,;:!?'  # Of ASCII, little else can be trusted: `!SIL` and `?a` are words.
SINGLE_QUOTES = "'‘’‚"
SPOKEN_SIGNS = frozenset("&%#@§٪‰％＆＃＠")  # Unicode counts these as punctuation.
IN_WORDS = frozenset(SINGLE_QUOTES + "‐‑־׳״′")
BREAK = re.compile(r"--+|[–—―…]|\.{3,}|(?<=[^\W\d])[,;](?=[^\W\d])")
STOP_NAME = re.compile(r"COMMA|FULL STOP|QUESTION|EXCLAMATION|COLON|DANDA|WORDSPACE|SHAD|SECTION|KHAN")
OVER_A_VOWEL = str.maketrans("", "", "՞՜՛")  # Armenian's marks of question and stress
JOINT = re.compile(r"[-‐‑־/.:!?_·・]")
INITIALS = re.compile(r"(?:[^\W\d]\.){2,}")
NOTE = re.compile(r"(\[[^\[\]]{1,200}\]|<[^<>\s][^<>]{0,200}>|\{[^{}]{1,200}\}|\(\([^()]{1,200}\)\))")
ENTITY = re.compile(r"&(?:[a-z]{2,6}|#[0-9]{2,5});")  # left over from a web page
STYLE = re.compile(r"<(i|b|u|em|strong)>(.{1,500}?)</\1>", re.IGNORECASE)
EMPHASIS = re.compile(r"(?<![\w*~`])([*_~`]{1,3})(?![\s*_~`])(.{1,500}?)(?<![\s*_~`])\1(?![\w*~`])")
LENGTHENED = re.compile(r"[^\W\d_]:(?:[^\W\d_A-Z]|[,.;!?])")
SAMPLED, FEWEST_PHONES, MOST_PHONES = 1000, 6, 200  # transcripts; tokens in each; kinds in all
MOST_MARKS = 4  # at one end of a word that may yet be in the dictionary


@cache
def _is_mark(character: str) -> bool:
    """Punctuation of any script but ASCII's, that never belongs to a word."""
    return (
        not character.isascii()
        and unicodedata.category(character)[0] == "P"
        and character not in IN_WORDS | SPOKEN_SIGNS
    )


@cache
def _parts_words(character: str) -> bool:
    """Chinese and others put no space beside their stops and brackets."""
    return _is_mark(character) and (
        unicodedata.category(character) != "Po" or bool(STOP_NAME.search(unicodedata.name(character, "")))
    )


def marks_length(tokens: Iterable[str]) -> bool:
    """Whether a corpus writes a colon for a long sound, as shows inside a word or before a stop."""
    ending = inside = 0
    for token in tokens:
        if ":" in token:
            ending, inside = ending + 1, inside + bool(LENGTHENED.search(token))
    return 10 * inside > ending


def are_phones(transcripts: Sequence[Sequence[str]]) -> bool:
    """Many short tokens of few kinds, and none with a sentence's punctuation after it."""
    tokens = [token for transcript in transcripts[:SAMPLED] for token in transcript]
    return (
        len(tokens) >= FEWEST_PHONES * len(transcripts[:SAMPLED]) > 0
        and len(set(tokens)) <= MOST_PHONES
        and sum(map(len, tokens)) <= 2 * len(tokens)
        and all(len(token) <= 5 and token[-1] not in ",.;!" and max(token) < "\u0400" for token in tokens)
        and not any(token[-1] == "?" and token[1:] for token in tokens)
    )


class Tokeniser:
    """With a lexicon, whatever it knows is kept, and takes its spelling. Without, case is left alone."""

    def __init__(self, lexicon: Lexicon | None = None, keep_colons: bool = False) -> None:
        self._lexicon = lexicon
        self._closing = CLOSING.replace(":", "") if keep_colons else CLOSING
        self._words = lru_cache(1 << 18)(self._words_of)
        self.changed: dict[str, tuple[str, ...]] = {}  # each token that lost punctuation

    def __call__(self, tokens: Sequence[str]) -> list[str]:
        if not all(map(str.isalpha, tokens)):
            tokens = self._unquoted(self._regrouped(tokens))
        return self._with_phrases([word for token in tokens for word in self._words(token)])

    def _regrouped(self, tokens: Sequence[str]) -> Sequence[str]:
        """Without the marks of emphasis round any words, and with each bracketed note as one token."""
        text = ENTITY.sub(lambda found: html.unescape(found[0]), " ".join(tokens))
        if not any(mark in text for mark in ("*", "_", "~", "`", "[", "<", "{", "((")):
            return text.split() if "&" in "".join(tokens) else tokens
        result: list[str] = []
        for index, piece in enumerate(NOTE.split(STYLE.sub(r"\2", text))):
            if index % 2 and " " in piece:
                depth = 2 if piece[0] == "(" else 1
                result += [piece[:depth] + piece[depth:-depth].strip() + piece[-depth:], ""]
            else:
                result[-1:] = ["".join(result[-1:]) + piece]
        return [
            token
            for index, piece in enumerate(result)
            for token in ([piece] if index % 2 else EMPHASIS.sub(self._unemphasised, piece).split())
        ]

    def _unemphasised(self, found: re.Match[str]) -> str:
        if self._known(found[0].split()[0]):
            return found[0]
        self.changed[found[0]] = tuple(found[2].split())
        return EMPHASIS.sub(self._unemphasised, found[2])

    def _unquoted(self, tokens: Sequence[str]) -> list[str]:
        """Single quotes are taken for such only in pairs, since 'EM and DOGS' are words."""
        result, opener = list(tokens), None
        for index, token in enumerate(tokens):
            if token.isalpha() or self._known(token):
                continue
            opening, closing = self._marks(token)
            if token.lstrip(opening)[:1] in tuple(SINGLE_QUOTES) and len(token) > 1:
                opener = index
            body = token.rstrip(closing)
            if opener is None or len(body) < 2 or body[-1] not in SINGLE_QUOTES:
                continue
            if opener == index or body[-2] not in "sSnN" or tokens[opener][0] in "‘‚":
                result[index] = body[:-1] + token[len(body) :]
                result[opener] = result[opener].lstrip(self._marks(result[opener])[0] + SINGLE_QUOTES)
                opener = None
        return result

    def _marks(self, token: str) -> tuple[str, str]:
        """What may be stripped from its start, and from its end."""
        own = "" if token.isascii() else "".join(filter(_is_mark, token)) + JOINERS[0]
        return OPENING + own, self._closing + own

    def _words_of(self, token: str) -> tuple[str, ...]:
        if known := self._known(token):
            return (known,)
        if NOTE.fullmatch(token) and (" " in token or token[0] != "("):
            return (token,)
        spaced = token if token.isascii() else "".join(self._spaced(token.translate(OVER_A_VOWEL)))
        words = tuple(
            word for part in spaced.split() for piece in BREAK.split(part) for word in self._bare(piece)
        )
        if words != (token,):
            self.changed[token] = words
        return words

    @staticmethod
    def _spaced(token: str) -> Iterator[str]:
        for index, character in enumerate(token):
            in_number = token[index - 1 : index].isdigit() and token[index + 1 : index + 2].isdigit()
            yield " " if _parts_words(character) and not in_number else character

    def _bare(self, piece: str) -> Iterator[str]:
        if all(
            c in "|" + JOINERS or (unicodedata.category(c)[0] == "P" and c not in SPOKEN_SIGNS) for c in piece
        ):
            yield from filter(None, [self._known(piece) if piece == "|" else None])
            return
        opening, closing = self._marks(piece)
        opened = piece.lstrip(opening)
        word = opened.rstrip(closing)
        if word[-1:] in tuple(SINGLE_QUOTES) and word[-2:-1] in tuple(closing):  # as in: said,'
            word = word.rstrip(closing + SINGLE_QUOTES)
        if "(" in word and opened[len(word) :].startswith(")"):  # as in: READ(2)
            word += ")"
        dotted = opened[: len(word) + 1] if opened[len(word) :].startswith(".") else word
        if known := next(filter(None, map(self._known, _peelings(piece))), None) if self._lexicon else None:
            yield known
        elif len(parts := [self._known(part) for part in JOINT.split(word) if part]) > 1 and all(parts):
            yield from filter(None, parts)
        elif self._lexicon and (pieces := split(word, self._known)):
            yield from pieces
        elif word:
            yield dotted if INITIALS.fullmatch(dotted) else word

    def _with_phrases(self, words: list[str]) -> list[str]:
        """Words that make up a head word with spaces become that one."""
        if not self._longest_phrase:
            return words
        result, start = [], 0
        while start < len(words):
            ends = range(min(len(words), start + self._longest_phrase), start + 1, -1)
            heads = ((end, self._known(" ".join(words[start:end]))) for end in ends)
            start, word = next(((end, h) for end, h in heads if h and " " in h), (start + 1, words[start]))
            result.append(word)
        return result

    @cached_property
    def _longest_phrase(self) -> int:
        heads = self._lexicon.words if self._lexicon else ()
        return max((head.count(" ") + 1 for head in heads if " " in head), default=0)

    def _known(self, word: str) -> str | None:
        return self._lexicon.spelling(word) if self._lexicon and word else None


def _peelings(piece: str) -> list[str]:
    """`piece` with more and more of the marks at its ends taken off, so that `ta:` is tried before `ta`.

    A form that ends in a stop comes last, since that is more often a sentence's than an abbreviation's.
    """

    def cuts(characters: Iterable[str], kept: str) -> range:
        count = 0
        for character in characters:
            is_mark = unicodedata.category(character)[0] == "P" or character in "~`|^"
            if not is_mark or character in kept or character in SPOKEN_SIGNS:
                break
            count += 1
        return range(max(0, count - MOST_MARKS), count + 1)

    # Brackets make a note of a word, and a final hyphen a fragment.
    forms = [piece[a : len(piece) - b] for a, b in product(cuts(piece, "[{"), cuts(reversed(piece), "]}-‐‑"))]
    return sorted(forms, key=lambda form: (form[-1:] in tuple(".,;!?"), -len(form)))
