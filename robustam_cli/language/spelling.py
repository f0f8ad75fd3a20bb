"""Which differences between two spellings make no difference to the word."""

import re
import unicodedata
from collections.abc import Collection

# Marks of direction, soft hyphens, zero-width spaces, and the selectors of a glyph's style.
UNSEEN = "\u00ad\u034f\u061c\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\u2066\u2067\u2068\u2069\ufe0e\ufe0f"
INVISIBLE = re.compile(f"[{UNSEEN}]")
JOINERS = "\u200c\u200d"  # Inside a word they are part of Persian and Indic spelling, though often left out.
# It parts words in Thai and its neighbours.
ZERO_WIDTH_SPACE = re.compile("(?<=[\u0e00-\u109f\u1780-\u17ff])\u200b")
TATWEEL = "\u0640"  # It only stretches Arabic letters.
ALIKE = str.maketrans("‘’ʼ´′‐‑ː꞉ ", "'''''--::_", JOINERS + TATWEEL)
TURKISH = str.maketrans("Iİ", "ıi")


def visible(text: str) -> str:
    """Without the marks that nobody sees or says."""
    if text.isascii() or not any(mark in text for mark in UNSEEN):
        return text
    return INVISIBLE.sub("", ZERO_WIDTH_SPACE.sub(" ", text))


def plain(word: str) -> str:
    """With one form for each apostrophe, hyphen and length mark, and an underscore for a space."""
    return word.replace(" ", "_") if word.isascii() else INVISIBLE.sub("", word).translate(ALIKE)


def folded(word: str) -> str:
    """`plain`, and without case, ligatures or wide forms. Raised letters such as ʰ are kept."""
    if word.isascii():
        return word.replace(" ", "_").lower()
    word = re.sub("[\ufb00-\uffef]+", lambda found: unicodedata.normalize("NFKC", found[0]), plain(word))
    return unicodedata.normalize("NFC", word.casefold().replace("i\u0307", "i"))


def folded_as_turkish(word: str) -> str:
    """There, and in Azeri, I is the capital of ı, and İ of i."""
    return folded(word.translate(TURKISH))


def is_turkish(words: Collection[str]) -> bool:
    """A few foreign names do not make a dictionary so."""
    return 100 * sum("ı" in word or "İ" in word for word in words) > len(words)
