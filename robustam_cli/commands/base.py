"""What every command shares: its flags for output, its way of reporting, and its exit codes."""

import functools
import json
import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import click

from robustam_cli.base.console import printable, start_logging
from robustam_cli.base.errors import InputError, explain
from robustam_cli.commands.guard import Outputs, guard_of, writes_to_standard_output

log = logging.getLogger(__name__)

REPEATED = "robustam.repeated"


class Report(NamedTuple):
    """A command's result: `summary` for people, `figures` under --json."""

    summary: str
    figures: dict[str, Any]
    failure: str = ""  # if the result is bad news: it is printed, and then the command fails with this


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """An option that takes one file keeps the last that it is given, which should not pass in silence."""
        _, _, order = self.make_parser(ctx).parse_args(list(args))
        ctx.meta[REPEATED] = [
            option.opts[-1]
            for option in self.params
            if order.count(option) > 1 and isinstance(option.type, click.Path) and not option.multiple
        ]
        return super().parse_args(ctx, args)


def command(example: str, outputs: Outputs | None = None) -> Callable[[Callable[..., Report]], click.Command]:
    """Make a command of a function that returns a `Report`. Its help ends with `example`.

    It runs under the guard. `outputs` gives any that no option of a `Written` type names.
    """

    def decorate(function: Callable[..., Report]) -> click.Command:
        @functools.wraps(function)
        def run(as_json: bool, quiet: bool, verbose: bool, **options: Any) -> Report:
            start_logging(logging.DEBUG if verbose else logging.WARNING if quiet else logging.INFO)
            for flag in click.get_current_context().meta.pop(REPEATED, ()):
                log.warning("%s is given more than once, and only the last is used.", flag)
            try:
                with guard_of(result, options, outputs):
                    report = function(**options)
                aside = not as_json and writes_to_standard_output(result, options)
                click.echo(json.dumps(report.figures) if as_json else printable(report.summary), err=aside)
            except BrokenPipeError:
                raise
            except (InputError, OSError) as error:
                raise click.ClickException(printable(explain(error))) from error
            except MemoryError as error:
                raise click.ClickException("out of memory. Narrow the beam, or use fewer --jobs.") from error
            if report.failure:
                raise click.ClickException(report.failure)
            return report

        epilog = "\b\nExample:\n" + "\n".join(f"  {line}" for line in example.splitlines())
        result = click.command(function.__name__.replace("_", "-"), Command, epilog=epilog)(run)
        result.params += [
            click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object, not the summary."),
            click.Option(["-q", "--quiet"], is_flag=True, help="Say only warnings on standard error."),
            click.Option(["-v", "--verbose"], is_flag=True, help="Say more on standard error."),
        ]
        return result

    return decorate
