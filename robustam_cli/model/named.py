"""Telling a packed model from others, without opening it. `english` names the one that comes with the package."""

from pathlib import Path

ENGLISH = Path(__file__).with_name("english.zip")


def resolved(path: Path) -> Path:
    """A file or folder of that name comes first."""
    return ENGLISH if str(path) == "english" and not ((path / "hmmdefs").exists() or path.is_file()) else path


def is_pack(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            head = file.read(100)
        return head.startswith(b"PK\x03\x04") and b".npy" not in head  # NumPy's archives are zips too.
    except OSError:
        return False
