"""A model, as programs hold it."""

from pathlib import Path

from robustam_cli.api._inputs import AnyAudio, AnyPath, analysed
from robustam_cli.base.arrays import Array
from robustam_cli.hmm.io.origin import gaussians_digest
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.model import model as internal
from robustam_cli.model.directory import copy_model, load_model, save_canonical, save_derived, save_model
from robustam_cli.model.named import resolved


class Model:
    """An acoustic model with its front end. It comes from `load`, `train` or `adapt`, and never changes."""

    def __init__(
        self, stored: internal.Model, scorer: Scorer | None = None, origin: str | None = None
    ) -> None:
        self._stored, self._scorer, self._origin = stored, scorer or stored.scorer, origin

    @classmethod
    def load(cls, path: AnyPath) -> "Model":
        """From a model directory, a packed model or one MMF. "english" is the one that comes with the package."""
        return cls(load_model([resolved(Path(path))]))

    def save(self, folder: AnyPath) -> None:
        """As a model directory, which the commands and HTK's tools load."""
        stored, canonical = self._stored, self._stored.canonical
        if self._origin or self._scorer.transform:
            save_derived(Path(folder), stored, self._scorer, self._origin or gaussians_digest(stored.hmms))
        elif stored.folder:
            copy_model(stored.folder, stored, Path(folder))
        else:
            save_model(Path(folder), stored)
        save_canonical(Path(folder), stored, canonical)

    @property
    def states(self) -> int:
        return self._stored.hmms.states

    @property
    def gaussians(self) -> int:
        return self._stored.hmms.gaussians

    def features(self, audio: AnyAudio, rate: float | None = None) -> Array:
        """[frames, dims] float32: the frames that this model takes."""
        return analysed(self._stored.features, audio, rate).features.frames

    def __repr__(self) -> str:
        return f"<Model of {self.states} states and {self.gaussians} Gaussians>"
