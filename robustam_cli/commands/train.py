from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command
from robustam_cli.commands.options import Given

SOURCES = click.option(
    "--data",
    type=options.PATH,
    multiple=True,
    help="A data directory, in place of -S, -I and --speakers. Repeatable: each is a source.",
)


@command("robustam train --data data/train --dict data_samples/dict -o exp/model")
@inputs.criterion("pic", "What sizes the trees and the mixtures; ml sizes its mixtures by mdl.")
@click.option("--target", type=options.PATH, help="Held-out speech of the task: weigh the sources for it.")
@click.option("--untranscribed", type=options.PATH, help="A data directory to decode and then train on.")
@click.option("--lm", type=options.PATH, help="The language model for speech that has no transcripts.")
@click.option("--rounds", type=options.COUNT, help="Times to decode and train again.  [default: 2]")
@click.option(
    "--drop-worst",
    type=options.Number(min=0, max=100, max_open=True),
    metavar="PERCENT",
    help="Leave out the untranscribed utterances that fit their hypothesis worst.  [default: 0]",
)
@inputs.data(
    inputs.labelled(dictionary_required=True, unknown=inputs.unknown("garbage")),
    options.speakers,
    directory=SOURCES,
)
@options.encoder
@options.reference
@options.context
@inputs.questions
@inputs.max_states
@click.option("--max-gaussians", type=options.COUNT, default=64, help="A cap on the Gaussians of a state.")
@click.option("--sat", is_flag=True, help="Add a speaker-adaptively trained model, for decode --adapt auto.")
@click.option(
    "--best",
    is_flag=True,
    help="Add each further step that helps held-out speakers. HTK cannot use the result.",
)
@options.output(
    "The model directory. Each stage is kept in its stages/ folder, and a second run resumes.",
    options.REVISED_MODEL,
)
@cluster_options.engine
def train(
    cross_word: bool,
    questions: Path | None,
    max_states: int | None,
    max_gaussians: int,
    sat: bool,
    best: bool,
    output: Path,
    **given: Any,
) -> Report:
    """Train tied-state triphones from audio, transcripts and a dictionary."""
    from robustam_cli.corpus.tally import describe_pass
    from robustam_cli.hmm.io.questions import read_questions
    from robustam_cli.model.recipe import FILE as RECIPE
    from robustam_cli.model.recipe import read_recipe
    from robustam_cli.workflows import train as workflow
    from robustam_cli.workflows.mixed_data import Mix
    from robustam_cli.workflows.train_sat import SatPlan

    first, *more = given["data"] or [None]
    plan = workflow.Plan(
        inputs.criterion_of(given),
        read_questions(questions) if questions else None,
        max_states,
        max_gaussians,
        sat=SatPlan() if sat else None,
        cross_word=cross_word,
        encoder=given["encoder"],
        best=best,
    )
    mix = Mix(more, **_mixing(given), as_published=given["as_published"])
    if best and sat:
        raise click.UsageError("--best tries adaptive training itself. Leave out --sat.")
    if best and (mix.target or mix.untranscribed):
        raise click.UsageError(
            "--best cannot go with --target or --untranscribed. Leave out one or the other."
        )
    files = inputs.files_of({**given, "data": first})
    with cluster_options.runner_of(given, output) as runner:
        model, stages = workflow.train(files, plan, output, runner, mix, given["reference"])
    last = {name: stages[-1][name] for name in ("utterances", "skipped", "frames", "loglike_per_frame")}
    summary, figures, _ = inputs.model_report(model.hmms, output, **last, stages=stages)
    if weights := next((stage["weights"] for stage in stages if "weights" in stage), None):
        summary = "\n".join([*inputs.weight_lines(weights, mix.names(files)), summary])
        figures["weights"] = weights
    if best:
        recipe = read_recipe(output / RECIPE)
        summary, figures["recipe"] = f"{recipe}\n{summary}", recipe.figures()
    return Report(f"{summary}\n{describe_pass(last)}", figures)


def _mixing(given: Given) -> dict[str, Any]:
    mix, several = (
        options.those_given(given, "untranscribed", "target", "lm", "rounds", "drop_worst"),
        given["data"][1:],
    )
    if several and given["script"]:
        raise click.UsageError("Give -S or several --data, not both.")
    if "untranscribed" in mix and "lm" not in mix:
        raise click.UsageError("--untranscribed needs --lm, to decode it with.")
    if "untranscribed" not in mix and (idle := sorted(mix.keys() & {"rounds", "drop_worst"})):
        raise click.UsageError(f"{options.flag(idle[0])} needs --untranscribed.")
    if mix.keys() == {"lm"}:
        raise click.UsageError("--lm needs --untranscribed or --target.")
    if "target" in mix and not (several or "untranscribed" in mix):
        raise click.UsageError("--target needs two sources or more to weigh. Repeat --data.")
    return mix
