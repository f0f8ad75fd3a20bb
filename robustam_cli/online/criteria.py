"""Do two stretches of speech differ? Each criterion gives a score, and a boundary is a score at its threshold."""

from typing import NamedTuple

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.gaussian_tree import GaussianTree, silence_gaussians
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.residuals import Residuals
from robustam_cli.online import bic, pbc
from robustam_cli.online.segment import Arrays


class Sound(NamedTuple):
    """What is kept of a stretch of speech, with its channel still in it."""

    scatter: Array
    residuals: Residuals | None = None  # about the unadapted model, if there is one


class Bic:
    """The score is the weight λ of the penalty at which ΔBIC is 0."""

    THRESHOLD = 2.8

    def __init__(self, threshold: float | None = None) -> None:
        self.threshold = self.THRESHOLD if threshold is None else threshold

    def score(self, first: Sound, second: Sound) -> float:
        return bic.gain(first.scatter, second.scatter) / bic.penalty(first.scatter, second.scatter)

    def saved(self) -> Arrays:
        return {}

    def restore(self, saved: Arrays) -> None:
        pass


class Pbc(Bic):
    """The free energy's gain, with BIC's as log p(m). The score is in nats a frame."""

    THRESHOLD = 4.0
    PRIOR_WEIGHT = 0.25

    def __init__(self, model: HmmSet, threshold: float | None = None) -> None:
        super().__init__(threshold)
        self._classes = GaussianTree.of_classes(silence_gaussians(model).astype(int))

    def score(self, first: Sound, second: Sound) -> float:
        assert first.residuals and second.residuals
        energy = pbc.gain(first.residuals, second.residuals, self._classes)
        prior = self.PRIOR_WEIGHT * bic.gain(first.scatter, second.scatter)
        return (energy + prior) / bic.effective_frames(first.scatter, second.scatter)
