"""What a command line names, for the guard. A path is an input unless the type of its option says otherwise."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.commands.options import Given, Written

if TYPE_CHECKING:
    from robustam_cli.workflows.guard import Output

Outputs = Callable[[Given], Sequence["Output"]]


def named_paths(command: click.Command, given: Given) -> list[tuple[click.Parameter, Path]]:
    values: list[tuple[click.Parameter, Any]] = [
        (option, given.get(str(option.name))) for option in command.params
    ]
    return [
        (option, path)
        for option, value in values
        for path in (value if isinstance(value, tuple) else [value])
        if isinstance(path, Path)
    ]


def guard_of(command: click.Command, given: Given, more: Outputs | None) -> AbstractContextManager[None]:
    """`more` gives the outputs that no option names."""
    paths = named_paths(command, given)
    if not more and not any(isinstance(option.type, Written) for option, _ in paths):
        return nullcontext()
    from robustam_cli.workflows.guard import guarding

    inputs = [path for option, path in paths if not isinstance(option.type, Written)]
    if given.get("weights"):  # It may be numbers, or a file of them.
        inputs.append(Path(given["weights"]))
    outputs = [option.type.output(path, given) for option, path in paths if isinstance(option.type, Written)]
    scripts = [path for option, path in paths if option.name == "script"]
    return guarding(inputs, [*outputs, *(more(given) if more else ())], scripts)


def writes_to_standard_output(command: click.Command, given: Given) -> bool:
    """Then a summary there would spoil the result."""
    from robustam_cli.base.output import destination, is_stream

    outputs = [path for option, path in named_paths(command, given) if isinstance(option.type, Written)]
    return any(is_stream(path) and destination(path)[0] == 1 for path in outputs)
