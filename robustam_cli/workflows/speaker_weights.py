"""Adaptation by interpolation: each speaker gets their own weights for a model's sources."""

import logging

from robustam_cli.corpus.corpus import Corpus
from robustam_cli.interpolation.em import fit_weights
from robustam_cli.interpolation.evidence import SourceScorer
from robustam_cli.model.directory import Model
from robustam_cli.model.interpolated import load_interpolated
from robustam_cli.passes.by_speaker import QuietTally
from robustam_cli.search.acoustics import Acoustics, Voices
from robustam_cli.search.decoder import Decoder
from robustam_cli.search.forced import Beam, ForcedSearch
from robustam_cli.workflows.adapt import warn_unadapted

log = logging.getLogger(__name__)


class SpeakerWeights:
    """A listener that finds the weights from a first pass, shrunk towards the model's own."""

    def __init__(self, model: Model, corpus: Corpus, decoder: Decoder | None, beam: Beam) -> None:
        self._model = load_interpolated(model)
        sources = [Acoustics(self._model.source(index)) for index in range(len(self._model.overall))]
        self._scorer = SourceScorer(model.hmms, sources, ForcedSearch(model.hmms, corpus, beam), decoder)

    def __call__(self, name: str, own: Corpus) -> Voices:
        evidence = self._scorer.evidence(own, QuietTally(), "")
        if len(evidence.states):
            weights = fit_weights(evidence.log_densities, self._model.overall).weights
            log.debug("Speaker %s has the weights %s", name, " ".join(f"{w:.3f}" for w in weights))
            acoustics = Acoustics(self._model.reweighted(weights))
        else:
            warn_unadapted(name, "there is no usable speech")
            acoustics = Acoustics(self._model.hmms)
        return lambda _: acoustics
