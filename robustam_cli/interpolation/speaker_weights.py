"""Adaptation by interpolation: each speaker gets their own weights for a model's sources."""

import logging

from robustam_cli.adaptation.method import CannotAdapt
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.interpolation.em import fit_weights
from robustam_cli.interpolation.evidence import gather_evidence
from robustam_cli.model.interpolated import load_interpolated
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.loop import first_pass
from robustam_cli.passes.runner import Runner
from robustam_cli.search.decoder import Decoder

log = logging.getLogger(__name__)


class SpeakerWeights:
    """Finds the weights from a first pass, shrunk towards the model's own."""

    def __init__(self, model: Model) -> None:
        self._model, self._union = model, load_interpolated(model)
        self._sources = [Scorer(self._union.source(index)) for index in range(len(self._union.overall))]

    def unsupervised(self, corpus: Corpus, decoder: Decoder, runner: Runner) -> dict[Utterance, Scorer]:
        said = first_pass(self._model, corpus, self._model.scorer, decoder, runner)
        evidence, _ = gather_evidence(Pass(corpus, self._model, said, progress=""), self._sources, runner)
        if not len(evidence.states):
            raise CannotAdapt("there is no usable speech")
        weights = fit_weights(evidence.log_densities, self._union.overall).weights
        speaker = corpus.speaker_of(corpus.utterances[0])
        log.debug("Speaker %s has the weights %s", speaker, " ".join(f"{w:.3f}" for w in weights))
        return dict.fromkeys(corpus.utterances, Scorer(self._union.reweighted(weights)))
