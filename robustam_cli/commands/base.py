"""What every command shares: its flags for output, its way of reporting, and its exit codes."""

import functools
import json
import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import click

from robustam_cli.base.console import printable, start_logging
from robustam_cli.base.errors import InputError
from robustam_cli.commands.guard import check_outputs


class Report(NamedTuple):
    """A command's result: `summary` for people, `figures` under --json."""

    summary: str
    figures: dict[str, Any]
    failure: str = ""  # if the result is bad news: it is printed, and then the command fails with this


def command(example: str) -> Callable[[Callable[..., Report]], click.Command]:
    """Make a command of a function that returns a `Report`. Its help ends with `example`."""

    def decorate(function: Callable[..., Report]) -> click.Command:
        @functools.wraps(function)
        def run(as_json: bool, quiet: bool, verbose: bool, **options: Any) -> Report:
            start_logging(logging.DEBUG if verbose else logging.WARNING if quiet else logging.INFO)
            try:
                check_outputs(click.get_current_context())
                report = function(**options)
            except (InputError, OSError) as error:
                raise click.ClickException(printable(str(error))) from error
            except MemoryError as error:
                raise click.ClickException("out of memory. Narrow the beam, or use fewer --jobs.") from error
            click.echo(json.dumps(report.figures) if as_json else printable(report.summary))
            if report.failure:
                raise click.ClickException(report.failure)
            return report

        epilog = "\b\nExample:\n" + "\n".join(f"  {line}" for line in example.splitlines())
        result = click.command(function.__name__.replace("_", "-"), epilog=epilog)(run)
        result.params += [
            click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object, not the summary."),
            click.Option(["-q", "--quiet"], is_flag=True, help="Say only warnings on standard error."),
            click.Option(["-v", "--verbose"], is_flag=True, help="Say more on standard error."),
        ]
        return result

    return decorate
