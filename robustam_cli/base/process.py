"""Settings for a process that is one of our programs. A recipe starts hundreds, so each must start and end fast."""

import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from robustam_cli.base.errors import InputError
from robustam_cli.base.signals import ending_in_order


@contextmanager
def as_program() -> Iterator[None]:
    """Enter it before NumPy is imported."""
    # Our threads work on utterances. BLAS threads would fight them, and make sums depend on the machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # Labels and models are many small objects, and none is garbage.
    try:
        with ending_in_order(), _checked_output():
            yield
    finally:
        gc.freeze()  # The interpreter would otherwise search them all once more as it ends.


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
