"""From a recording or a parameter file to the frames that a model takes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.audio import Audio
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.reader import FeatureReader, Tap


class Step(Protocol):
    """A transform of one utterance's features. It is a frozen dataclass, so that a job can be given it."""

    def apply(self, features: Features, speaker: str) -> Features: ...


@dataclass(frozen=True)
class FeaturePipeline:
    """A front end, and then steps. Threads may share one.

    The front end is HTK's, so it also takes the differences and removes the mean that TARGETKIND asks for.
    `kind` and `dims` are what a model expects at the end, if there is a model yet.
    """

    config: Config
    kind: ParameterKind | None = None
    dims: int | None = None
    steps: tuple[Step, ...] = ()

    def __post_init__(self) -> None:
        _ = self.front_end  # The faults of the settings show before any work.

    @cached_property
    def front_end(self) -> FeatureReader:
        return FeatureReader(self.config, None if self.steps else self.kind, for_model=bool(self.dims))

    def read(self, utterance: Utterance, speaker: str | None = None, tap: Tap | None = None) -> Features:
        """`tap` sees the samples on their way in. An utterance with no known speaker is its own."""
        return self._finished(self.front_end.read(utterance, tap), speaker or utterance.name, utterance.path)

    def analyse(self, audio: Audio, name: str, speaker: str | None = None) -> Features:
        """The same for samples in memory, which messages call `name`."""
        return self._finished(self.front_end.analyse(audio, name), speaker or name, name)

    def _finished(self, features: Features, speaker: str, path: str) -> Features:
        for step in self.steps:
            features = step.apply(features, speaker)
        if self.dims is not None and features.frames.shape[1] != self.dims:
            raise InputError(
                f"gives {features.frames.shape[1]} values a frame as {features.kind}, but {self.dims} are "
                "expected. Make the features with the model's configuration (see NUMCEPS and NUMCHANS).",
                path,
            )
        return features
