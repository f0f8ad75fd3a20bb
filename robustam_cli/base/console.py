"""Warnings and errors on standard error."""

import functools
import logging
import sys


class StandardError(logging.Handler):
    """Gives each warning once, however many passes meet its cause."""

    def __init__(self) -> None:
        super().__init__()
        self._warn = functools.lru_cache(4096)(lambda message: _say(f"Warning: {message}"))
        self._kinds: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if kind := getattr(
            record, "once", None
        ):  # Of warnings that a whole corpus may earn, the first will do.
            if kind in self._kinds:
                return
            self._kinds.add(kind)
        (self._warn if record.levelno == logging.WARNING else _say)(record.getMessage())


def _say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Show the bytes of an unknown encoding as escapes."""
    try:
        return text.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    except UnicodeEncodeError:  # JSON can spell half of a surrogate pair.
        return text.encode("utf-8", "backslashreplace").decode()


def start_logging(level: int) -> None:
    logger = logging.getLogger("robustam_cli")
    logger.handlers = [StandardError()]
    logger.setLevel(level)
