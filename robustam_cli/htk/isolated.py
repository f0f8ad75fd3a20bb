"""What HInit and HRest share."""

from dataclasses import replace

from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.htk.call import Call
from robustam_cli.htk.data import open_examples
from robustam_cli.htk.hhed.floors import with_least_variance
from robustam_cli.htk.model_tables import least_weight, update_flags
from robustam_cli.htk.models import ModelFiles
from robustam_cli.htk.unit_training import converging, examples_of, uniform_statistics
from robustam_cli.model.model import Model
from robustam_cli.training.update import update


def train_one(call: Call, viterbi: bool, least_variance: float, line: str) -> None:
    """`line` is the trace of a pass."""
    flags, files = update_flags(call), ModelFiles(call)
    first = files.load_one(call.arguments[0])
    shortest = 1 if call.has("t") else len(first.hmm_states[0])
    configured = Model(first, call.config)
    examples = examples_of(configured, open_examples(call, configured.features), shortest, call.value("m", 3))

    def updated(model: HmmSet, statistics: Statistics) -> HmmSet:
        return update(model, statistics, flags, 0, least_weight(call))

    model = with_least_variance(first, call.value("v", least_variance))
    if viterbi and not call.has("n"):
        model = updated(model, uniform_statistics(model, examples))
    passes = converging(model, examples, updated, viterbi, call.value("i", 20), call.value("e", 1e-4))
    for number, (model, tally) in enumerate(passes, 1):  # noqa: B007 (the last model is saved)
        if call.trace & 1:
            print(line.format(number, tally.per_utterance, tally.utterances))
    files.save_one(replace(model, variance_floor=first.variance_floor), call.value("o"))
