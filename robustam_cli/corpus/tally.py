"""What a pass over data saw."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field

from robustam_cli.base.errors import InputError

log = logging.getLogger(__name__)

MAX_SKIPPED = 10.0  # per cent


@dataclass
class Tally:
    utterances: int = 0
    frames: int = 0
    log_likelihood: float = 0.0
    skipped: list[tuple[str, str]] = field(default_factory=list)  # utterance, reason
    itemised: dict[str, float] = field(
        default_factory=dict
    )  # per frame, by file, if a pass is asked for that

    @property
    def per_frame(self) -> float:
        return self.log_likelihood / max(self.frames, 1)

    @property
    def per_utterance(self) -> float:
        return self.log_likelihood / max(self.utterances, 1)

    def count(self, frames: int, log_likelihood: float) -> None:
        self.utterances += 1
        self.frames += frames
        self.log_likelihood += log_likelihood

    def skip(self, utterance: str, reason: str) -> None:
        log.warning("skipped %s: %s", utterance, reason)
        self.skipped.append((utterance, reason))

    def warn(self) -> "Tally":
        """Name the utterances that a pass left out without a word."""
        for utterance, reason in self.skipped:
            log.warning("skipped %s: %s", utterance, reason)
        return self

    def check(self, max_skipped: float = MAX_SKIPPED) -> None:
        """Fail if more than `max_skipped` per cent of the utterances were skipped, or all of them."""
        total = self.utterances + len(self.skipped)
        if self.skipped and (not self.utterances or 100 * len(self.skipped) > max_skipped * total):
            utterance, reason = self.skipped[0]
            raise InputError(
                f"{len(self.skipped)} of {total} utterances were skipped, the first being {utterance}: "
                f"{reason}\nMend or remove them" + (", or raise --max-skipped." if self.utterances else ".")
            )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.utterances + other.utterances,
            self.frames + other.frames,
            self.log_likelihood + other.log_likelihood,
            self.skipped + other.skipped,
            self.itemised | other.itemised,
        )

    def figures(self) -> dict[str, int | float]:
        return {
            "utterances": self.utterances,
            "skipped": len(self.skipped),
            "frames": self.frames,
            "loglike_per_frame": self.per_frame,
        }

    def __str__(self) -> str:
        return describe_pass(self.figures())


def describe_pass(figures: Mapping[str, float]) -> str:
    line = "{utterances} utterances used, {skipped} skipped, {frames} frames, log-likelihood per frame "
    return line.format(**figures) + f"{figures['loglike_per_frame']:.4f}"
