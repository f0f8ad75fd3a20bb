"""The state of a stream: a NumPy .npz file, whose first array is a JSON header and whose others are part/name."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import replacing
from robustam_cli.base.text import read_bytes
from robustam_cli.online.segment import Arrays

FORMAT, VERSION = "robustam stream state", 1
HEADER = "robustam_stream_state"
DAMAGED = f"is not a {FORMAT} file, or is damaged. Check the path, or delete it to start afresh."
# NumPy allocates whatever an array's header claims, before it finds that the data is not there.
FAULTS = (
    *(zipfile.BadZipFile, zlib.error, OSError, EOFError, MemoryError, TokenError),
    *(ValueError, KeyError, TypeError, AttributeError, OverflowError, RuntimeError),
)


class StreamState(NamedTuple):
    header: dict[str, Any]
    parts: dict[str, Arrays]


def is_stream_state(content: bytes) -> bool:
    return content.startswith(b"PK") and HEADER.encode() in content[:100]


def read_stream_state(path: Path) -> StreamState:
    content = read_bytes(path)
    if not is_stream_state(content):
        raise InputError(DAMAGED, path)
    parts: dict[str, Arrays] = {}
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            if sum(member.file_size for member in archive.zip.infolist()) > len(content):
                raise ValueError  # Ours are never compressed.
            header = json.loads(archive[HEADER].tobytes())
            if (header.pop("format"), header["version"]) != (FORMAT, VERSION):
                raise InputError(
                    f"has version {header['version']}, which is too new. Upgrade robustam.", path
                )
            for key in set(archive.files) - {HEADER}:
                part, name = key.split("/")
                parts.setdefault(part, {})[name] = archive[key]
    except FAULTS:
        raise InputError(DAMAGED, path) from None
    return StreamState(header, parts)


def write_stream_state(path: Path, state: StreamState) -> None:
    header = json.dumps({"format": FORMAT, **state.header, "version": VERSION})
    arrays: dict[str, Any] = {HEADER: np.frombuffer(header.encode(), np.uint8)}
    for part, own in sorted(state.parts.items()):
        arrays |= {f"{part}/{name}": array for name, array in sorted(own.items())}
    with replacing(path) as file:
        np.savez(file, **arrays)
