"""Change detection as in Watanabe and Nakamura, §5. A score is ΔL in nats, and a boundary is a score of 0 or more."""

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.qualifiers import converter
from robustam_cli.features.settings import Differences
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.residuals import Residuals
from robustam_cli.online import bic, macros, pbc
from robustam_cli.online.criteria import Bic, Sound
from robustam_cli.online.predictors import Predictor
from robustam_cli.online.segment import FEWEST_FRAMES, Arrays, Attribution, Segment
from robustam_cli.online.turns import TurnFinder


class PublishedBic(Bic):
    THRESHOLD = 0.0

    def score(self, first: Sound, second: Sound) -> float:
        return bic.gain(first.scatter, second.scatter) - bic.penalty(first.scatter, second.scatter)


class PublishedPbc(PublishedBic):
    """It runs Eq. 9 itself, so that it serves every method. Its posterior is about the unadapted means."""

    def __init__(self, model: HmmSet, predictor: Predictor, threshold: float | None = None) -> None:
        super().__init__(threshold)
        self._predictor = predictor
        self._means: Array = np.zeros(model.means.shape)
        self._r: Array = np.full(model.gaussians, macros.FIRST_PRECISION)

    def score(self, first: Sound, second: Sound) -> float:
        """Each call takes `first` into the posterior, so a stream's pairs must come in order."""
        assert first.residuals and second.residuals
        alone, joined = map(self._free_energy, (first.residuals, first.residuals.joined(second.residuals)))
        self._update(first.residuals)
        return alone + self._free_energy(second.residuals) - joined + super().score(first, second)

    def saved(self) -> Arrays:
        return {"means": self._means, "r": self._r}

    def restore(self, saved: Arrays) -> None:
        self._means, self._r = saved["means"], saved["r"]

    def _biases(self, residuals: Residuals) -> Array:
        return self._predictor.biases(residuals.shifted(self._means[residuals.gaussians]))

    def _free_energy(self, residuals: Residuals) -> float:
        seen, predicted = residuals.gaussians, self._means + self._biases(residuals)
        r = macros.predicted_precision(self._r[seen], macros.SYSTEM_PRECISION)
        return pbc.free_energy(residuals.shifted(predicted[seen]), r)

    def _update(self, residuals: Residuals) -> None:
        occupancy, sums = np.zeros(self._r.shape), np.zeros(self._means.shape)
        occupancy[residuals.gaussians], sums[residuals.gaussians] = residuals.occupancy, residuals.sums
        self._means, self._r = macros.fast_update(
            self._means, self._r, self._biases(residuals), occupancy, sums, macros.SYSTEM_PRECISION
        )


class PublishedTurnFinder(TurnFinder):
    """BIC sees the cepstra with their differences, and PBC the model's features as they are. Little is screened."""

    def guess(self, segment: Segment) -> Attribution:
        return Attribution(0, False, None, {})

    def place(self, segment: Segment, residuals: Residuals | None = None) -> Attribution:
        return super().place(_with_differences(segment)._replace(removed=None), residuals)

    def fault_of(self, segment: Segment) -> str | None:
        if len(segment.cepstra) < FEWEST_FRAMES:
            return "it is too short"
        return self.misfit(_with_differences(segment))


def _with_differences(segment: Segment) -> Segment:
    static, dynamic = ParameterKind("USER", frozenset()), ParameterKind("USER", frozenset("DA"))
    convert = converter(static, segment.cepstra.shape[1], dynamic, Differences((2, 2, 2), simple=False))
    assert convert
    return segment._replace(cepstra=convert(np.ascontiguousarray(segment.cepstra, np.float32)))
