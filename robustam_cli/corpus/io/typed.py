"""Each utterance's tier and text, as they stood in the file that it came from."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.versioned import format_versioned, read_versioned, with_table

FORMAT, VERSION = "robustam typed text", 1


class Typed(NamedTuple):
    tier: str
    text: str


def format_typed(texts: Mapping[str, Typed]) -> str:
    return with_table(format_versioned(FORMAT, VERSION), "utterances", dict(texts))


def read_typed(path: Path) -> dict[str, Typed]:
    content = read_versioned(path, FORMAT, VERSION)
    try:
        return {name: Typed(str(tier), str(text)) for name, (tier, text) in content["utterances"].items()}
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError("is damaged. Delete it, or prepare the data again.", path) from None
