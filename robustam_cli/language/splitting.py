"""Splitting a token into words of the dictionary: at clitics, and in scripts without spaces."""

import re
import unicodedata
from collections.abc import Callable, Iterator

Known = Callable[[str], str | None]  # a word's spelling in the dictionary

APOSTROPHE = re.compile("['’ʼ]")
UNSPACED = ("CJK", "HIRAGANA", "KATAKANA", "THAI", "LAO", "KHMER", "MYANMAR", "TIBETAN", "IDEOGRAPHIC")
LONGEST_WORD = 24  # characters
UNKNOWN_COST = 3  # words, for each character that no word covers


def split(token: str, known: Known) -> list[str] | None:
    """None if the dictionary does not explain it."""
    if any(map(_is_unspaced, token)):
        return _segmented(token, known)
    return next(_at_apostrophes(token, known), None)


def _is_unspaced(character: str) -> bool:
    return not character.isascii() and unicodedata.name(character, "").startswith(UNSPACED)


def _at_apostrophes(token: str, known: Known) -> Iterator[list[str]]:
    """The apostrophe stays with the clitic, which is the shorter side. The other side may be unknown."""
    for found in APOSTROPHE.finditer(token, 1, len(token) - 1):
        before, after = token[: found.start()], token[found.end() :]
        ways = [(known(before + found[0]), known(after)), (known(before), known(found[0] + after))]
        ways = ways if len(before) <= len(after) else ways[::-1]
        yield from ([first, second] for first, second in ways if first and second)
        if len(before) <= len(after) and (clitic := known(before + found[0])):
            yield [clitic, *(split(after, known) or [after])]


def _segmented(token: str, known: Known) -> list[str]:
    """Into the fewest words. A run that no word covers stays in one piece."""
    best: list[tuple[int, int, str | None]] = [(0, 0, None)]  # the cost so far, the last word's start, and it
    for end in range(1, len(token) + 1):
        heads = ((start, known(token[start:end])) for start in range(max(0, end - LONGEST_WORD), end))
        ways = [
            (best[start][0] + 1, start, head) for start, head in heads if head and _may_cut(token, start, end)
        ]
        best.append(min([*ways, (best[-1][0] + UNKNOWN_COST, end - 1, None)], key=lambda way: way[0]))
    words: list[str] = []
    end, was_unknown = len(token), False
    while end:
        _, start, head = best[end]
        words.append(head or token[start] + (words.pop() if was_unknown else ""))
        end, was_unknown = start, head is None
    return words[::-1]


def _may_cut(token: str, start: int, end: int) -> bool:
    """Not inside a number or a word in another script."""
    return all(
        cut in (0, len(token)) or _is_unspaced(token[cut - 1]) or _is_unspaced(token[cut])
        for cut in (start, end)
    )
