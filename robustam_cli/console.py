"""Warnings and errors on standard error."""

import logging
import sys


class StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno == logging.WARNING else ""
        print(printable(prefix + record.getMessage()), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Show the bytes of an unknown encoding as escapes."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def start_logging(level: int) -> None:
    logger = logging.getLogger("robustam_cli")
    logger.handlers = [StandardError()]
    logger.setLevel(level)
