"""Following the turns of a stream: where they change, and which are of a voice that was heard before."""

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.utterance import Label
from robustam_cli.hmm.residuals import Residuals
from robustam_cli.online import bic
from robustam_cli.online.criteria import Bic, Sound
from robustam_cli.online.segment import Arrays, Attribution, Segment, fault_of

MOST_VOICES = 24  # that are remembered; the one heard longest ago is forgotten
SUSPECTED_CHANGE = 7.0  # nats a frame, as `bic.distance` counts them
SAME_VOICE = 4.5


class TurnFinder:
    """Each utterance is compared with the one before it, so no score depends on the threshold."""

    def __init__(self, criterion: Bic) -> None:
        self.criterion = criterion
        self._voices: dict[int, Array] = {}  # the `_scatters` of each, the latest last
        self._count = 0  # of all voices so far
        self._last: Sound | None = None

    def guess(self, segment: Segment) -> Attribution:
        """Where the segment will probably go, judged before it is decoded."""
        scatters = _scatters(segment)
        change = self._last is not None and bic.distance(self._last.scatter, scatters[0]) > SUSPECTED_CHANGE
        return self._attribution(scatters, change, None)

    def place(self, segment: Segment, residuals: Residuals | None = None) -> Attribution:
        scatters = _scatters(segment)
        if residuals and segment.removed is not None:
            residuals = residuals.shifted(-segment.removed)
        sound = Sound(scatters[0], residuals)
        score = self.criterion.score(self._last, sound) if self._last else None
        attribution = self._attribution(
            scatters, score is not None and score >= self.criterion.threshold, score
        )
        self._voices[attribution.voice] = self._voices.pop(attribution.voice, 0) + scatters
        if len(self._voices) > MOST_VOICES:
            del self._voices[next(iter(self._voices))]
        self._last, self._count = sound, max(self._count, attribution.voice)
        return attribution

    def fault_of(self, segment: Segment) -> str | None:
        """Why the segment must not be placed, if it must not."""
        return self.misfit(segment) or fault_of(segment)

    def misfit(self, segment: Segment) -> str | None:
        if self._last and len(self._last.scatter) != segment.cepstra.shape[1] + 1:
            return "its features are of another kind than those before it"
        return None

    def saved(self) -> Arrays:
        if self._last is None:
            return {}
        return {
            "voices": np.array(list(self._voices)),
            "scatters": np.array(list(self._voices.values())),
            "count": np.array(self._count),
            "last": self._last.scatter,
            **(self._last.residuals._asdict() if self._last.residuals else {}),
        }

    def restore(self, saved: Arrays) -> None:
        if saved:
            self._voices = dict(zip(saved["voices"].tolist(), saved["scatters"], strict=True))
            self._count = int(saved["count"])
            self._last = Sound(saved["last"], Residuals(*(saved[name] for name in Residuals._fields)))

    def _attribution(self, scatters: Array, change: bool, score: float | None) -> Attribution:
        if self._voices and not change:
            return Attribution(next(reversed(self._voices)), False, score, {})
        distances = {voice: bic.distance(own[1], scatters[1]) for voice, own in self._voices.items()}
        earlier = [(bic.distance(own[0], scatters[0]), voice) for voice, own in self._voices.items()][:-1]
        return Attribution(min([(SAME_VOICE, self._count + 1), *earlier])[1], change, score, distances)


def _scatters(segment: Segment) -> Array:
    """Of the cepstra as they are, and less their mean, which is all that a channel changes."""
    cepstra = segment.cepstra.astype(float)
    return np.array([bic.scatter_of(cepstra), bic.scatter_of(cepstra - cepstra.mean(axis=0))])


def extend_turns(turns: list[Label], segment: Segment, attribution: Attribution | None) -> None:
    """A segment that could not be placed belongs to a turn only if that goes on after it."""
    if attribution and turns and not attribution.change:
        turns[-1] = turns[-1]._replace(end=segment.end)
    elif attribution:
        turns.append(Label(f"voice{attribution.voice}", segment.start, segment.end))
