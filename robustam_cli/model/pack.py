"""A model and its dictionary in one zip file."""

import atexit
import io
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_bytes
from robustam_cli.base.versioned import format_versioned, read_versioned

FORMAT, VERSION = "robustam pack", 1
MANIFEST, DICTIONARY, CARD = "pack.json", "dict", "card.md"
LARGEST = 2 << 30  # bytes, unpacked
MOST_SHRUNK = 200  # times; no model or dictionary packs so well
MOST_FILES = 64


def write_pack(path: Path, files: Mapping[str, bytes]) -> None:
    """The same files give the same bytes."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as pack:
        manifest = format_versioned(FORMAT, VERSION, files=sorted(files)).encode()
        for name, own in [(MANIFEST, manifest), *sorted(files.items())]:
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            pack.writestr(member, own, zipfile.ZIP_DEFLATED, 9)
    write_bytes(path, content.getvalue())


def unpacked(path: Path) -> Path:
    """A private folder with its files, which lasts as long as this process."""
    status = path.stat()
    return _unpacked(path.absolute(), status.st_size, status.st_mtime_ns)


@cache
def _unpacked(path: Path, size: int, _: int) -> Path:
    folder = Path(tempfile.mkdtemp(prefix="robustam-pack-"))
    atexit.register(_remove, folder, os.getpid())
    try:
        with zipfile.ZipFile(path) as pack:
            members = pack.infolist()
            if MANIFEST not in pack.namelist():
                raise InputError("is not a model that `robustam pack` wrote. Check the path.", path)
            if (
                sum(each.file_size for each in members) > min(LARGEST, MOST_SHRUNK * size)
                or members[MOST_FILES:]
            ):
                raise InputError("would unpack to far more than a model holds, so it is not opened.", path)
            _extract(pack, MANIFEST, folder)
            for name in _listed(folder, path):
                _extract(pack, name, folder)
    except (
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        EOFError,
        NotImplementedError,
        RuntimeError,
        ValueError,
    ):
        raise InputError("is damaged. Copy it again.", path) from None
    return folder


def _listed(folder: Path, path: Path) -> list[str]:
    """Only the names that a model has are ever made, so no file can land elsewhere."""
    from robustam_cli.model.directory import PACKED

    try:
        names = read_versioned(folder / MANIFEST, FORMAT, VERSION)["files"]
    except InputError as error:
        raise InputError(error.message, path) from None
    if not isinstance(names, list) or not all(name in (*PACKED, DICTIONARY, CARD) for name in names):
        raise InputError(
            "holds a file that no model has, so it is not opened. Upgrade robustam, or pack it again.", path
        )
    return names


def _extract(pack: zipfile.ZipFile, name: str, folder: Path) -> None:
    """The library reads no more than the size that was checked."""
    if pack.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError
    (folder / name).parent.mkdir(exist_ok=True)
    with pack.open(name) as source, (folder / name).open("wb") as target:
        shutil.copyfileobj(source, target)


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
