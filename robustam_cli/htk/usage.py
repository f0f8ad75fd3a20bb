"""What a tool prints about itself."""

from robustam_cli.base.config import Config
from robustam_cli.htk.standard import all_flags
from robustam_cli.htk.table import Support, Tool

HTK_VERSION = "3.4.1"  # whose behaviour we follow; scripts look for it in the output of -V


def format_usage(tool: Tool) -> str:
    lines = ["", f"USAGE: {tool.name} [options] {tool.arguments}", "", f" {tool.summary}", ""]
    for flag in all_flags(tool):
        remark = "" if flag.support is Support.HEEDED else f" ({flag.support.value})"
        lines.append(f" -{flag.letter} {flag.arguments:<8} {flag.help.replace('`', '')}{remark}")
    return "\n".join([*lines, ""])


def format_commands(tool: Tool) -> str:
    commands = tool.commands() if tool.commands else ()
    lines = [
        f"{command.name} {command.arguments:<18} - {command.help.replace('`', '')}" for command in commands
    ]
    return "\n".join(["", f"{tool.name} Command Summary", "", *lines, ""])


def format_settings(config: Config) -> str:
    if not (config := config.without("FORCESOURCERATE", "FILLZEROS")):
        return "\nNo HTK Configuration Parameters Set\n"
    lines = [f"  {s.module:<14}  {s.key:<14}  {s.value:>16}" for s in reversed(config.settings)]
    header = "  Module/Tool     Parameter                  Value"
    return "\n".join(["", f"HTK Configuration Parameters[{len(lines)}]", header, *lines, ""])


def format_version(tool: Tool) -> str:
    from importlib.metadata import version

    return (
        "\nHTK Version Information\nModule     Version    Who\n"
        f"{tool.name:<10} {HTK_VERSION:<10} robustam {version('robustam')}, in place of HTK's\n"
    )
