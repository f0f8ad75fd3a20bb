"""What a transcript competes with: a pause, and speech of any kind."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.features.loudness import static_columns
from robustam_cli.hmm.context import Context
from robustam_cli.hmm.hmmset import LOG_2PI, HmmSet, pause_states
from robustam_cli.hmm.moments import Moments, implied_state_moments, variance_floor
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.kernels import core

# Free to take any phone, garbage would beat the true words. So in each frame it pays this share of what a wrong
# phone loses on average, and no fewer nats than the least.
GARBAGE_SHARE, LEAST_GARBAGE_COST = 0.25, 2.0
STRANGE = 15.0  # nats below a usual pause
FAINT = 30.0  # dB below the loudest frame
BIAS_ROUNDS = 2


class Classes(NamedTuple):
    """A model's states, grouped by their phone and their place in it."""

    of_states: Array
    pauses: Array  # the states of silence

    @classmethod
    def of(cls, model: HmmSet) -> "Classes":
        numbers: dict[tuple[str, int], int] = {}
        of_states = [-1] * model.states
        for name, states in zip(model.hmm_names, model.hmm_states, strict=True):
            phone = Context.parse(name).phone
            for position, state in enumerate(states):
                if of_states[state] < 0:
                    of_states[state] = numbers.setdefault((phone, position), len(numbers))
        return cls(np.maximum(of_states, 0), np.flatnonzero(pause_states(model)).astype(np.int32))


class Background:
    """One Gaussian for each class of states, as this scorer's speaker says them."""

    def __init__(self, scorer: Scorer, classes: Classes) -> None:
        self._scorer, self._classes = scorer, classes
        self._model = model = scorer.folded()
        states = implied_state_moments(model, np.ones(model.states))
        pooled = Moments(sum_by(classes.of_states, states.values, classes.of_states.max() + 1))
        means, variances = pooled.estimate(variance_floor(model))
        self._means, self._variances = means.astype(np.float32), variances.astype(np.float32)
        self._precisions = 1 / self._variances
        self._constants = -0.5 * (np.log(variances).sum(axis=1) + model.dims * LOG_2PI)
        self._is_pause = np.isin(np.arange(len(means)), classes.of_states[classes.pauses])
        self._cost = max(GARBAGE_SHARE * _contrast(means, variances), LEAST_GARBAGE_COST)
        self.scale = 2 / self._cost**0.5  # brings its scores towards those of a usual model
        sharpest = np.where(self._is_pause, self._constants, -np.inf).argmax()
        self.pause = self._means[sharpest]  # a typical frame

    def is_quieter(self, state: int, other: int) -> bool:
        """Whether its sound is more like a pause."""
        statics = static_columns(self._model.kind, self._model.dims)
        own = self._means[self._classes.of_states[[state, other]], :statics]
        distances = ((own - self.pause[:statics]) ** 2 * self._precisions[:, :statics].mean(axis=0)).sum(
            axis=1
        )
        return bool(distances[0] < distances[1])

    def scores(self, frames: Array, levels: Array | None = None) -> Array:
        """[frames, 3]: as a pause, as garbage, and as any sound.

        A frame of a faint level is as good a pause as it is garbage.
        """
        scores = np.empty((len(frames), 3), np.float32)
        pause, garbage, sound = scores.T
        sound[:] = self._any.score_blocks(frames, np.zeros(1, np.int32)).ravel()[: len(frames)]
        pause[:] = sound - 100
        if len(self._classes.pauses):
            blocks = self._scorer.mixtures.score_blocks(self._scorer.observe(frames), self._classes.pauses)
            pause[:] = blocks.max(axis=1).ravel()[: len(frames)]
        np.maximum(pause, sound - self._cost, out=garbage)
        if levels is not None and len(levels):
            np.copyto(pause, garbage, where=levels < levels.max() - FAINT)
        return scores

    def are_strange(self, frames: Array) -> Array:
        """Whether each is unlike the model's pauses."""
        pause, _, sound = self.scores(frames).T
        usual = self._constants[self._is_pause].max(initial=-np.inf) - frames.shape[1] / 2
        return pause < np.maximum(sound - self._cost, usual - STRANGE)

    def levelled(self, frames: Array, steady: Array) -> Array:
        """With the constant taken from their static part that makes their speech likeliest.

        This undoes what long or strange pauses did to the mean that the front end removed.
        """
        statics = static_columns(self._model.kind, frames.shape[1])
        sample = frames[~steady][::2]
        bias = np.zeros(frames.shape[1], np.float32)
        if len(sample) < 20:
            return frames.copy()
        if self._model.kind.has("Z") and steady.any():
            bias[:statics] = (sample.mean(axis=0) - self._means[~self._is_pause].mean(axis=0))[:statics]
        for _ in range(BIAS_ROUNDS):
            blocks = self._each.score_blocks(sample - bias, np.arange(len(self._means), dtype=np.int32))
            best = blocks.argmax(axis=1).ravel()[: len(sample)]
            weights = self._precisions[best] * np.where(self._is_pause[best], 0.01, 1)[:, None]
            bias[:statics] = (((sample - self._means[best]) * weights).sum(axis=0) / weights.sum(axis=0))[
                :statics
            ]
        return frames - bias

    @cached_property
    def _any(self) -> core.Mixtures:
        return self._mixtures([0, len(self._means)])

    @cached_property
    def _each(self) -> core.Mixtures:
        return self._mixtures(list(range(len(self._means) + 1)))

    def _mixtures(self, offsets: list[int]) -> core.Mixtures:
        count, dims = self._means.shape
        return core.Mixtures(
            self._means,
            self._variances,
            np.ones((1, dims), bool),
            np.arange(count, dtype=np.int32),
            np.zeros(count),
            np.zeros(count, np.int32),
            np.array(offsets, np.int32),
            np.ones((len(offsets) - 1, 1), np.float32),
        )


def _contrast(means: Array, variances: Array) -> float:
    """The mean Kullback-Leibler divergence between two of these Gaussians."""
    spread = means.var(axis=0) + (means - means.mean(axis=0)) ** 2 + variances.mean(axis=0)
    return float(0.5 * (spread / variances - 1).sum(axis=1).mean())
