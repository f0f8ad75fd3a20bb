"""A model with all that belongs to it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.base.config import Config
from robustam_cli.features.pipeline import FeaturePipeline, Step
from robustam_cli.features.settings import MODULES
from robustam_cli.features.voices import KEY, Normaliser
from robustam_cli.hmm.hmmset import HmmSet, knows_zeros
from robustam_cli.hmm.scorer import Scorer

if TYPE_CHECKING:
    from robustam_cli.hmm.growth import Growth
    from robustam_cli.hmm.habits import Habits
    from robustam_cli.hmm.priors import Priors
    from robustam_cli.hmm.size_curve import SizeCurve
    from robustam_cli.hmm.trees import Forest
    from robustam_cli.language.usage import Usage
    from robustam_cli.model.recipe import Recipe


@dataclass(frozen=True, eq=False)
class Model:
    """Whoever holds one can turn audio into its features, and score those."""

    hmms: HmmSet
    config: Config = field(default_factory=Config)
    forest: Forest | None = None
    priors: Priors | None = None
    folder: Path | None = None  # that it was loaded from
    growth: Growth | None = None
    curve: SizeCurve | None = None  # of its trees
    steps: tuple[Step, ...] = ()  # that follow the front end of `config`
    habits: Habits | None = None  # of the people who corrected its boundaries
    pack: Path | None = None  # that `folder` was unpacked from
    usage: Usage | None = None  # of pronunciations and pauses in its training speech

    def __post_init__(self) -> None:
        if self.pack:  # A job on another machine needs a copy of its own.
            from robustam_cli.model.pack import unpacked

            object.__setattr__(self, "folder", unpacked(self.pack))

    @property
    def normaliser(self) -> Normaliser | None:
        return next((step for step in self.steps if isinstance(step, Normaliser)), None)

    @cached_property
    def features(self) -> FeaturePipeline:
        if not self.normaliser and self.config.flag(KEY, False, "HPARM"):
            raise self.config.error(
                KEY,
                "needs the file `normaliser`, which is read only from a model directory. Give the whole "
                "directory to one of robustam's own commands; or for a new model, remove this setting.",
                "HPARM",
            )
        return FeaturePipeline(
            self.config,
            self.hmms.source_kind,
            self.hmms.dims,
            self.steps,
            fills_zeros=self.config.flag("FILLZEROS", not knows_zeros(self.hmms), MODULES),
            projection=self.hmms.input_transform,
        )

    @cached_property
    def scorer(self) -> Scorer:
        """For a model that `auto` has adapted, this has the speaker's transform, which `hmms` only approach."""
        if not self.folder:
            return Scorer(self.hmms)
        from robustam_cli.model.derived import read_scorer

        return read_scorer(self.folder, self.hmms)

    @cached_property
    def canonical(self) -> HmmSet | None:
        """The adaptively trained twin that `train --sat` left, if there is one."""
        from robustam_cli.model.derived import read_canonical

        return read_canonical(self.folder, self.hmms) if self.folder else None

    @cached_property
    def recipe(self) -> Recipe | None:
        """What `train --best` chose, if that made the model."""
        from robustam_cli.model.recipe import FILE, read_recipe

        return read_recipe(self.folder / FILE) if self.folder and (self.folder / FILE).exists() else None
