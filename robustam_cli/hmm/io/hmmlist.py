"""HMM lists. A line is `logical [physical]`."""

from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import escape, split_names
from robustam_cli.base.text import read_text
from robustam_cli.hmm.hmmset import HmmSet


def read_hmm_list(path: str | Path) -> dict[str, str]:
    """The physical name of each logical one, in the file's order."""
    text = read_text(path)
    return _plain_list(text) or _any_list(text, path)


def _plain_list(text: str) -> dict[str, str] | None:
    """The quick way, since cross-word lists are long. None if the list has anything to resolve or to refuse."""
    if not text.isascii() or any(mark in text for mark in "\\\"'"):
        return None
    lines = text.strip().split("\n")
    models = {names[0]: names[-1] for names in map(str.split, lines) if 0 < len(names) < 3}
    return models if len(models) == len(lines) else None


def _any_list(text: str, path: str | Path) -> dict[str, str]:
    models: dict[str, str] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not (names := split_names(line)):
            continue
        if len(names) > 2:
            raise InputError(
                f"has {len(names)} fields. A line of an HMM list is a name, or a name and its model.",
                path,
                number,
            )
        if models.setdefault(names[0], names[-1]) != names[-1]:
            raise InputError(
                f"{names[0]} stands for both {models[names[0]]} and {names[-1]}. Keep one line.", path, number
            )
    if not models:
        raise InputError("lists no HMM. Put one name on each line.", path)
    return models


def format_hmm_list(model: HmmSet) -> str:
    physical = [escape(name) for name in model.hmm_names]
    return "".join(
        f"{physical[hmm]}\n" if name == model.hmm_names[hmm] else f"{escape(name)} {physical[hmm]}\n"
        for name, hmm in model.logical.items()
    )
