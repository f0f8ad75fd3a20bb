"""Where a transcript and its recording part ways."""

from typing import NamedTuple

UNTRANSCRIBED, UNSPOKEN = "untranscribed", "unspoken"


class Mismatch(NamedTuple):
    """Speech that the text lacks, or text that was not spoken, which takes no time. Times are in ticks."""

    kind: str
    start: int
    end: int
    text: str = ""

    def later(self, ticks: int) -> "Mismatch":
        return self._replace(start=self.start + ticks, end=self.end + ticks)
