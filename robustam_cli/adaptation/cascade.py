"""Enrolling a speaker by `auto`: CMLLR, folded into the Gaussians, and then SMAPLR and SMAP."""

from robustam_cli.adaptation.adapter import Adapter, Estimate, Speech
from robustam_cli.adaptation.cmllr import NORMALISER, in_model_space
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.transforms import Adapted, Transform
from robustam_cli.search.acoustics import Acoustics


class Cascade:
    """Its result is an ordinary model. With the `canonical` model of SAT, it starts from that."""

    def __init__(self, adapter: Adapter, canonical: HmmSet | None) -> None:
        self._adapter, self._normaliser = adapter, Adapter(canonical or adapter.model, NORMALISER)

    def from_speech(self, speech: Speech) -> Estimate:
        method, first = self._adapter.method, self._normaliser.from_speech(speech, self._adapter.unadapted)
        if not isinstance(first.result, Transform):
            return first
        start = in_model_space(self._normaliser.model, first.result)
        adapted = Adapted(self._normaliser.model, first.result)
        for _ in range(method.passes):
            adapted = Adapted(start).then(method.estimate(start, speech.gather(Acoustics(*adapted))))
        return first._replace(result=adapted.model)
