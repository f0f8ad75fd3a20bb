"""The `robustam` program."""

import importlib

import click

from robustam_cli.base.errors import nearest
from robustam_cli.base.process import as_program
from robustam_cli.commands import program_options

# Each lives in the module of its name, and is imported only when it is needed.
COMMANDS = (
    "demo",
    "prepare",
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
    "make-lm",
    "compile-lm",
    "align",
    "decode",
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


@click.group(
    cls=LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 110},
    epilog="\b\nExample:\n  robustam prepare data_samples/train -o data/train",
)
@program_options.version
@program_options.completion
def robustam() -> None:
    """Train, adapt and run GMM-HMM acoustic models on HTK-format files."""


def main() -> None:
    with as_program():
        robustam(prog_name="robustam")
