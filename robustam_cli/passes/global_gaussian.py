"""The mean and variance of every frame, as HCompV finds them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from robustam_cli.base.errors import InputError, UnusableUtterance
from robustam_cli.base.parallel import ordered_batches
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.hmm.moments import Gaussian, Moments
from robustam_cli.passes.runner import Job, Runner


@dataclass(eq=False)
class Measured:
    moments: Moments
    tally: Tally

    def merge(self, other: "Measured") -> None:
        self.moments, self.tally = self.moments + other.moments, self.tally + other.tally


@dataclass(frozen=True, eq=False)
class Measuring(Job[Measured]):
    title = "flat"
    sums = True

    features: FeaturePipeline
    kind: ParameterKind  # and `dims`, of the file `first`, which all must match
    dims: int
    first: str

    def run(self, runner: Runner) -> Iterator[tuple[int, Measured]]:
        read = runner.reader(self.features, self.corpus)

        def moments_of(utterance: Utterance, features: Features | UnusableUtterance) -> Moments | str:
            if isinstance(features, UnusableUtterance):
                return str(features)
            if (features.kind, features.frames.shape[1]) != (self.kind, self.dims):
                raise InputError(
                    f"holds {features.frames.shape[1]} dimensions of {features.kind}, but {self.first} "
                    f"holds {self.dims} of {self.kind}. Make all the features with one configuration.",
                    utterance.path,
                )
            return Moments.of_frames(features.frames)

        def measure(batch: Sequence[Utterance]) -> list[Moments | str]:
            return [*map(moments_of, batch, read.all(batch))]

        parts = chain.from_iterable(
            ordered_batches(measure, self.corpus.utterances, runner.threads, "Measuring")
        )
        total = Measured(Moments(np.zeros(1 + 2 * self.dims)), Tally())
        for utterance, part in zip(self.corpus.utterances, parts, strict=True):
            if isinstance(part, str):
                total.tally.skipped.append((utterance.name, part))
            else:
                total.moments += part
                total.tally.count(int(part.count), 0.0)
        yield 0, total


def global_gaussian(
    corpus: Corpus, features: FeaturePipeline, runner: Runner
) -> tuple[Gaussian, ParameterKind, Tally]:
    first, path = first_usable(corpus, features, runner)
    [(_, measured)] = runner.run(Measuring(corpus, features, first.kind, first.frames.shape[1], path))
    measured.tally.warn().check(corpus.max_skipped)
    gaussian = measured.moments.estimate()
    if (constant := np.flatnonzero(gaussian.variance <= 1e-10 * gaussian.mean**2 + 1e-30)).size:
        raise InputError(
            f"dimension {constant[0] + 1} of the features never varies, so no Gaussian fits it. "
            "Check that the recordings are not silent."
        )
    measured.tally.log_likelihood = float(measured.moments.log_likelihood(gaussian))
    return gaussian, first.kind, measured.tally


def first_usable(corpus: Corpus, features: FeaturePipeline, runner: Runner) -> tuple[Features, str]:
    read, tally = runner.reader(features, corpus), Tally()
    for utterance in corpus.utterances:
        try:
            return read(utterance), utterance.path
        except UnusableUtterance as reason:
            tally.skipped.append((utterance.name, str(reason)))
    tally.check()
    raise InputError("there are no utterances. List some.")
