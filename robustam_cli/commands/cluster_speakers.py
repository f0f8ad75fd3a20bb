from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command

CLUSTERS = options.collection(*(f"{folder}/*" for folder in ("[0-9]*", "assigned/[0-9]*")))


@command(
    "robustam cluster-speakers -H exp/model --data data/train --dict data_samples/dict -k 2 -o data/clusters"
)
@inputs.model
@click.option(
    "--data", type=options.PATH, required=True, help="A data directory, with transcripts and utt2spk."
)
@options.config
@options.dictionary(inputs.WORDS_OR_MODELS)
@inputs.unknown()
@options.max_skipped
@click.option("-k", "--clusters", "count", type=options.COUNT, default=4, help="The number of clusters.")
@click.option(
    "--assign",
    type=options.PATH,
    help="Another data directory, such as a test set. Its speakers go to the nearest cluster, under assigned/.",
)
@click.option(
    "--spk2gender",
    type=options.PATH,
    help="Each speaker's sex, m or f. The clusters are then male and female by turns.",
)
@options.as_published
@options.jobs
@options.output("The folder of data directories: 1, 2 and so on, the largest first.", CLUSTERS)
def cluster_speakers(
    count: int, assign: Path | None, spk2gender: Path | None, as_published: bool, output: Path, **given: Any
) -> Report:
    """Divide the speakers by k-means on their mean supervectors."""
    from robustam_cli.workflows import cluster_speakers as workflow

    if as_published and not spk2gender:
        raise click.UsageError(
            "The paper's clusters are each of one sex, so --as-published needs --spk2gender."
        )
    if spk2gender and count < 2:
        raise click.UsageError("--spk2gender needs a cluster for each sex. Raise -k.")
    clusters, assigned, tally = workflow.cluster_speakers(
        inputs.model_of(given),
        inputs.files_of({**given, "script": None}),
        workflow.Plan(count, assign, spk2gender, as_published),
        output,
        cluster_options.threads_of(given),
    )
    lines = [f"{c.data}: {len(c.speakers)} speakers, {c.utterances} utterances" for c in clusters + assigned]
    figures = {
        key: [{**cluster._asdict(), "data": str(cluster.data)} for cluster in found]
        for key, found in (("clusters", clusters), ("assigned", assigned))
    }
    return Report("\n".join([*lines, str(tally)]), {**figures, **tally.figures()})
