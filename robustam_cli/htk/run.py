"""Running a tool: the standard options, and the exit code."""

import io
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from robustam_cli.base.console import printable, start_logging
from robustam_cli.base.errors import InputError, explain
from robustam_cli.base.output import batched, together
from robustam_cli.base.protection import Files
from robustam_cli.base.tolerance import tolerating
from robustam_cli.htk.arguments import Given, parse_arguments
from robustam_cli.htk.call import Call
from robustam_cli.htk.registry import load_tool
from robustam_cli.htk.table import MANY, Tool, UsageError
from robustam_cli.htk.usage import format_commands, format_settings, format_usage, format_version
from robustam_cli.workflows.guard import Output, guarding, path_of

INPUT_FLAGS = ("-C", "-H", "-I", "-S")
ONLY_PRINTING = set("ACDQV")


def run_tool(name: str, words: Sequence[str]) -> int:
    """0 means done, 1 bad data or a failed run, and 2 a wrong call."""
    start_logging(logging.WARNING)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        _run(load_tool(name), words)
        sys.stdout.flush()
    except UsageError as error:
        return _fail(name, str(error), 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush complains again
        return 1
    except (InputError, OSError) as error:
        return _fail(name, explain(error), 1)
    except MemoryError:
        return _fail(name, "out of memory. Narrow the beam, or split the script.", 1)
    except KeyboardInterrupt:
        return _fail(name, "interrupted.", 130)
    return 0


def _run(tool: Tool, words: Sequence[str]) -> None:
    given, positional = parse_arguments(tool, [] if list(words) == ["--help"] else words)
    with _guard(tool, given, positional), batched() if MANY in tool.writes else together(), tolerating():
        _call(Call(tool, given, positional), words)


def _guard(tool: Tool, given: list[Given], positional: list[str]) -> AbstractContextManager[None]:
    """Inputs that are not named here are found as they are read."""
    names = [*tool.arguments.split(), *["file"] * len(positional)]
    flags = [
        (f"-{flag.letter}", Path(flag.values[0]))
        for flag in given
        if flag.values and isinstance(flag.values[0], str)
    ]
    arguments = [(name, path_of(word)) for name, word in zip(names, positional, strict=False)]
    models = Files(path for role, path in flags if role == "-H")
    outputs = {
        role: Output(path)
        for role, path in flags + arguments
        if role in tool.writes and not (role in tool.updates and models.find(path))
    }
    inputs = [path for role, path in flags if role in INPUT_FLAGS]
    inputs += [path for role, path in arguments if role not in tool.writes and MANY not in tool.writes]
    return guarding(inputs, list(outputs.values()), [path for role, path in flags if role == "-S"])


def _call(call: Call, words: Sequence[str]) -> None:
    tool = call.tool
    if call.has("A"):
        print(tool.name, *words, "")
    if call.has("D"):
        print(format_settings(call.config))
    if call.has("V"):
        print(format_version(tool))
    if call.has("Q"):
        print(format_commands(tool))
    if call.positional or not ONLY_PRINTING.issuperset(flag.letter for flag in call.given):
        call.refuse_unsupported_settings()
        tool.run(call)
    elif not (call.has("V") or call.has("Q")):
        print(format_usage(tool))


def _fail(name: str, message: str, code: int) -> int:
    # Scripts search logs for ERROR.
    print(printable(f"  ERROR {name}: {message}"), file=sys.stderr)
    return code
