"""The mean and variance of every frame, as HCompV finds them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.hmm.moments import Gaussian, Moments
from robustam_cli.passes.runner import Job, Runner


@dataclass(frozen=True, eq=False)
class Measuring(Job[Moments]):
    title = "flat"
    sums = True

    features: FeaturePipeline
    kind: ParameterKind  # and `dims`, of the file `first`, which all must match
    dims: int
    first: str

    def run(self, runner: Runner) -> Iterator[tuple[int, Moments]]:
        read = runner.reader(self.features, self.corpus)

        def moments_of(utterance: Utterance) -> Moments:
            features = read(utterance)
            if (features.kind, features.frames.shape[1]) != (self.kind, self.dims):
                raise InputError(
                    f"holds {features.frames.shape[1]} dimensions of {features.kind}, but {self.first} "
                    f"holds {self.dims} of {self.kind}. Make all the features with one configuration.",
                    utterance.path,
                )
            return Moments.of_frames(features.frames)

        parts = ordered_map(moments_of, self.corpus.utterances, runner.threads, "Measuring")
        yield 0, sum(parts, Moments(np.zeros(1 + 2 * self.dims)))


def global_gaussian(
    corpus: Corpus, features: FeaturePipeline, runner: Runner
) -> tuple[Gaussian, ParameterKind, Tally]:
    utterance = corpus.utterances[0]
    first = runner.reader(features, corpus)(utterance)
    [(_, moments)] = runner.run(
        Measuring(corpus, features, first.kind, first.frames.shape[1], utterance.path)
    )
    gaussian = moments.estimate()
    if (constant := np.flatnonzero(gaussian.variance <= 1e-10 * gaussian.mean**2 + 1e-30)).size:
        raise InputError(
            f"dimension {constant[0] + 1} of the features never varies, so no Gaussian fits it. "
            "Check that the recordings are not silent."
        )
    tally = Tally(len(corpus.utterances), int(moments.count), float(moments.log_likelihood(gaussian)))
    return gaussian, first.kind, tally
