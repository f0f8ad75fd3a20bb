"""Cutting a script into parts with equal numbers of frames."""

import hashlib
import heapq
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.features.io.lengths import measure

WORTH_REORDERING = 1.05  # the factor by which the longest of the runs must exceed the best that we can do


class Whole(NamedTuple):
    """What may not be divided among shards."""

    speakers: bool = False
    recordings: bool = False


class Shard(NamedTuple):
    """Part `number` of `parts`, counted from 1."""

    number: int
    parts: int
    whole: Whole = Whole()
    may_be_empty: bool = False

    def __str__(self) -> str:
        return f"{self.number}/{self.parts}"

    def among(self, utterances: Sequence[Utterance], together: Mapping[Utterance, str]) -> Sequence[int]:
        """The positions of this shard's utterances."""
        shards = split(utterances, self.parts, together)
        if self.number <= len(shards):
            return shards[self.number - 1]
        if not self.may_be_empty:
            raise InputError(f"shard {self} is empty: the data fills only {len(shards)}. Use fewer shards.")
        return []


def split(utterances: Sequence[Utterance], count: int, together: Mapping[Utterance, str]) -> list[list[int]]:
    """The positions in each of at most `count` shards, none empty. A group of `together` stays in one."""
    frames = frames_of(utterances)
    groups: dict[str | int, list[int]] = {}
    for position, utterance in enumerate(utterances):
        groups.setdefault(together.get(utterance, position), []).append(position)
    members = list(groups.values())
    sizes = [sum(frames[position] for position in group) for group in members]
    return [sorted(p for group in shard for p in members[group]) for shard in balance(sizes, count)]


def joint_groups(first: Mapping[Utterance, str], second: Mapping[Utterance, str]) -> Mapping[Utterance, str]:
    """Groups that hold together all that either grouping does."""
    if not (first and second):
        return first or second
    from scipy.cluster.hierarchy import DisjointSet

    groups = DisjointSet([*first, *second])
    for grouping in (first, second):
        leaders: dict[str, Utterance] = {}
        for utterance, name in grouping.items():
            groups.merge(leaders.setdefault(name, utterance), utterance)
    return {utterance: repr(groups[utterance]) for utterance in groups}


def balance(sizes: Sequence[int], count: int) -> Sequence[Sequence[int]]:
    """Runs of neighbours, which are read from the disk in order, unless dealing them out is much more even."""
    count = min(count, len(sizes))
    if not count:
        return []

    def longest(shards: Sequence[Sequence[int]]) -> int:
        return max(sum(sizes[item] for item in shard) for shard in shards)

    runs = _runs(sizes, count)
    if all(runs) and longest(runs) <= WORTH_REORDERING * sum(sizes) / count:
        return runs
    dealt = _dealt(sizes, count)
    return runs if all(runs) and longest(runs) <= WORTH_REORDERING * longest(dealt) else dealt


def _runs(sizes: Sequence[int], count: int) -> list[range]:
    middles = [end - size / 2 for end, size in zip(accumulate(sizes), sizes, strict=True)]
    total = sum(sizes)
    cuts = [bisect_left(middles, total * shard / count) for shard in range(1, count)]
    return [range(start, end) for start, end in pairwise([0, *cuts, len(sizes)])]


def _dealt(sizes: Sequence[int], count: int) -> list[list[int]]:
    """The largest first, each to the shard that has least."""
    shards: list[list[int]] = [[] for _ in range(count)]
    loads = [(0, 0, shard) for shard in range(count)]
    for item in sorted(range(len(sizes)), key=lambda item: -sizes[item]):
        load, items, shard = loads[0]
        shards[shard].append(item)
        heapq.heapreplace(loads, (load + sizes[item], items + 1, shard))
    return sorted(map(sorted, shards))


def frames_of(utterances: Sequence[Utterance]) -> list[int]:
    length = lru_cache(256)(measure)
    return [length(utterance.path).frames(utterance.span) for utterance in utterances]


def script_digest(utterances: Sequence[Utterance]) -> str:
    """Shards with the same digest and count were cut from one script at the same places."""
    digest = hashlib.sha256()
    for utterance, frames in zip(utterances, frames_of(utterances), strict=True):
        digest.update(ascii((utterance.name, utterance.span, frames)).encode())
    return digest.hexdigest()[:16]
