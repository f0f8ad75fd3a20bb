"""From a recording or a parameter file to the frames that a model takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.audio import Audio
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.normalisation import Normalisation
from robustam_cli.features.projection import Projection, Splice
from robustam_cli.features.reader import FeatureReader, Levels, Tap
from robustam_cli.features.settings import MODULES, splice_context, target_kind, unspliced
from robustam_cli.features.voices import Normaliser
from robustam_cli.features.zeros import filled

USUAL_WINDOW = 250_000  # ticks


class Step(Protocol):
    """A transform of one utterance's features. It is a frozen dataclass, so that a job can be given it."""

    def apply(self, features: Features, speaker: str, name: str) -> Features:
        """`name` is that of the utterance's file, as masks see it."""


@dataclass(frozen=True)
class FeaturePipeline:
    """A front end, and then steps. Threads may share one.

    The front end is HTK's, so it also takes the differences and removes the mean that TARGETKIND asks for.
    If the configuration names files of means or variances, the first step applies those instead.
    After the steps, frames are spliced if SPLICE is set, and last comes the model's `projection`.
    If there is a model yet, it expects `kind` before that and `dims` after it.
    """

    config: Config
    kind: ParameterKind | None = None
    dims: int | None = None
    projection: Projection | None = field(default=None, kw_only=True)
    steps: tuple[Step, ...] = ()
    fills_zeros: bool = False  # see `features.zeros`

    def __post_init__(self) -> None:
        normalisation = Normalisation.of(self.config, target_kind(unspliced(self.config)) or self.kind)
        if normalisation and normalisation not in self.steps:
            object.__setattr__(self, "steps", (normalisation, *self.steps))
        _ = self.front_end  # The faults of the settings show before any work.

    @cached_property
    def front_end(self) -> FeatureReader:
        # These keep the kind.
        own = [step for step in self.steps if isinstance(step, Normalisation | Normaliser)]
        kind = self.kind if len(own) == len(self.steps) and not self._splice else None
        keeps_mean = any(step.centres if isinstance(step, Normaliser) else step.means for step in own)
        early = None if self.steps or self._splice else self.projection
        config = unspliced(self.config)
        return FeatureReader(config, kind, bool(self.dims), keeps_mean, self._takes_spliced, early)

    @cached_property
    def _splice(self) -> tuple[Step, ...]:
        return (Splice(context),) if (context := splice_context(self.config)) else ()

    @cached_property
    def _takes_spliced(self) -> bool:
        """Whether a file of USER features must be one that `feats` has spliced already."""
        analysed = target_kind(unspliced(self.config))
        return bool(self._splice and analysed and analysed.base != "USER")

    @property
    def has_steps(self) -> bool:
        """Whether anything follows the front end."""
        return bool(self.steps or self._splice or self.projection)

    def unnormalised(self) -> "FeaturePipeline":
        """What a normaliser of speakers is given: the front end's frames, with their mean."""
        config = unspliced(self.config)
        kind = target_kind(config) or self.kind
        plain = Config.of(TARGETKIND=kind.without("Z")) if kind else Config()
        return replace(self, config=config | plain, kind=None, dims=None, projection=None, steps=())

    def read(self, utterance: Utterance, speaker: str | None = None, tap: Tap | None = None) -> Features:
        """`tap` sees the samples on their way in. An utterance with no known speaker is its own."""
        features = self._filled(self.front_end.read(utterance, tap))
        return self.finished(features, speaker or utterance.name, utterance)

    def read_known(self, utterances: Sequence[Utterance]) -> list[Features | None]:
        """What the core can read at once. Each None is left for `read`, and so is everything if there are steps."""
        return [each and each[0] for each in self.measure_known(utterances, 0)]

    def measure_known(
        self, utterances: Sequence[Utterance], near_peak: float
    ) -> list[tuple[Features, Levels] | None]:
        """The same, with the levels of the audio."""
        if self.has_steps:
            return [None] * len(utterances)
        found = self.front_end.read_known(utterances, near_peak)
        return [each if each and self.dims in (None, each[0].frames.shape[1]) else None for each in found]

    def analyse(self, audio: Audio, name: str, speaker: str | None = None) -> Features:
        """The same for samples in memory, which messages call `name`."""
        features = self._filled(self.front_end.analyse(audio, name))
        return self.finished(features, speaker or name, Utterance(name, name, name))

    def lag(self, period: float) -> int:
        """The ticks by which a frame is later than HTK dates it, since it stands for the middle of its window."""
        window = self.config.number("WINDOWSIZE", None, MODULES)
        if window is None and "TARGETRATE" not in self.config and self.kind and self.kind.base == "USER":
            return 0
        return max(0, round(((window or USUAL_WINDOW) - period) / 2))

    def _filled(self, features: Features) -> Features:
        """The core reads no file that needs this."""
        return filled(features, self.config) if self.fills_zeros else features

    def finished(self, features: Features, speaker: str, utterance: Utterance) -> Features:
        """What the front end gave, after the steps."""
        is_spliced = self._takes_spliced and features.kind.base == "USER"
        for step in () if is_spliced else (*self.steps, *self._splice):
            features = step.apply(features, speaker, utterance.logical)
        if self.projection:
            features = self.projection.apply(features, speaker, utterance.path)
        if self.dims is not None and features.frames.shape[1] != self.dims:
            raise InputError(
                f"gives {features.frames.shape[1]} values a frame as {features.kind}, but {self.dims} are "
                "expected. Make the features with the model's configuration (see NUMCEPS and NUMCHANS).",
                utterance.path,
            )
        return features


def filling_pipeline(config: Config) -> FeaturePipeline:
    """For a model that is yet to be trained."""
    return FeaturePipeline(config, fills_zeros=config.flag("FILLZEROS", True, MODULES))
