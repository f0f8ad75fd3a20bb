"""The edit scripts of HLEd and HDMan: a command and its arguments on each line."""

from collections.abc import Callable, Container, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import split_names
from robustam_cli.base.text import read_lines


class Command(NamedTuple):
    """`arguments` also says how many there may be, as in "X A ..." or "[X [Y]]"."""

    name: str
    arguments: str
    help: str
    function: Callable[..., Any]  # takes the script's state, then the arguments
    old_name: str | None = None
    declares: bool = False  # holds for the whole script, wherever it stands


class BadArgument(Exception):
    """Raised by a command's function. The reader adds the place."""


def run_script(path: str | Path, commands: Sequence[Command], state: object) -> None:
    """Call the function of each line's command: those that declare first."""
    known = {name: command for command in commands for name in (command.name, command.old_name)}
    lines = []
    for number, line in read_lines(path):
        words = [] if line.startswith("#") else split_names(line)
        while words:
            name, *rest = words
            if name not in known:
                names = " ".join(command.name for command in commands)
                raise InputError(f"{name[:40]} is not an edit command. Choose from {names}.", path, number)
            arguments, words = _own_arguments(known[name], rest, known)
            lines.append((number, known[name], arguments))
    for number, command, arguments in sorted(lines, key=lambda line: not line[1].declares):
        try:
            _check_count(command, len(arguments))
            command.function(state, *arguments)
        except BadArgument as error:
            raise InputError(f"{command.name} {error}", path, number) from None


def _own_arguments(
    command: Command, words: list[str], known: Container[str | None]
) -> tuple[list[str], list[str]]:
    """And the rest of the line: a fixed number of arguments may be followed by a comment or another command."""
    count = len(command.arguments.split())
    if len(words) > count and "..." not in command.arguments and "[" not in command.arguments:
        if words[count].startswith("#"):
            return words[:count], []
        if words[count] in known:
            return words[:count], words[count:]
    return words, []


def _check_count(command: Command, count: int) -> None:
    least = len(command.arguments.partition("[")[0].replace("...", "").split())
    if count < least or (count > len(command.arguments.split()) and "..." not in command.arguments):
        raise BadArgument(f"has {count} arguments. Write it as: {command.name} {command.arguments}".strip())
