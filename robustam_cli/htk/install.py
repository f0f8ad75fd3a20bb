"""Launchers that bear the tools' names."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import write_folder

HEADER = b"#!/bin/sh\n# Written by `robustam htk install`.\n"


def install_launchers(folder: Path, tools: Sequence[str]) -> None:
    """Write all of them, or none if one would replace a file that is not a launcher."""
    if foreign := [tool for tool in tools if not _may_replace(folder / tool)]:
        raise InputError(
            f"already holds {listing(foreign)}, which robustam did not write. Choose a new folder, "
            "and put it first on PATH.",
            folder,
        )
    write_folder(folder, {tool: _launcher(tool) for tool in tools})
    for tool in tools:
        mode = (folder / tool).stat().st_mode
        (folder / tool).chmod(mode | (mode & 0o444) >> 2)  # Whoever may read it may run it.


def _launcher(tool: str) -> bytes:
    # -P keeps a recipe's own Python files from hiding our modules.
    line = f'exec {shlex.quote(sys.executable)} -P -m robustam_cli.htk {tool} "$@"\n'
    return HEADER + line.encode("utf-8", "surrogateescape")


def _may_replace(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return not (path.is_symlink() or path.exists())
    with path.open("rb") as file:
        return file.read(len(HEADER)) == HEADER
