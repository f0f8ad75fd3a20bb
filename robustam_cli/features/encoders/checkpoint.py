"""Finding an encoder on the Hugging Face hub or in a folder, and reading its weights."""

import hashlib
import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import huggingface_hub as hub
import ml_dtypes  # noqa: F401 (It teaches NumPy bfloat16.)
import numpy as np
from huggingface_hub import errors as hub_errors
from safetensors import SafetensorError, safe_open

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError

WEIGHTS, INDEX = "model.safetensors", "model.safetensors.index.json"


@dataclass(frozen=True)
class Checkpoint:
    name: str  # on the hub, or an absolute path
    revision: str  # a commit, or a digest of the folder's files
    folder: Path

    @cached_property
    def config(self) -> dict[str, Any]:
        return _read_json(self.folder / "config.json")

    @cached_property
    def preprocessing(self) -> dict[str, Any]:
        path = self._file("preprocessor_config.json")
        return _read_json(path) if path else {}

    @cached_property
    def weight_files(self) -> list[Path]:
        """Those on the hub are downloaded now."""
        names = [WEIGHTS]
        if not self._file(WEIGHTS) and (index := self._file(INDEX)):
            names = sorted(
                {Path(str(name)).name for name in _read_json(index).get("weight_map", {}).values()}
            )
        files = [path for name in names if (path := self._file(name))]
        if len(files) < max(len(names), 1):
            raise InputError(
                "has no weights in the safetensors format, and others are not loaded, since they can run code. "
                "Name a revision that has them, as in NAME@refs/pr/1, or convert the model and give its folder.",
                self.name,
            )
        return files

    def _file(self, name: str) -> Path | None:
        if Path(self.name).is_absolute() or (self.folder / name).is_file():
            return self.folder / name if (self.folder / name).is_file() else None
        return _download(self.name, name, self.revision)


class Weights:
    """A checkpoint's tensors, named without the prefix of the model that wraps the encoder."""

    def __init__(self, checkpoint: Checkpoint, landmark: str) -> None:
        """`landmark` is the name of a tensor that the encoder must have."""
        self._name, self._files = checkpoint.name, dict[str, Any]()
        for path in checkpoint.weight_files:
            try:
                file = safe_open(path, "np")
            except (SafetensorError, OSError) as error:
                raise InputError(f"is damaged ({error}). Remove it, and fetch it again.", path) from None
            self._files |= dict.fromkeys(file.keys(), file)
        self._prefix = next((key.removesuffix(landmark) for key in self._files if key.endswith(landmark)), "")

    def __contains__(self, name: str) -> bool:
        return self._prefix + name in self._files

    def __getitem__(self, name: str) -> Array:
        if name not in self:
            raise InputError(
                f"its weights lack {name}. Check that they belong to its config.json.", self._name
            )
        return self._files[self._prefix + name].get_tensor(self._prefix + name).astype(np.float32, copy=False)


@cache
def find_checkpoint(name: str, revision: str | None = None) -> Checkpoint:
    """With no `revision`, the newest. A commit that was downloaded before needs no network."""
    if Path(name).is_dir():
        return _in_folder(Path(name).resolve(), revision)
    if Path(name).is_absolute() or name.startswith("."):
        raise InputError(
            "is not a folder. Give the encoder's folder, or set ENCODER to where it now is.", name
        )
    path = _download(name, "config.json", revision)
    if path is None:
        raise InputError("has no config.json. Name a model in the format of the transformers library.", name)
    return Checkpoint(name, path.parent.name, path.parent)


def _in_folder(folder: Path, revision: str | None) -> Checkpoint:
    if not (folder / "config.json").is_file():
        raise InputError("has no config.json. Give a folder that the transformers library saved.", folder)
    unknown, digest = Checkpoint(str(folder), "", folder), hashlib.sha256()
    for path in (folder / "config.json", *folder.glob("preprocessor_config.json"), *unknown.weight_files):
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    found = digest.hexdigest()[:40]
    if revision not in (None, found):
        raise InputError(
            f"is not the encoder that ENCODERREVISION names ({revision}): its files differ. "
            "Restore them, or train again.",
            folder,
        )
    return Checkpoint(str(folder), found, folder)


def _download(name: str, file: str, revision: str | None) -> Path | None:
    """None if the model has no such file. The hub's library draws the progress bar."""
    if revision and (known := _known(name, file, revision)) is not None:
        return Path(known) if isinstance(known, str) else None
    try:
        with _quiet_hub():
            return Path(hub.hf_hub_download(name, file, revision=revision))
    except hub_errors.RevisionNotFoundError:
        fault = f"has no revision {revision} on the Hugging Face hub. Check it."
    except hub_errors.GatedRepoError:
        fault = "is gated. Accept its terms on the Hugging Face hub, and set HF_TOKEN."
    except (hub_errors.RepositoryNotFoundError, hub_errors.HFValidationError):
        fault = (
            "is neither a folder nor a model on the Hugging Face hub. Give one such as openai/whisper-base."
        )
    except hub_errors.LocalEntryNotFoundError:
        fault = (
            "is not on this machine, and the Hugging Face hub cannot be reached or does not give it. Check the name "
            "and the network, or download the model elsewhere and give its folder."
        )
    except hub_errors.EntryNotFoundError:
        return None
    except Exception as error:  # Each version of the library lets through those of another HTTP client.
        reason = str(error).partition("\n")[0]
        fault = (
            f"could not be downloaded from the Hugging Face hub ({reason}). Check the name and the network."
        )
    raise InputError(fault, name)


def _known(name: str, file: str, revision: str) -> object:
    """The file's path, a mark that it does not exist, or None. Only what a commit holds can be known for good."""
    is_commit = len(revision) == 40 and revision.isalnum()
    try:
        return hub.try_to_load_from_cache(name, file, revision=revision) if is_commit else None
    except hub_errors.HFValidationError:
        return None


@contextmanager
def _quiet_hub() -> Iterator[None]:
    """Its log tells of each retry, and our message says what came of them."""
    logger = logging.getLogger("huggingface_hub")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    except (ValueError, RecursionError):
        pass
    raise InputError("is not a JSON object. Remove it, and fetch it again.", path)
