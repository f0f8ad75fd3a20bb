"""A stream ends in good order on Ctrl-C or SIGTERM: the utterance in hand is finished, and all is written."""

import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


class _Interrupted(BaseException):
    pass


class Stop:
    def __init__(self) -> None:
        self.requested = False
        self._waiting = False

    def until(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items until a stop is requested, which also ends a wait for the next."""
        iterator = iter(items)
        while True:
            try:
                self._waiting = True
                if self.requested:
                    return
                item = next(iterator)
                self._waiting = False
            except (StopIteration, _Interrupted):
                return
            finally:
                self._waiting = False
            yield item

    @contextmanager
    def on_signals(self) -> Iterator[None]:
        numbers = (
            (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
            if threading.current_thread() is threading.main_thread()
            else ()
        )
        before = {
            number: signal.signal(number, self._handle)
            for number in numbers
            if signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP
        }
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _handle(self, *_: object) -> None:
        self.requested = True
        if self._waiting:
            self._waiting = False
            raise _Interrupted
