"""Normalising features by the mean and variance of a speaker or a recording, which HTK keeps in files."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.base.names import as_file_name
from robustam_cli.base.text import read_text
from robustam_cli.corpus.io.speakers import speaker_from_mask
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.reader import AsStored

NORMALISATION_KEYS = (
    "CMEANDIR", "CMEANMASK", "CMEANPATHMASK", "VARSCALEDIR", "VARSCALEMASK", "VARSCALEPATHMASK", "VARSCALEFN",
    "SPEAKERNORM",
)  # fmt: skip


class VectorFiles(NamedTuple):
    """A folder with a file for each speaker, whom masks pick out of an utterance's file name."""

    folder: str
    mask: str
    path_mask: str | None = None  # picks a folder within it

    @classmethod
    def of(cls, config: Config, prefix: str) -> "VectorFiles | None":
        folder, mask, path_mask = (
            config.text(prefix + key, None, "HPARM") for key in ("DIR", "MASK", "PATHMASK")
        )
        if bool(folder) != bool(mask):
            given, lacking = ("DIR", "MASK") if folder else ("MASK", "DIR")
            raise config.error(prefix + given, f"needs {prefix}{lacking} too. Add it.", "HPARM")
        return cls(folder, mask, path_mask) if folder and mask else None

    def path(self, name: str) -> Path:
        parts = []
        for mask in filter(None, (self.path_mask, self.mask)):
            if not (part := speaker_from_mask(mask, name)):
                raise InputError(
                    f"the mask {mask} does not match it. Give one that fits its whole name.", name
                )
            parts += [as_file_name(piece) if piece == ".." else piece for piece in part.split("/")]
        return Path(self.folder, *parts)


@dataclass(frozen=True)
class Normalisation:
    """Subtracts a mean, and scales the variance to a `target`. It gives features the qualifier _Z if it has means."""

    means: VectorFiles | None = None
    variances: VectorFiles | None = None
    target: str | None = None  # the file of the variance that every speaker is given

    @classmethod
    def of(cls, config: Config, kind: ParameterKind | None) -> "Normalisation | None":
        """As in HTK, means are used only for a `kind` with _Z, and variances only if they have a target."""
        means = VectorFiles.of(config, "CMEAN") if kind and kind.has("Z") else None
        target = config.text("VARSCALEFN", None, "HPARM")
        variances = VectorFiles.of(config, "VARSCALE") if target else None
        if target and not variances:
            raise config.error("VARSCALEFN", "needs VARSCALEDIR and VARSCALEMASK. Add them.", "HPARM")
        return cls(means, variances, target) if means or variances else None

    def apply(self, features: Features, speaker: str, name: str) -> Features:
        """A file that was stored as the kind that is wanted has been normalised already."""
        frames, kind = features.frames, features.kind
        if self.means and not kind.has("Z"):
            mean = _fitting(self.means.path(name), "MEAN", kind, frames.shape[1])
            frames = frames - np.pad(mean, (0, frames.shape[1] - len(mean)))
            kind = ParameterKind(kind.base, kind.qualifiers | {"Z"})
        if self.variances and self.target and not isinstance(features, AsStored):
            own = _fitting(self.variances.path(name), "VARIANCE", kind, frames.shape[1])
            frames = frames * np.sqrt(_fitting(Path(self.target), "VARSCALE", kind, frames.shape[1]) / own)
        return Features(frames, kind, features.period)


def _fitting(path: Path, keyword: str, kind: ParameterKind, dims: int) -> Array:
    """A mean may be of the static values alone."""
    own, vector = _read_vector(path, keyword, path.stat().st_mtime_ns if path.is_file() else 0)
    sizes = (
        (dims, (dims + kind.has("N")) // kind.orders * (not kind.has("N"))) if keyword == "MEAN" else (dims,)
    )
    if len(vector) not in sizes or (own and own.without("DATNZCK") != kind.without("DATNZCK")):
        raise InputError(
            f"has {len(vector)} values{f' of {own}' if own else ''}, which do not fit {dims} of {kind}. "
            "Make it again with HCompV -c and these features.",
            path,
        )
    return vector


@functools.lru_cache(4096)
def _read_vector(path: Path, keyword: str, _modified: int) -> tuple[ParameterKind | None, Array]:
    text = read_text(path).upper()
    header, found = (
        re.match(r"\s*<CEPSNORM>\s*<(\w+)>", text),
        re.search(rf"<{keyword}>\s*(\d+)([^<]*)", text),
    )
    try:
        if found and len(values := np.array(found[2].split(), float)) == int(found[1]):
            least = -1e18 if keyword == "MEAN" else 1e-18
            if ((values >= least) & (values <= 1e18)).all():
                return ParameterKind.parse(header[1]) if header else None, values.astype(np.float32)
    except ValueError:
        pass
    above = "" if keyword == "MEAN" else " above 0"
    raise InputError(f"has no <{keyword}> with its size and so many numbers{above}. Make it again.", path)


def format_normalisation(kind: ParameterKind, frames: int | None, **vectors: Array) -> str:
    """`vectors` are the MEAN, the VARIANCE or both."""
    lines = [f"<CEPSNORM> <{kind}>", *([] if frames is None else [f"<NFRAMES> {frames}"])]
    for keyword, values in vectors.items():
        lines += [f"<{keyword}> {len(values)}", "".join(f" {value:e}" for value in values.tolist())]
    return "\n".join(lines) + "\n"
