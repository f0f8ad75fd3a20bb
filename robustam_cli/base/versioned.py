"""Our own JSON files. Each begins with the name of its format and a version."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import read_text


def read_versioned(path: Path, name: str, version: int) -> dict[str, Any]:
    """A JSON file of ours, with this `format`, and this `version` or an earlier one."""
    try:
        content = json.loads(read_text(path), parse_int=_small_integer)
        if content["format"] != name:
            raise ValueError
        if content["version"] not in range(1, version + 1):
            raise InputError(f"has version {content['version']}, which is too new. Upgrade robustam.", path)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        message = f"is not a {name} file, or is damaged. Check the path, or make it again."
        raise InputError(message, path, getattr(error, "lineno", None)) from None
    return content


def _small_integer(digits: str) -> int:
    """One that fits an int64, so that no reader meets an overflow."""
    if len(digits) > 18:
        raise ValueError
    return int(digits)


def format_versioned(name: str, version: int, **fields: Any) -> str:
    return json.dumps({"format": name, "version": version, **fields}) + "\n"


def with_table(text: str, key: str, rows: dict[str, Any] | Iterable[Any]) -> str:
    """Add a field to what `format_versioned` gave, with each of its rows on a line."""
    if isinstance(rows, dict):
        brackets, lines = "{}", (f"{json.dumps(name)}: {json.dumps(row)}" for name, row in rows.items())
    else:
        brackets, lines = "[]", (json.dumps(row) for row in rows)
    return f'{text.rstrip()[:-1]}, "{key}": {brackets[0]}\n' + ",\n".join(lines) + f"\n{brackets[1]}}}\n"
