"""Settings for a process that is one of our programs. A recipe starts hundreds, so each must start and end fast."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from robustam_cli.base.errors import InputError
from robustam_cli.base.signals import ending_in_order

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # of malloc.h
HEAP = 32 << 20  # bytes: the most that glibc allows as its threshold


@contextmanager
def as_program() -> Iterator[None]:
    """Enter it before NumPy is imported."""
    # Our threads work on utterances. BLAS threads would fight them, and make sums depend on the machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # Labels and models are many small objects, and none is garbage.
    _keep_freed_memory()
    endings: list[object] = []
    atexit.register(_leave, endings)  # It runs after every handler that is registered later.
    try:
        with ending_in_order(), _checked_output():
            yield
    except SystemExit as ending:
        endings.append(ending.code)
        raise


def _leave(endings: list[object]) -> None:
    """End without taking every object and module apart first."""
    for code in endings:
        with suppress(OSError, ValueError, AttributeError, InputError):  # Python's own ending reports those.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(code if isinstance(code, int) else int(code is not None))


def _keep_freed_memory() -> None:
    """glibc gives each large array back to the system, and then faults in every page of the next one.

    That is a fifth of a short run. So the heap serves them and keeps them, and its start has huge pages.
    """
    with suppress(ImportError, AttributeError, OSError):
        import ctypes
        from mmap import MADV_HUGEPAGE, PAGESIZE

        libc = ctypes.CDLL(None)
        if libc.mallopt(M_MMAP_THRESHOLD, HEAP) and libc.mallopt(M_TRIM_THRESHOLD, 2 * HEAP):
            libc.malloc.restype, size = ctypes.c_void_p, HEAP - 2 * PAGESIZE
            if start := libc.malloc(size):
                libc.madvise(ctypes.c_void_p(start & -PAGESIZE), ctypes.c_size_t(size), MADV_HUGEPAGE)
                libc.free(ctypes.c_void_p(start))


class _StandardOutput(io.FileIO):
    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())  # or the last flush complains again
            if isinstance(error, BrokenPipeError):
                raise
            cure = "Make room, or send it elsewhere."
            raise InputError(f"cannot be written: {error.strerror}. {cure}", "standard output") from None


@contextmanager
def _checked_output() -> Iterator[None]:
    """Whatever prints, a full standard output is an error like any other, and no name is unprintable."""
    old: Any = sys.stdout
    if old is None:  # It was closed.
        sys.stdout = open(os.devnull, "w")  # noqa: PTH123, SIM115
    elif sys.stdout is sys.__stdout__:
        raw = io.BufferedWriter(_StandardOutput(old.fileno(), "w", closefd=False))
        errors = "backslashreplace" if old.errors == "strict" else old.errors
        by_line = bool(old.line_buffering or getattr(old, "write_through", False))
        sys.stdout = io.TextIOWrapper(raw, old.encoding, errors, line_buffering=by_line)
    try:
        try:
            yield
        except SystemExit:
            sys.stdout.flush()
            raise
        sys.stdout.flush()
    except BrokenPipeError:
        sys.exit(1)
    except InputError as error:
        sys.exit(f"Error: {error}")
