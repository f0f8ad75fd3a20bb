from pathlib import Path

import click

from robustam_cli.commands.base import Report, command
from robustam_cli.htk.registry import TOOLS


@command("robustam htk install ~/robustam-htk\nexport PATH=~/robustam-htk:$PATH")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.argument("tools", metavar="[TOOL]...", nargs=-1, type=click.Choice(TOOLS))
def install(folder: Path, tools: tuple[str, ...]) -> Report:
    """Write launchers named as HTK's tools: all of them, or those given."""
    from robustam_cli.htk.install import install_launchers

    names = list(dict.fromkeys(tools or TOOLS))
    install_launchers(folder, names)
    return Report(
        f"{len(names)} launchers written. Put {folder.absolute()} first on PATH.",
        {"folder": str(folder.absolute()), "tools": names},
    )


@click.command(
    context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False},
    epilog=f"Tools: {', '.join(TOOLS)}.\n\n\b\nExample:\n  robustam htk HCopy -C code.conf speech.wav speech.mfc\n"
    "  robustam htk install ~/robustam-htk",
)
@click.argument("tool")
@click.argument("args", nargs=-1, type=click.UNPROCESSED)
@click.pass_context
def htk(context: click.Context, tool: str, args: tuple[str, ...]) -> None:
    """Run a command line of HTK's, or install launchers that do.

    `robustam htk TOOL` lists a tool's flags. `robustam htk install DIR [TOOL...]` writes the launchers.
    """
    from robustam_cli.htk.run import run_tool

    if tool != "install":
        context.exit(run_tool(tool, args))
    with install.make_context("install", list(args), parent=context) as inner:
        install.invoke(inner)
