"""Matching two long sequences."""

from collections.abc import Sequence


def common_subsequence(one: Sequence[str], other: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of positions in a longest one, by Hyyrö's recurrence on rows of bits."""
    masks: dict[str, int] = {}
    for position, item in enumerate(one):
        masks[item] = masks.get(item, 0) | 1 << position
    whole = (1 << len(one)) - 1
    rows = [whole]  # Bit i of row j is clear where one[i] lengthens the match with other[:j].
    for item in other:
        shared = rows[-1] & masks.get(item, 0)
        rows.append((rows[-1] + shared | rows[-1] - shared) & whole)
    pairs, i, j = [], len(one), len(other)
    while i and j:
        if one[i - 1] == other[j - 1]:
            i, j = i - 1, j - 1
            pairs.append((i, j))
        elif rows[j] >> (i - 1) & 1:
            i -= 1
        else:
            j -= 1
    return pairs[::-1]
