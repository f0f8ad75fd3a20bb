"""The `robustam` program."""

import importlib

import click

from robustam_cli.base.errors import InputError, nearest
from robustam_cli.base.process import as_program

# Each lives in the module of its name, and is imported only when it is needed.
COMMANDS = (
    "demo",
    "textgrids",
    "prepare",
    "make-dict",
    "validate",
    "feats",
    "train",
    "init",
    "align-stats",
    "sum-stats",
    "update",
    "reestimate",
    "clone",
    "tree-split",
    "questions",
    "mix-up",
    "normalise",
    "mllt",
    "mmi",
    "make-lm",
    "compile-lm",
    "align",
    "decode",
    "rescore",
    "tune",
    "gaussian-tree",
    "smap-adapt",
    "adapt",
    "interp-weights",
    "interp-models",
    "online-adapt",
    "vad",
    "segment",
    "fa-grow",
    "gmm-distance",
    "cluster-speakers",
    "run",
    "merge",
    "score",
    "score-boundaries",
    "pack",
    "report",
    "inspect",
    "htk",
)


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:  # A shell is completing the line.
                return None
            raise click.UsageError(f"No such command {cmd_name!r}.{nearest(cmd_name, COMMANDS)}", ctx)
        module = cmd_name.replace("-", "_")
        return getattr(importlib.import_module(f"robustam_cli.commands.{module}"), module)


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


@click.group(
    cls=LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 110},
    epilog="\b\nExample:\n  robustam prepare data_samples/train -o data/train",
)
@version
@completion
def robustam() -> None:
    """Train, adapt and run GMM-HMM acoustic models on HTK-format files."""


def main() -> None:
    with as_program():
        robustam(prog_name="robustam")
