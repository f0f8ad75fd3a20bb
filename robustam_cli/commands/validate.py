from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam validate --data data/train --dict data_samples/dict")
@inputs.data(
    options.labels, options.dictionary("The dictionary.", True), inputs.unknown("garbage"), options.speakers
)
@inputs.optional_model
@click.option("--worst", type=click.IntRange(min=0), default=10, help="With -H, the transcripts to rank.")
def validate(worst: int, **given: Any) -> Report:
    """List every fault of a corpus and its dictionary, each with its cure.

    With a model, also rank the transcripts that fit their audio worst. Fails unless all faults are warnings.
    """
    from robustam_cli.workflows.validation.faults import Severity, counted, format_faults, unusable
    from robustam_cli.workflows.validation.survey import Survey

    files, model = inputs.files_of(given), inputs.model_of(given) if given["model"] else None
    survey = Survey(files, cluster_options.threads_of(given), model)
    survey.examine()
    fits: list[dict[str, Any]] = [
        {"utterance": fit.utterance.name, "fit": fit.log_likelihood, "second": fit.second}
        | dict(zip(("file", "line"), survey.transcripts[fit.utterance].place(0), strict=True))
        for fit in survey.rank()[:worst]
    ]
    faults = sorted(survey.faults, key=lambda fault: fault.severity)
    errors = sum(fault.severity < Severity.WARNING for fault in faults)
    figures = {
        "utterances": len(survey.utterances),
        "unusable": len({utterance.name for utterance in unusable(faults)}),
        "seconds": survey.seconds,
        "errors": errors,
        "warnings": len(faults) - errors,
        "faults": [fault.figures() for fault in faults],
        "unknown_words": survey.wording.unknown if survey.wording else {},
        "worst_fits": fits,
    }
    lines = format_faults(faults) + ["Transcripts that fit worst; listen to them:"] * bool(fits)
    for fit in fits:
        place = f"{fit['file']}:{fit['line']}: " if fit["line"] else ""
        lines.append(f"  {place}" + "{utterance} scores {fit:.1f}, at {second:.1f} s".format(**fit))
    lines.append(
        f"{counted(len(survey.utterances), 'utterance')}, {survey.seconds / 60:.1f} minutes: "
        f"{counted(errors, 'error')}, {counted(len(faults) - errors, 'warning')}"
    )
    return Report("\n".join(lines), figures, f"{counted(errors, 'fault')} to mend." if errors else "")
