"""The folder that `adapt` writes and --transforms reads: SPEAKER.xform, or a model directory SPEAKER/.

Adaptation to all the data at once gives `_all.xform`, or makes the folder itself a model directory.
"""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.names import as_file_name
from robustam_cli.base.output import remove, write_bytes, write_folder
from robustam_cli.base.text import composed
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.mmf_tokens import Tokens
from robustam_cli.hmm.io.origin import check_digest, gaussians_digest
from robustam_cli.hmm.io.regression_tree import format_regression_tree
from robustam_cli.hmm.io.transforms import TransformReader, format_transform
from robustam_cli.hmm.scorer import Scorer, transformed
from robustam_cli.hmm.transforms import FEATURES, Transform
from robustam_cli.model.derived import load_derived, read_scorer
from robustam_cli.model.directory import save_derived
from robustam_cli.model.model import Model

EVERYONE = "_all"
EXTENSION = "xform"
# HTK's files have no room for a model's digest, so it goes in the name of their base classes.
OUR_CLASSES = re.compile(r"model-([0-9a-f]{12})-[0-9a-f]{6}\.base")


def file_name(speaker: str) -> str:
    """A name that stays inside the folder, and does not make one speaker's result everyone's."""
    return (
        f"%{ord(speaker[0]):02X}{speaker[1:]}" if speaker in (EVERYONE, "hmmdefs") else as_file_name(speaker)
    )


class SpeakerWriter:
    """`tree` is the regression tree of the transforms, if the method makes any."""

    def __init__(self, folder: Path, base: Model, tree: GaussianTree | None) -> None:
        self.folder, self.base, self.tree = folder, base, tree
        self.digest = gaussians_digest(base.hmms)
        shape = hashlib.sha256(tree.parents.tobytes() + tree.holders.tobytes() if tree else b"")
        self._tree_name = f"model-{self.digest}-{shape.hexdigest()[:6]}"

    def write_tree(self) -> None:
        if self.tree:
            write_folder(self.folder, format_regression_tree(self._tree_name, self.tree, self.base.hmms))

    def write(self, speaker: str, result: Scorer | Transform) -> None:
        """A speaker's model is binary, which is a third of the size and loads at once."""
        if isinstance(result, Scorer):
            save_derived(self.folder / file_name(speaker), self.base, result, self.digest, binary=True)
        else:
            self._write_transform(file_name(speaker), result)

    def _write_transform(self, stem: str, result: Transform) -> None:
        assert self.tree
        name = f"{stem}.{EXTENSION}"
        content = format_transform(name, result, self.base.hmms, self.tree.classes, f"{self._tree_name}.base")
        write_bytes(self.folder / name, content)

    def write_for_everyone(self, result: Scorer | Transform) -> None:
        """An ordinary model wherever there can be one, and the transform if there is one."""
        if isinstance(result, Scorer) or result.kind != FEATURES:
            scorer = result if isinstance(result, Scorer) else Scorer(self.base.hmms).then(result)
            save_derived(self.folder, self.base, scorer, self.digest)
        if isinstance(result, Transform):
            self._write_transform(EVERYONE, result)
        else:
            remove(self.folder / f"{EVERYONE}.{EXTENSION}")


class SpeakerReader(TransformReader):
    """Base classes may also be in `classes` beside a folder, where the HTK Book's tutorial puts them."""

    def __init__(self, model: HmmSet, folders: Sequence[Path], extension: str | None = None) -> None:
        super().__init__(model, [*folders, *(folder.absolute().parent / "classes" for folder in folders)])
        self.digest = gaussians_digest(model)
        self._paths: dict[str, list[Path]] = {}
        for folder in folders:
            if not folder.is_dir():
                raise InputError(
                    "is not a folder. Give the one that `robustam adapt` or HERest -K wrote.", folder
                )
            for path in sorted(folder.iterdir()):
                if (path / "hmmdefs").exists() and not extension:
                    self._paths.setdefault(composed(path.name), []).append(path)
                elif path.is_file() and path.suffix[1:] == (extension or path.suffix[1:]).lstrip("."):
                    self._paths.setdefault(composed(path.stem), []).append(path)
        self._everyone = self._paths.get(EVERYONE) or [f for f in folders if (f / "hmmdefs").exists()]

    def find(self, speaker: str) -> Path | None:
        paths = self._paths.get(file_name(speaker), self._everyone)
        if len(paths) > 1:
            raise InputError(
                f"speaker {speaker} has {listing([str(path) for path in paths])}. "
                "Choose one with --transform-ext, or remove the others."
            )
        return paths[0] if paths else None

    def load(self, path: Path) -> Scorer:
        if path.is_dir():
            return read_scorer(path, load_derived(path, self.model, self.digest))
        return transformed(self.model, self.read(path))

    def check_classes(self, name: str, tokens: Tokens) -> None:
        if ours := OUR_CLASSES.fullmatch(name):
            check_digest(ours[1], self.digest, Path(tokens.path), "adapt")
