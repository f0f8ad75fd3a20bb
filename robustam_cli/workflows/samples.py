"""The sample corpus that comes with robustam."""

import shutil
from pathlib import Path

from robustam_cli.base.errors import InputError

NAME = "data_samples"
MARK = ".robustam-demo"


def find_samples() -> Path:
    """A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    for folder in (package / NAME, package.parent / NAME):
        if (folder / "dict").is_file():
            return folder
    raise InputError("the samples are missing from this installation. Install robustam again.", package)


def lay_out_samples(folder: Path) -> None:
    """Copy the samples into `folder`, which must be new, empty or an earlier demo's."""
    samples = find_samples()
    if folder.exists() and not (folder / MARK).exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            "is in use, and the demo could overwrite what it holds. Choose another with -o.", folder
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / MARK).touch()
        # File by file, so that a read-only installation does not make a read-only copy.
        for source in sorted(path for path in samples.rglob("*") if path.is_file()):
            target = folder / NAME / source.relative_to(samples)
            if not target.exists() or target.read_bytes() != source.read_bytes():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}. Choose another with -o.", folder) from error
