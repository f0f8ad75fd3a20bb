"""HERest's work on a model: accumulate or sum, and then dump or update."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.base.output import write_text
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.occupancies import format_occupancies
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.htk.call import Call
from robustam_cli.htk.data import open_pass
from robustam_cli.htk.estimation import reestimated
from robustam_cli.htk.hhed.floors import with_least_variance
from robustam_cli.htk.labels import file_name
from robustam_cli.htk.model_tables import least_weight
from robustam_cli.htk.models import ModelFiles
from robustam_cli.passes.accumulation import accumulate
from robustam_cli.passes.runner import Runner
from robustam_cli.training.update import MIN_EXAMPLES

if TYPE_CHECKING:
    from robustam_cli.hmm.io.accumulator_forms import Form

COMPLETE = "Reestimation complete - average log prob per frame = {:e}"

# Adaptation and accumulators are imported only where they are used, since a recipe starts plain passes by the hundred.


def reestimate(call: Call, flags: str) -> None:
    files = ModelFiles(call)
    model = files.load(call.arguments[0])
    _report(
        call,
        f"{len(model.logical)} Logical/{len(model.hmm_names)} Physical Models Loaded, VecSize={model.dims}",
    )
    if flags == "a":
        _adapt(call, files, model)
        return
    statistics, updates = _gather(call, model, flags)
    if updates:
        files.save(_updated(call, model, statistics, flags), call.value("o"))
    if call.has("s"):
        write_text(
            call.value("s"), format_occupancies(model, statistics.state_occupancy(model), statistics.examples)
        )
    if updates:
        _report(call, COMPLETE.format(statistics.tally.per_frame))
        _report(call, f"     - total frames seen          = {statistics.tally.frames:e}")


def _gather(call: Call, model: HmmSet, flags: str) -> tuple[Statistics, bool]:
    """The statistics, dumped if that is asked for, and whether to update from them."""
    if (part := call.value("p")) is None:
        return _accumulated(call, model), True

    from robustam_cli.hmm.io.accumulator import FLAGS, sum_accumulators, write_accumulator

    dump, flags = Path(call.value("M", ""), f"HER{part}.acc"), "".join(filter(flags.__contains__, FLAGS))
    if part:
        write_accumulator(dump, model, statistics := _accumulated(call, model), flags, form=_form(call))
        return statistics, False
    mode = call.config.choice("UPDATEMODE", "UPDATE", ("UPDATE", "DUMP", "BOTH"), call.module)
    total = sum_accumulators([file.path for file in call.files], model, flags)
    if mode != "UPDATE":
        total.write(dump, model, _form(call))
    return total.statistics, mode != "DUMP"


def _accumulated(call: Call, model: HmmSet) -> Statistics:
    speech = open_pass(call, model)
    if call.has("a") or call.has("E"):
        from robustam_cli.htk.adapting import through_transforms

        speech = through_transforms(call, speech)
    statistics = accumulate(speech, Runner())
    _report_files(call, statistics.tally)
    return statistics


def _form(call: Call) -> "Form":
    if not call.config.flag("BINARYACCFORMAT", True, ("HTRAIN", "HEREST")):
        return "text"
    return "<" if call.writes_little_endian else ">"


def _adapt(call: Call, files: ModelFiles, model: HmmSet) -> None:
    from robustam_cli.htk.adapting import estimate_transforms

    tally = estimate_transforms(call, files, open_pass(call, model))
    _report_files(call, tally)
    _report(call, f"{COMPLETE.format(tally.per_frame)} ({tally.frames} frames)")


def _updated(call: Call, model: HmmSet, statistics: Statistics, flags: str) -> HmmSet:
    if "p" in flags:
        from robustam_cli.htk.adapting import MAP, map_adapted

        floored = with_least_variance(model, call.config.number("MINVAR", 0.0, MAP))
        return replace(map_adapted(call, floored, statistics, flags), variance_floor=model.variance_floor)
    fewest = call.value("m", MIN_EXAMPLES)
    return reestimated(model, statistics, flags, fewest, least_weight(call), call.value("v", 0.0))


def _report_files(call: Call, tally: Tally) -> None:
    lines, extension = [], call.value("X", "lab")
    for file in call.files if call.trace & 1 else ():
        data, labels = file_name(file.logical, "", None), file_name(file.logical, "", extension)
        lines.append(f" Processing Data: {data}; Label {labels}\n")
        if file.logical in tally.itemised:
            lines.append(f" Utterance prob per frame = {tally.itemised[file.logical]:e}\n")
    print("".join(lines), end="")


def _report(call: Call, line: str) -> None:
    if call.trace & 1:
        print(line)
