"""A command of one pass runs on an engine by giving its own command line to each job, with a shard to do."""

import functools
import logging
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from robustam_cli.base.errors import InputError
from robustam_cli.commands import cluster_options, shard_option
from robustam_cli.commands.base import ARGUMENTS, Report

if TYPE_CHECKING:
    from robustam_cli.passes.cluster.engine import Request
    from robustam_cli.passes.cluster.runner import Cluster
    from robustam_cli.passes.shards import Shard
    from robustam_cli.workflows.data_files import DataFiles

OF_THE_DATA = ("utterances", "skipped", "frames", "speakers")
# What says only how the jobs run. It may differ when a run resumes.
ENGINE_PARAMETERS = {"engine", "shards", "engine_options", "retries", "logs", "jobs", "max_skipped"}
ENGINE_PARAMETERS |= {"as_json", "quiet", "verbose"}
WRITTEN = ("output", "lattices")


class Assignment(NamedTuple):
    shard: "Shard"
    output: Path | None  # in place of the command line's


class Done(NamedTuple):
    figures: dict[str, Any]
    skipped: list[tuple[str, str]]
    text: bytes | None  # what was written, if that was one file


def one_pass(function: Callable[..., Report]) -> Any:
    """For a command with `sources`, `model`, `adaptation`, and an `output` that is an MLF, a CTM or a folder."""

    @functools.wraps(function)
    def run(
        request: "Request | None", logs: Path | None, sources: "DataFiles", output: Path, **rest: Any
    ) -> Report:
        from robustam_cli.corpus.tally import describe_pass

        if (own := assignment()) or request is None:
            return function(sources=own_part(sources), output=(own and own.output) or output, **rest)
        with cluster_options.cluster_for(request, logs, output) as cluster:
            assert cluster
            model, corpus = sources.for_model(rest["model"], labelled=False)  # Faults show before jobs queue.
            rest["adaptation"].voices(model.hmms, corpus)
            figures = spread(cluster, sources, output)
        return Report(describe_pass(figures), figures)

    return cluster_options.engine(run)


def assignment() -> Assignment | None:
    """What this process is to do, if it is a job."""
    return click.get_current_context().find_object(Assignment)


def own_part(sources: "DataFiles") -> "DataFiles":
    from robustam_cli.corpus.tally import JUDGED_LATER

    if own := assignment():
        return replace(sources, shard=own.shard, jobs=None, max_skipped=JUDGED_LATER)
    return replace(sources, shard=sources.shard._replace(may_be_empty=True)) if sources.shard else sources


def spread(cluster: "Cluster", sources: "DataFiles", output: Path | None) -> dict[str, Any]:
    """Run the current command as jobs, and add their figures. With no `output`, they write to the command's own."""
    from robustam_cli.corpus.io.merge import merge
    from robustam_cli.corpus.tally import Tally
    from robustam_cli.passes.cluster.parcels import Unkeyed, stamps
    from robustam_cli.passes.shards import Shard, split

    context, utterances = click.get_current_context(), sources.utterances
    _ = sources.lexicon  # Its faults should show before any job is queued.
    asked = {name: value for name, value in context.params.items() if name not in ENGINE_PARAMETERS}
    meaning = repr(sorted(asked.items())), str(Path.cwd()), stamps(_inputs(asked))
    line = Unkeyed([context.command.name, *context.meta[ARGUMENTS]])
    shards = split(
        utterances, cluster.shards, sources.groups_kept_whole(utterances, shard_option.needs_whole(asked))
    )
    calls = [
        (
            _job,
            line,
            Shard(number, len(shards), positions=own),
            output,
            (meaning, stamps(utterances[p].path for p in own)),
        )
        for number, own in enumerate(shards, 1)
    ]
    results: list[Done] = cluster.total(str(context.command.name), calls, operator.add)
    figures = _added([result.figures for result in results])
    skipped = [pair for result in results for pair in result.skipped]
    Tally(figures["utterances"], skipped=skipped).check(sources.max_skipped)
    texts = [
        (f"shard {number}", result.text.decode("utf-8", "surrogateescape"))
        for number, result in enumerate(results, 1)
        if result.text is not None
    ]
    if output and texts:
        merge(texts, output, [utterance.name for utterance in utterances])
    return figures


def _inputs(parameters: dict[str, Any]) -> Iterator[Path]:
    for name, value in parameters.items():
        for path in value if isinstance(value, tuple) else [value]:
            if isinstance(path, Path) and name not in WRITTEN:
                yield from filter(
                    Path.is_file, [path, *sorted(path.glob("*")), *sorted(path.glob("*/hmmdefs"))]
                )


def _job(line: Sequence[str], shard: "Shard", output: Path | None, depends_on: object) -> list[Done]:
    """A file goes back to be merged. The files of a folder go straight to their place."""
    import tempfile

    from robustam_cli.base.output import write_bytes
    from robustam_cli.commands.main import robustam

    skipped: list[tuple[str, str]] = []

    def note(record: logging.LogRecord) -> bool:
        skipped.extend(getattr(record, "skipped", ()))
        return True

    logging.getLogger("robustam_cli.corpus.tally").addFilter(note)
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / (output.name if output and output.suffix else "output")
        try:
            given = Assignment(shard, draft if output else None)
            report = robustam.main(list(line), "robustam", standalone_mode=False, obj=given)
        except click.ClickException as error:
            raise InputError(error.format_message()) from error
        if output and draft.is_dir():
            for path in filter(Path.is_file, sorted(draft.rglob("*"))):
                write_bytes(output / path.relative_to(draft), path.read_bytes())
        return [
            Done(
                report.figures, list(dict.fromkeys(skipped)), draft.read_bytes() if draft.is_file() else None
            )
        ]


def _added(shards: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """What all shards agree on describes the model or the grammar. Otherwise counts add, and rates are averaged."""
    frames = [figures["frames"] for figures in shards]

    def whole(name: str) -> object:
        first, *others = values = [figures[name] for figures in shards]
        if name not in OF_THE_DATA and all(other == first for other in others):
            return first
        if isinstance(first, float):
            return sum(map(operator.mul, values, frames)) / max(1, sum(frames))
        return sum(others, first) if isinstance(first, int | list) else first

    return {name: whole(name) for name in shards[0]}
