"""How far one alignment's boundaries lie from another's."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.sequences import common_subsequence
from robustam_cli.corpus.io.textgrid import Interval
from robustam_cli.corpus.io.timed import EITHER, WORDS, Tiers
from robustam_cli.hmm.context import Context

PAUSES = {"", "sil", "sp", "h#", "pau", "epi", "<eps>", "<s>", "</s>", "<sil>", "!sil", "<p:>"}
TOLERANCES = (10, 20, 25, 50, 100)  # ms
TOUCHING = 1e-4  # seconds


class Boundary(NamedTuple):
    """The hypothesis's labels on its two sides, "" for a pause, and its two times in seconds."""

    left: str
    right: str
    reference: float
    hypothesis: float


class Comparison(NamedTuple):
    boundaries: list[Boundary]
    possible: int  # those of the reference


def plain(label: str) -> str:
    """Without case or a mark of stress."""
    name = label.strip().casefold()
    return "" if name in PAUSES else name[:-1] if name[-1] in "012" and name[:-1].isalpha() else name


def compare_words(reference: Sequence[Interval], hypothesis: Sequence[Interval]) -> Comparison:
    """A word counts at both its ends."""
    one, other = ([each for each in own if plain(each.text)] for own in (reference, hypothesis))
    names = [[each.text.strip().casefold() for each in own] for own in (one, other)]
    found = []
    for i, j in common_subsequence(*names):
        found.append(Boundary("", other[j].text, one[i].start, other[j].start))
        found.append(Boundary(other[j].text, "", one[i].end, other[j].end))
    return Comparison(found, 2 * len(one))


def compare_phones(
    reference: Sequence[Interval], hypothesis: Sequence[Interval], phone_map: Mapping[str, str]
) -> Comparison:
    """A boundary counts where the phones on both its sides agree."""
    one, other = _chain(reference, phone_map), _chain(hypothesis, phone_map)
    pairs = common_subsequence(*([name for name, *_ in own] for own in (one, other)))
    found = [
        Boundary(other[j - 1][2], other[j][2], one[i][1], other[j][1])
        for (i, j), before in zip(pairs[1:], pairs, strict=False)
        if before == (i - 1, j - 1) and one[i][1] > 0
    ]
    return Comparison(found, sum(start > 0 for _, start, _ in one[1:]))


def _chain(phones: Sequence[Interval], phone_map: Mapping[str, str]) -> list[tuple[str, float, str]]:
    """The plain name, the start and the label of each phone, with a pause in each gap and at both ends."""
    chain, now, before = [("", 0.0, "")], 0.0, ""
    for start, end, label, _ in phones:
        own = label.strip().casefold()
        bare = plain(Context.parse(own).phone)
        name = plain(phone_map.get(own, phone_map.get(bare, bare)))
        if not name or end <= start:
            continue
        if chain[-1][0] and start > now + TOUCHING:
            chain.append(("", now, ""))
        elif (joined := phone_map.get(f"{before} {own}")) is not None:
            name, start = joined, chain.pop()[1]
        chain.append((name, start, label))
        now, before = end, own
    return chain + [("", now, "")] * bool(chain[-1][0])


def summary(boundaries: Sequence[Boundary], possible: int) -> dict[str, float]:
    errors: Array = 1000 * np.array([each.hypothesis - each.reference for each in boundaries])
    sizes = np.abs(errors)
    return {
        "count": len(errors),
        "unmatched": possible - len(errors),
        "mean_ms": round(float(sizes.mean()), 2),
        "median_ms": round(float(np.median(sizes)), 2),
        "bias_ms": round(float(np.median(errors)), 2),
        **{f"within_{ms}": round(100 * float((sizes <= ms + 1e-6).mean()), 1) for ms in TOLERANCES},
    }


def compare(
    reference: Tiers, hypothesis: Tiers, phone_map: Mapping[str, str]
) -> Iterator[tuple[str, Comparison]]:
    """The level and the comparison of each tier that both have."""
    for (speaker, stated), one in reference.items():
        level = stated
        own = {kind: tier for (other, kind), tier in hypothesis.items() if other == speaker}
        if level == EITHER and own:
            level = max(own, key=lambda kind: _shared(one, own[kind]))
        elif EITHER in own and level == max(
            (kind for _, kind in reference),
            key=lambda kind: _shared(reference.get(("", kind), []), own[EITHER]),
        ):
            own[level] = own[EITHER]
        if level == WORDS and level in own:
            yield level, compare_words(one, own[level])
        elif level in own:
            yield level, compare_phones(one, own[level], phone_map)


def _shared(one: Sequence[Interval], other: Sequence[Interval]) -> float:
    """The share of their labels that two tiers have in common."""
    first, second = ({plain(Context.parse(each.text).phone) for each in tier} - {""} for tier in (one, other))
    return len(first & second) / max(len(first | second), 1)
