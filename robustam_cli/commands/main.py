"""The `robustam` program."""

import importlib

import click

from robustam_cli.base.errors import InputError, nearest
from robustam_cli.base.process import as_program

# Each lives in the module of its name, and is imported only when it is needed.
TASKS = {
    "Start here": "textgrids demo prepare train align decode score",
    "Data and dictionaries": "validate make-dict feats inspect",
    "Language models and decoding": "make-lm compile-lm tune rescore",
    "Results, and models to pass on": "report score-boundaries pack",
    "Adapting to speakers and streams": "adapt smap-adapt gaussian-tree online-adapt vad segment",
    "Mixing sources, and growing a model": "interp-weights interp-models fa-grow gmm-distance cluster-speakers",
    "Training, one stage at a time": "init align-stats sum-stats update reestimate clone questions tree-split mix-up",
    "Further stages of training": "augment normalise lda mllt hlda mmi mpe count-pronunciations",
    "Clusters and HTK scripts": "run merge htk",
}
COMMANDS = tuple(name for names in TASKS.values() for name in names.split())


def summary_of(command: click.Command | None) -> str:
    """The first sentence of its help, whole."""
    assert command
    return command.get_short_help_str(limit=1000)


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for task, names in TASKS.items():
            with formatter.section(task):
                formatter.write_dl(
                    [(name.ljust(width), summary_of(self.get_command(ctx, name))) for name in names.split()]
                )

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
    epilog="\b\nExample:\n  robustam textgrids my/recordings --model english -o aligned",
)
@version
@completion
def robustam() -> None:
    """Train, adapt and run GMM-HMM acoustic models on HTK-format files."""


def main() -> None:
    with as_program():
        robustam(prog_name="robustam")
