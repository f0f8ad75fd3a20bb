"""The options of the program itself, which print something and end it."""

import click

from robustam_cli.base.errors import InputError


def _print_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if not wanted or context.resilient_parsing:
        return
    from importlib.metadata import version

    try:
        from robustam_cli.kernels import core
    except InputError as error:
        raise click.ClickException(str(error)) from error
    paths = ", ".join(core.vector_paths())
    click.echo(f"robustam {version('robustam')}, vector path {core.vector_path()} (available: {paths})")
    context.exit()


def _print_completion(context: click.Context, _: click.Parameter, shell: str | None) -> None:
    if not shell or context.resilient_parsing:
        return
    from click.shell_completion import shell_complete

    context.exit(shell_complete(context.command, {}, "robustam", "_ROBUSTAM_COMPLETE", f"{shell}_source"))


version = click.option(
    "--version",
    is_flag=True,
    expose_value=False,
    is_eager=True,
    callback=_print_version,
    help="Show the version and the vector path in use.",
)
completion = click.option(
    "--completion",
    type=click.Choice(["bash", "zsh", "fish"]),
    expose_value=False,
    callback=_print_completion,
    help="Print the script that lets this shell complete commands and options.",
)
