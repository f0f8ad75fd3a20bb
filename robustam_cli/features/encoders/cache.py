"""What encoders have computed, kept on disk under a digest of the samples."""

import logging
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError, explain

log = logging.getLogger(__name__)

GIGABYTES = 10.0
PREFIX = "v1-"


class Cache:
    """Processes may share one. It is never needed: what cannot be read is computed again."""

    def __init__(self) -> None:
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        self._folder = Path(os.environ.get("ROBUSTAM_CACHE") or Path(home, "robustam"), "encoded")
        try:
            self._room = 1e9 * float(os.environ.get("ROBUSTAM_CACHE_GB") or GIGABYTES)
        except ValueError:
            raise InputError("ROBUSTAM_CACHE_GB is not a number. Give one, or 0 for no cache.") from None

    def get(self, key: str) -> Array | None:
        try:
            values = np.load(self._path(key), allow_pickle=False) if self._room > 0 else None
        except (OSError, ValueError, EOFError):
            return None
        with suppress(OSError):
            os.utime(self._path(key))
        return values

    def put(self, key: str, values: Array) -> None:
        if not self._room > 0:
            return
        path = self._path(key)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor, draft = tempfile.mkstemp(".npy", PREFIX, path.parent)
            try:
                with os.fdopen(descriptor, "wb") as file:
                    np.save(file, values)
                Path(draft).replace(path)
            finally:
                Path(draft).unlink(missing_ok=True)
        except OSError as error:
            message = "Encoded audio cannot be cached: %s Set ROBUSTAM_CACHE to another folder."
            log.warning(message, explain(error), extra={"once": "cache"})
        if np.random.default_rng().random() < 20 * values.nbytes / self._room:  # Many short runs add up too.
            self._trim()

    def _path(self, key: str) -> Path:
        return self._folder / key[:2] / f"{PREFIX}{key}.npy"

    def _trim(self) -> None:
        """Remove what has gone longest unused."""
        files = []
        for path in self._folder.glob(f"??/{PREFIX}*.npy"):
            with suppress(OSError):
                status = path.stat()
                files.append((status.st_mtime_ns, status.st_size, path))
        total = 0
        for _, size, path in sorted(files, reverse=True):
            total += size
            if total > self._room:
                with suppress(OSError):
                    path.unlink()
