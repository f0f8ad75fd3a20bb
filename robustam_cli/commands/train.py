from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustam_cli.commands import cluster_options, inputs, mix_options, options
from robustam_cli.commands.base import Report, command
from robustam_cli.commands.context_options import context

if TYPE_CHECKING:
    from robustam_cli.criteria.criterion import Criterion
    from robustam_cli.workflows.data_files import DataFiles
    from robustam_cli.workflows.mixed_data import Mix


@command("robustam train --data data/train --dict data_samples/dict -o exp/model")
@inputs.criterion("pic", "What sizes the trees and the mixtures; ml sizes its mixtures by mdl.")
@mix_options.mix
@inputs.sources(inputs.labelled(dictionary_required=True), options.speakers, data=mix_options.data)
@context("word-internal")
@inputs.questions
@inputs.max_states
@click.option("--max-gaussians", type=options.COUNT, default=64, help="A cap on the Gaussians of a state.")
@click.option("--sat", is_flag=True, help="Add a speaker-adaptively trained model, for decode --adapt auto.")
@options.output("The model directory. Each stage is kept in its stages/ folder, and a second run resumes.")
@cluster_options.passes
def train(
    sources: "DataFiles",
    mix: "Mix",
    criterion: "Criterion",
    cross_word: bool,
    questions: Path | None,
    max_states: int | None,
    max_gaussians: int,
    sat: bool,
    output: Path,
) -> Report:
    """Train tied-state triphones from audio, transcripts and a dictionary."""
    from robustam_cli.adaptation.sat import SatPlan
    from robustam_cli.corpus.tally import describe_pass
    from robustam_cli.hmm.io.questions import read_questions
    from robustam_cli.workflows import train as pipeline

    plan = pipeline.Plan(
        criterion,
        read_questions(questions) if questions else None,
        max_states,
        max_gaussians,
        sat=SatPlan() if sat else None,
        cross_word=cross_word,
    )
    model, stages = pipeline.train(sources, plan, output, mix)
    last = {name: stages[-1][name] for name in ("utterances", "skipped", "frames", "loglike_per_frame")}
    report = inputs.model_report(model.hmms, output, **last, stages=stages)
    report = mix_options.with_weights(report, sources, mix)
    return report._replace(summary=f"{report.summary}\n{describe_pass(last)}")
