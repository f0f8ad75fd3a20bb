"""The pass of discriminative training: what draws each Gaussian towards some frames, and away from others."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import Posteriors, Statistics
from robustam_cli.kernels import core
from robustam_cli.model.model import Model
from robustam_cli.passes.loop import search_each
from robustam_cli.passes.runner import Job, Runner
from robustam_cli.search.competitors import PhoneLattice, Rivals
from robustam_cli.search.speaker_transforms import SpeakerTransforms


class Objective(NamedTuple):
    name: str  # mmi or mpe
    acoustic_scale: float
    boost: float = 0.0  # what a path loses for each phone that it has right
    cancels: bool = True  # whether only the difference counts, where both sides have a state at a frame


@dataclass(eq=False)
class Contrast:
    numerator: Statistics
    denominator: Statistics
    reference: Statistics  # Baum-Welch's own, of the transcripts
    log_posterior: float = 0.0  # of the transcripts
    accuracy: float = 0.0  # the phones that are expected to be right, less those inserted
    phones: int = 0

    @classmethod
    def zeros(cls, model: HmmSet) -> "Contrast":
        return cls(Statistics.zeros(model), Statistics.zeros(model), Statistics.zeros(model))

    @property
    def sides(self) -> tuple[Statistics, Statistics, Statistics]:
        return self.numerator, self.denominator, self.reference

    @property
    def tally(self) -> Tally:
        return self.reference.tally

    def value(self, objective: str) -> float:
        """For MMI a frame, and for MPE a phone."""
        if objective == "mpe":
            return self.accuracy / max(self.phones, 1)
        return self.log_posterior / max(self.tally.frames, 1)

    def merge(self, other: "Contrast") -> None:
        for own, others in zip(self.sides, other.sides, strict=True):
            own.merge(others)
        self.log_posterior += other.log_posterior
        self.accuracy += other.accuracy
        self.phones += other.phones


class Weighed(NamedTuple):
    """A weight for each phone. The first less the second is the gradient by its scaled log-likelihood."""

    numerator: Array
    denominator: Array
    reference: Array  # their posteriors in the transcript
    log_posterior: float
    accuracy: float


def weigh(rivals: Rivals, log_likelihoods: Array, objective: Objective) -> Weighed:
    of_phones, count = (
        objective.acoustic_scale * log_likelihoods - objective.boost * rivals.accuracies,
        len(rivals.phones),
    )
    _, right, numerator = _posteriors(rivals.numerator, of_phones)
    lattice = rivals.denominator
    scores, either, denominator = _posteriors(lattice, of_phones)
    gains = lattice.of_arcs(rivals.accuracies)
    reference, accuracy = rivals.numerator.of_phones(right, count), float(either @ gains)
    if objective.name == "mpe":
        gradient = lattice.of_phones(either * (lattice.paths().mean_gains(scores, gains) - accuracy), count)
        sides = np.maximum(gradient, 0), np.maximum(-gradient, 0)
    else:
        sides = reference, lattice.of_phones(either, count)
    return Weighed(*sides, reference, numerator - denominator, accuracy)


def _posteriors(lattice: PhoneLattice, of_phones: Array) -> tuple[Array, Array, float]:
    """The arcs' scores and posteriors, and the score of all paths."""
    scores, paths = lattice.log_probs + lattice.of_arcs(of_phones), lattice.paths()
    forward, backward = paths.forward(scores, True), paths.backward(scores, True)
    if not np.isfinite(forward[-1]):
        raise UnusableUtterance("its lattice gives some phone too few frames on every path; mark it again")
    return (
        scores,
        np.exp(forward[lattice.starts] + scores + backward[lattice.ends] - forward[-1]),
        forward[-1],
    )


class _Found(NamedTuple):
    sides: list[Posteriors]
    frames: Array
    weighed: Weighed
    spoken: int
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Contrasting(Job[Contrast]):
    """With `transforms`, it is the model of the transformed features that is trained."""

    title = "pass"
    sums = True

    model: Model
    rivals: Mapping[Utterance, Rivals | str]  # or why there are none
    objective: Objective
    transforms: SpeakerTransforms

    def run(self, runner: Runner) -> Iterator[tuple[int, Contrast]]:
        hmms, corpus = self.model.hmms, self.corpus

        def search(scorer: Scorer, utterance: Utterance, features: Features) -> _Found:
            if isinstance(rivals := self.rivals[utterance], str):
                raise UnusableUtterance(rivals)
            if rivals.phones[:, 2].max(initial=0) > len(features.frames):
                raise UnusableUtterance(
                    "its lattice is longer than its features; check that the two belong together"
                )
            frames = scorer.observe(features.frames)
            arcs = core.PhoneArcs(hmms.topology, scorer.mixtures, frames, rivals.phones)
            log_likelihoods = arcs.log_likelihoods()
            weighed, share = weigh(rivals, log_likelihoods, self.objective), corpus.share_of(utterance)
            weights, gradient = weighed[:3], weighed.numerator - weighed.denominator
            weights = (gradient, -gradient, weighed.reference) if self.objective.cancels else weights
            sides = [Posteriors(arcs.posteriors(share * each), scorer) for each in weights]
            said = weighed.reference > 0
            return _Found(
                sides, frames, weighed, rivals.spoken, float(weighed.reference[said] @ log_likelihoods[said])
            )

        sums, scorers = Contrast.zeros(hmms), self.transforms.scorers(hmms, corpus, runner.threads)
        for outcome in search_each(self.model, corpus, scorers, search, runner, "Accumulating"):
            if not (found := outcome.result):
                sums.tally.skipped.append((outcome.utterance.name, str(outcome.reason)))
                continue
            for statistics, posteriors in zip(sums.sides, found.sides, strict=True):
                statistics.add(found.frames, posteriors)
            sums.tally.log_likelihood += found.log_likelihood
            sums.log_posterior += found.weighed.log_posterior
            sums.accuracy += found.weighed.accuracy
            sums.phones += found.spoken
        yield 0, sums

    @property
    def by_speaker(self) -> bool:
        return True

    def on(self, part: Corpus) -> Self:
        return replace(self, corpus=part, rivals=part.own(self.rivals), transforms=self.transforms.on(part))


def contrast(job: Contrasting, runner: Runner) -> Contrast:
    """Skipped utterances are named, and too many fail the pass."""
    [(_, sums)] = runner.run(job)
    sums.tally.warn().check(job.corpus.max_skipped)
    return sums
