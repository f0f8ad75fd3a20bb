"""From a recording or a parameter file to the frames that a model takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.audio import Audio
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.normalisation import Normalisation
from robustam_cli.features.reader import FeatureReader, Levels, Tap
from robustam_cli.features.settings import target_kind


class Step(Protocol):
    """A transform of one utterance's features. It is a frozen dataclass, so that a job can be given it."""

    def apply(self, features: Features, speaker: str, name: str) -> Features:
        """`name` is that of the utterance's file, as masks see it."""


@dataclass(frozen=True)
class FeaturePipeline:
    """A front end, and then steps. Threads may share one.

    The front end is HTK's, so it also takes the differences and removes the mean that TARGETKIND asks for.
    If the configuration names files of means or variances, the first step applies those instead.
    `kind` and `dims` are what a model expects at the end, if there is a model yet.
    """

    config: Config
    kind: ParameterKind | None = None
    dims: int | None = None
    steps: tuple[Step, ...] = ()

    def __post_init__(self) -> None:
        normalisation = Normalisation.of(self.config, target_kind(self.config) or self.kind)
        if normalisation and normalisation not in self.steps:
            object.__setattr__(self, "steps", (normalisation, *self.steps))
        _ = self.front_end  # The faults of the settings show before any work.

    @cached_property
    def front_end(self) -> FeatureReader:
        own = [step for step in self.steps if isinstance(step, Normalisation)]  # These keep the kind.
        kind = self.kind if len(own) == len(self.steps) else None
        return FeatureReader(self.config, kind, bool(self.dims), keeps_mean=any(step.means for step in own))

    def read(self, utterance: Utterance, speaker: str | None = None, tap: Tap | None = None) -> Features:
        """`tap` sees the samples on their way in. An utterance with no known speaker is its own."""
        return self.finished(self.front_end.read(utterance, tap), speaker or utterance.name, utterance)

    def read_known(self, utterances: Sequence[Utterance]) -> list[Features | None]:
        """What the core can read at once. Each None is left for `read`, and so is everything if there are steps."""
        return [each and each[0] for each in self.measure_known(utterances, 0)]

    def measure_known(
        self, utterances: Sequence[Utterance], near_peak: float
    ) -> list[tuple[Features, Levels] | None]:
        """The same, with the levels of the audio."""
        if self.steps:
            return [None] * len(utterances)
        found = self.front_end.read_known(utterances, near_peak)
        return [each if each and self.dims in (None, each[0].frames.shape[1]) else None for each in found]

    def analyse(self, audio: Audio, name: str, speaker: str | None = None) -> Features:
        """The same for samples in memory, which messages call `name`."""
        return self.finished(
            self.front_end.analyse(audio, name), speaker or name, Utterance(name, name, name)
        )

    def finished(self, features: Features, speaker: str, utterance: Utterance) -> Features:
        """What the front end gave, after the steps."""
        for step in self.steps:
            features = step.apply(features, speaker, utterance.logical)
        if self.dims is not None and features.frames.shape[1] != self.dims:
            raise InputError(
                f"gives {features.frames.shape[1]} values a frame as {features.kind}, but {self.dims} are "
                "expected. Make the features with the model's configuration (see NUMCEPS and NUMCHANS).",
                utterance.path,
            )
        return features
