import contextlib
import io
import sys
from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command

# They leave the files that the examples under --help and in the manual start from.
STEPS = (
    "prepare data_samples/train -o data/train",
    "prepare data_samples/test -o data/test",
    "train -q --data data/train --dict data_samples/dict -o exp/model",
    "make-lm data/train --dict data_samples/dict -o exp/lm.arpa",
    "decode -H exp/model --data data/test --dict data_samples/dict --lm exp/lm.arpa -o test.rec",
    "score --data data/test test.rec",
    "align -H exp/model --data data/test --dict data_samples/dict --level phone -o phones.mlf",
    "report exp/model --results test.rec --data data/test -o report.html",
)


@command("robustam demo -o robustam-demo")
@click.option(
    "-o", "--output", type=options.collection(), default="robustam-demo", help="The folder to work in."
)
@options.jobs
def demo(output: Path, jobs: int | None) -> Report:
    """Train and test a model on the samples that come with robustam.

    The samples are synthetic speech. Each step is an ordinary command, and is shown as it runs.
    """
    from robustam_cli.workflows.samples import lay_out_samples

    lay_out_samples(output)
    with contextlib.chdir(output):
        figures = {step.split()[0]: _run(step.split(), jobs) for step in STEPS}
    model, score = figures["train"], figures["score"]
    return Report(
        f"WER {score['wer']:.2f}% on {score['words']} words from voices that training never heard.\n"
        f"Open {output / 'report.html'} in a browser. The model is {output / 'exp/model'}.",
        {"states": model["states"], "gaussians": model["gaussians"], **score},
    )


def _run(words: list[str], jobs: int | None) -> dict[str, Any]:
    """To the demo, what a step prints is progress."""
    context = click.get_current_context()
    root = context.find_root()
    assert isinstance(root.command, click.Group)
    step = root.command.get_command(root, words[0])
    assert step
    if jobs and any(option.name == "jobs" for option in step.params):
        words += ["-j", str(jobs)]
    quiet = context.params["quiet"]
    with contextlib.redirect_stdout(io.StringIO() if quiet else sys.stderr):
        click.secho(f"$ robustam {' '.join(words)}", bold=True)
        with step.make_context(words[0], words[1:] + ["-q"] * quiet, root) as inner:
            report = step.invoke(inner)
        click.echo()
    return dict(report.figures)
