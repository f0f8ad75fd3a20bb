"""How a program ends on a signal: in good order, and with none of its temporary files left."""

import _thread
import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

WARNINGS = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)  # A scheduler's, that a job's time is nearly up.
FATAL = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGALRM, *WARNINGS)
GRACE = 1.0  # seconds for which compiled code may keep a signal waiting

temporary: set[str] = set()  # drafts and locks, which must not outlive this process

_heard: list[int] = []
_held: list[list[int]] = []  # for each `uninterrupted` block of the main thread, the signals that wait
_MAIN = _thread.get_ident()


@contextmanager
def ending_in_order() -> Iterator[None]:
    """Any fatal signal unwinds the stack as Ctrl-C does. Whoever sent it still sees the process die of it."""
    for number in FATAL:
        if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):  # `nohup` is respected.
            signal.signal(number, _handle)
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    with suppress(RuntimeError):  # No more threads are allowed.
        _thread.start_new_thread(_watch, (reader,))
    try:
        yield
    finally:
        _remove_temporary()
        if _heard and _heard[0] != signal.SIGINT:
            signal.signal(_heard[0], signal.SIG_DFL)
            signal.raise_signal(_heard[0])


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal waits until the end of this short block."""
    if _thread.get_ident() != _MAIN:  # Only the main thread is ever interrupted.
        yield
        return
    _held.append([])
    try:
        yield
    finally:
        for number in _held.pop()[:1]:
            _handle(number)


def _handle(number: int, _: object = None) -> None:
    _heard.append(number)
    if not _held:
        raise KeyboardInterrupt
    _held[-1].append(number)


def _watch(reader: int) -> None:
    """Python runs a handler only between calls, and one call into the compiled core may last minutes."""
    while number := int.from_bytes(os.read(reader, 1)):
        if signal.getsignal(number) is _handle:
            time.sleep(GRACE)
            if not _heard and signal.getsignal(number) is _handle:
                _remove_temporary()
                os._exit(128 + number)


def _remove_temporary() -> None:
    while temporary:
        with suppress(OSError, KeyError):
            os.unlink(temporary.pop())  # noqa: PTH108
