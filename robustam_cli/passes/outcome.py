"""What a job gives for one utterance."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Utterance

Result = TypeVar("Result")


@dataclass(eq=False, slots=True)
class Outcome(Generic[Result]):
    """An utterance's result, or the `reason` why it has none."""

    utterance: Utterance
    result: Result | None = None
    frames: int = 0
    log_likelihood: float = 0.0
    reason: str | None = None
    features: Features | None = None


def counted(outcome: Outcome[Result], tally: Tally) -> Result | None:
    """The result, once it is in the tally. An utterance that has none is named."""
    if outcome.reason is not None:
        tally.skip(outcome.utterance.name, outcome.reason)
        return None
    tally.count(outcome.frames, outcome.log_likelihood)
    return outcome.result
