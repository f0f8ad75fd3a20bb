"""The choice between word-internal and cross-word triphones."""

from collections.abc import Callable
from typing import Any

import click


def context(default: str) -> Callable[..., Any]:
    """Gives the command `cross_word`."""
    return click.option(
        "--context",
        "cross_word",
        type=click.Choice(["word-internal", "cross-word"]),
        default=default,
        callback=lambda _, __, kind: kind == "cross-word",
        help="Whether a phone's context stops at the ends of its word, or reaches through sp to the next word.",
    )
