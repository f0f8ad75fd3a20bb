"""--engine and its settings."""

import logging
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.commands import options
from robustam_cli.commands.options import Given

if TYPE_CHECKING:
    from robustam_cli.passes.cluster.engine import Request
    from robustam_cli.passes.runner import Runner

log = logging.getLogger(__name__)

SETTING = re.compile(r"(?:--)?([a-z][a-z-]+)(?:=(.*))?", re.DOTALL)
SYNONYMS = {"memory": "mem", "queue": "partition"}
OUR_SETTINGS: dict[str, click.ParamType] = {"max-running": options.COUNT, "file-wait": options.NON_NEGATIVE}
RESERVED = re.compile(r"--(array|output|error|job-name|wait|wrap|clusters|test-only)(?==|$)|-[aoeJWM]")


def request_of(given: Given) -> "Request | None":
    name, shards, retries = given.get("engine"), given.get("shards"), given.get("retries")
    if not (name or shards):
        if given.get("engine_options") or given.get("logs") or retries is not None:
            raise click.UsageError("--engine-option, --retries and --logs need --engine or --shards.")
        return None
    from robustam_cli.passes.cluster.engine import Request

    if given.get("shard"):
        raise click.UsageError("Give --shard for one part, or --engine and --shards for all of them.")
    flags, ours = _engine_options(given["engine_options"])
    if flags and name != "slurm":
        log.info("--engine local has no use for %s", shlex.join(flags))
    ours |= {} if retries is None else {"retries": retries}
    return Request(name or "local", shards, flags, jobs=given["jobs"], **ours)


def _engine_options(given: tuple[str, ...]) -> tuple[list[str], dict[str, Any]]:
    """sbatch's flags, and the settings that are for us."""
    flags: list[str] = []
    ours = {}
    for option in given:
        if not (setting := SETTING.fullmatch(option)):
            if not option.startswith("-"):
                raise click.BadParameter(f"write KEY=VALUE, not {option!r}.", param_hint="--engine-option")
            flags += option.split(maxsplit=1)
        elif setting[1] in OUR_SETTINGS:
            ours[setting[1].replace("-", "_")] = OUR_SETTINGS[setting[1]].convert(
                setting[2] or "", None, None
            )
        else:
            key = SYNONYMS.get(setting[1], setting[1])
            flags.append(f"--{key}" if setting[2] is None else f"--{key}={setting[2]}")
    for flag in flags:
        if reserved := RESERVED.match(flag):
            raise click.BadParameter(
                f"with {reserved[0]} we could not follow the jobs.", param_hint="--engine-option"
            )
    return flags, ours


engine = options.group(
    click.option(
        "--engine", type=click.Choice(["local", "slurm"]), help="Run each pass as jobs: here, or by sbatch."
    ),
    click.option("--shards", type=options.COUNT, help="Jobs in a pass.  [default: the cores; slurm: 16]"),
    click.option(
        "--engine-option",
        "engine_options",
        multiple=True,
        metavar="KEY=VALUE",
        help="For sbatch, such as partition=cpu, mem=4G or time=60 (repeatable).",
    ),
    click.option(
        "--retries", type=click.IntRange(min=0), help="Further tries of a failed job.  [default: 2]"
    ),
    click.option("--logs", type=options.PATH, help="The folder for the jobs' files.  [default: OUTPUT.jobs]"),
)


def threads_of(given: Given) -> "Runner":
    from robustam_cli.passes.runner import Runner

    return Runner(given["jobs"])


@contextmanager
def runner_of(given: Given, output: Path) -> Iterator["Runner"]:
    """This process's threads, or an engine whose files go beside `output`."""
    if (request := request_of(given)) is None:
        yield threads_of(given)
        return
    from robustam_cli.base.output import is_stream
    from robustam_cli.passes.cluster.commands import DEFAULT_FOLDER
    from robustam_cli.passes.cluster.launcher import launching
    from robustam_cli.passes.cluster.runner import Cluster

    beside = Path(f"{output if output.name not in ('', '..') else output.resolve()}.jobs")
    with launching(request, given["logs"] or (DEFAULT_FOLDER if is_stream(output) else beside)) as launcher:
        yield Cluster(launcher)
