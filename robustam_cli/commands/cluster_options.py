"""--engine and its settings."""

import functools
import logging
import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.commands import inputs, options
from robustam_cli.commands.base import Report

if TYPE_CHECKING:
    from robustam_cli.passes.cluster.engine import Request
    from robustam_cli.passes.cluster.runner import Cluster

log = logging.getLogger(__name__)

SETTING = re.compile(r"(?:--)?([a-z][a-z-]+)(?:=(.*))?", re.DOTALL)
SYNONYMS = {"memory": "mem", "queue": "partition"}
OUR_SETTINGS: dict[str, click.ParamType] = {"max-running": options.COUNT, "file-wait": options.NON_NEGATIVE}
RESERVED = re.compile(r"--(array|output|error|job-name|wait|wrap|clusters|test-only)(?==|$)|-[aoeJWM]")


def _request(values: dict[str, Any]) -> dict[str, Any]:
    name, shards, given, retries = map(values.pop, ("engine", "shards", "engine_options", "retries"))
    if not (name or shards):
        if given or values["logs"] or retries is not None:
            raise click.UsageError("--engine-option, --retries and --logs need --engine or --shards.")
        return {**values, "request": None}

    from robustam_cli.passes.cluster.engine import Request

    context = click.get_current_context()
    if context.params.get("shard"):
        raise click.UsageError("Give --shard for one part, or --engine and --shards for all of them.")
    flags, ours = _engine_options(given)
    if flags and name != "slurm":
        log.info("--engine local has no use for %s", shlex.join(flags))
    ours |= {} if retries is None else {"retries": retries}
    request = Request(name or "local", shards, flags, jobs=context.params.get("jobs"), **ours)
    return {**values, "request": request}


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


engine = inputs.gathered(
    _request,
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


@contextmanager
def cluster_for(request: "Request | None", logs: Path | None, output: Path) -> Iterator["Cluster | None"]:
    if request is None:
        yield None
        return
    from robustam_cli.passes.cluster.commands import DEFAULT_FOLDER
    from robustam_cli.passes.cluster.launcher import launching
    from robustam_cli.passes.cluster.runner import Cluster

    is_stream = output.is_char_device() or output.is_fifo() or output.is_relative_to("/dev/stdout")
    beside = Path(f"{output if output.name not in ('', '..') else output.resolve()}.jobs")
    with launching(request, logs or (DEFAULT_FOLDER if is_stream else beside)) as launcher:
        yield Cluster(launcher)


def passes(function: Callable[..., Report]) -> Any:
    """For a command that has `sources` and `output`: each of its passes becomes an array of jobs."""

    @functools.wraps(function)
    def run(request: "Request | None", logs: Path | None, **values: Any) -> Report:
        with cluster_for(request, logs, values["output"]) as cluster:
            sources = replace(values["sources"], cluster=cluster) if cluster else values["sources"]
            return function(**values | {"sources": sources})

    return engine(run)
