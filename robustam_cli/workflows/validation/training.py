"""The checks of a training run. They read no audio of their own unless the run must stop."""

import logging
from collections.abc import Mapping, Sequence

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.features.finding import Finding
from robustam_cli.passes.runner import Runner
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.validation.faults import Fault, Severity, format_faults, unusable
from robustam_cli.workflows.validation.survey import Survey

log = logging.getLogger(__name__)

MOST_SHOWN = 10  # of each kind
UNSAID = (
    "silent",
    "clipped",
    "mixed_rates",
)  # Training itself names the other kinds as it meets them.


def check_before_training(parts: Sequence[DataFiles], runner: Runner) -> None:
    """All that can be told without reading audio."""
    surveys = [Survey(files, runner) for files in parts]
    for survey in surveys:
        survey.glance()
    faults = [fault for survey in surveys for fault in survey.faults]
    if reason := _reason_to_stop(faults, sum(len(s.utterances) for s in surveys), parts[0].max_skipped):
        log.info("There are faults, so every file is checked, to list them all at once.")
        surveys = [Survey(files, runner) for files in parts]
        for survey in surveys:
            survey.examine()
        raise _refusal(reason, [fault for survey in surveys for fault in survey.faults])
    _warn(faults)


def check_analysed(files: DataFiles, findings: Mapping[Utterance, Finding], runner: Runner) -> None:
    """What came to light while features were made."""
    survey = Survey(files, runner)
    known = len(survey.faults)
    survey.judge(findings)
    if reason := _reason_to_stop(survey.faults[known:], len(survey.utterances), files.max_skipped):
        raise _refusal(reason, survey.faults)
    _warn(survey.faults)


def _reason_to_stop(faults: Sequence[Fault], total: int, max_skipped: float) -> str | None:
    if any(fault.severity == Severity.ERROR for fault in faults):
        return "The data has errors."
    lost = len(unusable(faults))
    if lost == total or 100 * lost > max_skipped * total:
        return f"{lost} of {total} utterances would be skipped. Mend or remove them, or raise --max-skipped."
    return None


def _refusal(reason: str, faults: Sequence[Fault]) -> InputError:
    lines = format_faults(faults, MOST_SHOWN)
    return InputError("\n".join([reason, *lines, "`robustam validate` gives the whole list."]))


def _warn(faults: Sequence[Fault]) -> None:
    for kind in UNSAID:
        if own := [fault for fault in faults if fault.kind == kind]:
            more = f" `robustam validate` lists {len(own) - 1} more like it." if own[1:] else ""
            log.warning("%s%s", own[0], more)
