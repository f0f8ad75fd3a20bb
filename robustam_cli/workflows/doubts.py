"""What an alignment is not sure of, for its warnings and its summary."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from robustam_cli.base.errors import listing
from robustam_cli.corpus.mismatch import UNSPOKEN, Mismatch
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import TICKS_PER_SECOND
from robustam_cli.passes.outcome import Outcome, counted

log = logging.getLogger(__name__)

DOUBTFUL = 0.5  # An utterance is as sure as its least sure word.
MOST_WARNINGS = 20
MOST_WORDS = 8


class Judged(Protocol):
    @property
    def mismatches(self) -> Sequence[Mismatch]: ...

    @property
    def confidence(self) -> float | None: ...


Result = TypeVar("Result", bound=Judged)


@dataclass
class Doubts:
    max_skipped: float | None = None
    tally: Tally = field(default_factory=Tally)
    confidences: dict[str, float] = field(default_factory=dict)
    mismatches: list[tuple[str, Mismatch]] = field(default_factory=list)

    def noted(self, outcomes: Iterable[Outcome[Result]]) -> Iterator[tuple[Outcome[Result], Result]]:
        """Those that have a result. With `max_skipped`, it concludes at the end."""
        for outcome in outcomes:
            if (result := counted(outcome, self.tally)) is not None:
                if result.confidence is not None:
                    self.confidences[outcome.utterance.name] = result.confidence
                if result.mismatches:
                    self.mismatches += [(outcome.utterance.name, each) for each in result.mismatches]
                yield outcome, result
        if self.max_skipped is not None:
            self.conclude(self.max_skipped)

    def conclude(self, max_skipped: float, earlier: int = 0) -> None:
        """Fail if too many were skipped, counting so many from an `earlier` run. Otherwise warn."""
        (self.tally + Tally(earlier)).check(max_skipped)
        self._warn()

    @property
    def ranked(self) -> list[str]:
        """The least sure first."""
        return sorted(self.confidences, key=self.confidences.__getitem__)

    @property
    def doubtful(self) -> list[str]:
        return [name for name in self.ranked if self.confidences[name] < DOUBTFUL]

    def figures(self) -> dict[str, Any]:
        return self.tally.figures() | {
            "doubtful": self.doubtful,
            "confidence": {name: float(f"{self.confidences[name]:.4g}") for name in self.ranked},
            "mismatches": [
                {
                    "utterance": name,
                    "kind": kind,
                    "start": _seconds(start),
                    "end": _seconds(end),
                    "text": text,
                }
                for name, (kind, start, end, text) in self.mismatches
            ],
        }

    def __str__(self) -> str:
        doubtful = [f"Doubtful, the worst first: {listing(self.doubtful)}"] if self.doubtful else []
        return "\n".join([*doubtful, str(self.tally)])

    def _warn(self) -> None:
        gravest = sorted(self.mismatches, key=lambda each: -_gravity(each[1]))[:MOST_WARNINGS]
        for name, mismatch in sorted(gravest, key=self.mismatches.index):
            log.warning("%s: %s", name, described(mismatch))
        if more := len(self.mismatches) - len(gravest):
            log.warning("%d shorter stretches do not match their text either. --json lists them all.", more)
        named = {name for name, _ in gravest}
        if others := [name for name in self.doubtful if name not in named]:
            log.warning("The text fits badly somewhere in %s. Listen, and check it.", listing(others))


def described(mismatch: Mismatch) -> str:
    start, end, words = _seconds(mismatch.start), _seconds(mismatch.end), mismatch.text.split()
    if mismatch.kind != UNSPOKEN:
        return f"the speech from {start:.1f} to {end:.1f} s is untranscribed, and is passed over."
    shown = (
        words if len(words) <= MOST_WORDS else [*words[: MOST_WORDS // 2], "...", *words[-MOST_WORDS // 2 :]]
    )
    count = "1 word is" if len(words) == 1 else f"{len(words)} words are"
    return f'at {start:.1f} s, {count} unspoken, and left out: "{" ".join(shown)}".'


def _gravity(mismatch: Mismatch) -> float:
    return _seconds(mismatch.end - mismatch.start) + len(mismatch.text.split())


def _seconds(ticks: int) -> float:
    return round(ticks / TICKS_PER_SECOND, 3)
