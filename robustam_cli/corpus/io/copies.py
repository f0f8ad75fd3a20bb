"""The file `utt2uniq`, as Kaldi calls it: each utterance, and the one that it is a copy of."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple


class Copy(NamedTuple):
    """One of several versions of the same speech. Together they count as one utterance."""

    share: float
    speaker: str  # of the first version
    is_first: bool


def copies_among(
    names: Iterable[str], originals: Mapping[str, str], speakers: Mapping[str, str]
) -> dict[str, Copy]:
    own = {name: originals.get(name, name) for name in names} if originals else {}
    counts, firsts = Counter(own.values()), {original: name for name, original in reversed(own.items())}
    return {
        name: Copy(1 / counts[original], speakers.get(firsts[original], original), name == firsts[original])
        for name, original in own.items()
        if counts[original] > 1
    }
