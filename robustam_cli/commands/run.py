from typing import Any

import click

from robustam_cli.commands import cluster_options, options
from robustam_cli.commands.base import Report, command


@command(
    "robustam run --engine local --shards 2 -- robustam align -H exp/model --data data/test"
    " --dict data_samples/dict --shard {shard} -o exp/words.{i}.mlf"
)
@click.argument("words", metavar="-- COMMAND...", nargs=-1, required=True)
@cluster_options.engine
@click.option(
    "--creates",
    multiple=True,
    metavar="PATH",
    help="A file that each shard must leave, such as 'exp/{i}.acc'. It is waited for (repeatable).",
)
@options.jobs
def run(words: tuple[str, ...], creates: tuple[str, ...], **given: Any) -> Report:
    """Run COMMAND once for each shard, with {shard} replaced by I/N and {i} by I.

    No shell reads COMMAND: for pipes, give `sh -c '...'`. What it prints goes to each shard's log.
    After a failure, the same call runs only the shards that have not finished.
    """
    from robustam_cli.passes.cluster.commands import run_command

    request = cluster_options.request_of(given)
    if not (request and request.shards):
        raise click.UsageError("Give the number of shards with --shards.")
    folder, ran = run_command(words, creates, request, given["logs"])
    figures = {"shards": request.shards, "run": ran, "logs": str(folder)}
    return Report(
        "{shards} shards finished, {run} of them now; the logs are in {logs}".format(**figures), figures
    )
