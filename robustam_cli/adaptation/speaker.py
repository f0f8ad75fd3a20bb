"""Adapting to a speaker, on their transcripts or on hypotheses. `auto` is the same steps wherever it is asked for."""

import logging
from dataclasses import replace

from robustam_cli.adaptation.adapter import Adapter, Estimate
from robustam_cli.adaptation.cmllr import NORMALISER
from robustam_cli.adaptation.method import CannotAdapt, Method
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import total
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.loop import first_pass
from robustam_cli.passes.runner import Runner
from robustam_cli.search.decoder import Decoder

log = logging.getLogger(__name__)

FOLDS = 5


class SpeakerAdapter:
    """A `normalised` method first finds a CMLLR transform, and then adapts the Gaussians to the transformed frames.

    With the `canonical` model of SAT, it is that which is adapted. One adapter serves many threads.
    """

    def __init__(self, model: Model, method: Method, canonical: HmmSet | None = None) -> None:
        self._model, self._unadapted = model, Scorer(model.hmms)
        self._adapter = Adapter(canonical or model.hmms, method)
        self._normaliser = Adapter(canonical or model.hmms, NORMALISER) if method.normalised else None
        self.method = self._adapter.method

    def supervised(self, speech: Pass, runner: Runner) -> Estimate:
        if not self._normaliser:
            return self._adapter.from_speech(speech, runner, self._unadapted)
        first = self._normaliser.from_speech(speech, runner, self._unadapted)
        if not first.scorer:
            return first
        return self._adapter.from_speech(speech, runner, first.scorer, first.scorer)._replace(
            tally=first.tally
        )

    def unsupervised(self, corpus: Corpus, decoder: Decoder, runner: Runner) -> dict[Utterance, Scorer]:
        """The scorer for each utterance. Raises `CannotAdapt`."""
        speech, normalised = self._hypothesised(corpus, self._unadapted, decoder, runner), None
        if self._normaliser:
            normalised = scorer_of(self._normaliser.from_speech(speech, runner, self._unadapted))
            # Better hypotheses are worth a further decoding.
            speech = self._hypothesised(corpus, normalised, decoder, runner)
            normalised = scorer_of(self._normaliser.from_speech(speech, runner, normalised))
        scorers = self._held_out(speech, normalised, runner) if self.method.memorises else {}
        if others := [utterance for utterance in corpus.utterances if utterance not in scorers]:
            scorer = normalised or scorer_of(self._adapter.from_speech(speech, runner, self._unadapted))
            scorers |= dict.fromkeys(others, scorer)
        return scorers

    def _hypothesised(self, corpus: Corpus, scorer: Scorer, decoder: Decoder, runner: Runner) -> Pass:
        return Pass(
            corpus, self._model, first_pass(self._model, corpus, scorer, decoder, runner), progress=""
        )

    def _held_out(self, speech: Pass, normalised: Scorer | None, runner: Runner) -> dict[Utterance, Scorer]:
        """No utterance is scored by Gaussians that have seen it, since those would have learnt its errors.

        An utterance whose other folds give no estimate is left out.
        """
        utterances = speech.corpus.utterances
        folds = [utterances[start::FOLDS] for start in range(min(FOLDS, len(utterances)))]
        if len(folds) < 2:
            return {}
        speech = replace(speech.grouped(folds), transforms=normalised or self._unadapted, parents=normalised)
        parts = [statistics for _, statistics in runner.run(speech)]
        scorers: dict[Utterance, Scorer] = {}
        for index, fold in enumerate(folds):
            if scorer := self._adapter.from_statistics(
                total(parts[:index] + parts[index + 1 :]), normalised
            ).scorer:
                scorers |= dict.fromkeys(fold, scorer)
        return scorers


def scorer_of(estimate: Estimate) -> Scorer:
    if estimate.scorer is None:
        raise CannotAdapt(estimate.reason)
    return estimate.scorer


def warn_unadapted(speaker: str, reason: str) -> None:
    log.warning("speaker %s keeps the unadapted model: %s", speaker, reason)


def enrolling(model: Model, method: Method) -> SpeakerAdapter:
    """It adapts the adaptively trained twin, if the method can use one."""
    return SpeakerAdapter(model, method, model.canonical if method.normalised else None)
