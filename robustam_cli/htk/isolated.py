"""What HInit and HRest share."""

import logging
from dataclasses import replace

import numpy as np

from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.htk.call import Call
from robustam_cli.htk.data import open_examples
from robustam_cli.htk.estimation import reestimated
from robustam_cli.htk.model_tables import least_weight, update_flags
from robustam_cli.htk.models import ModelFiles
from robustam_cli.htk.unit_training import converging, examples_of, uniform_statistics
from robustam_cli.model.model import Model

log = logging.getLogger(__name__)


def train_one(call: Call, viterbi: bool, least_variance: float, line: str) -> None:
    """`line` is the trace of a pass."""
    flags = update_flags(call)
    files = ModelFiles(call, is_prototype=viterbi and "v" in flags and not call.has("n"))
    first = files.load_one(call.arguments[0])
    if not viterbi and first.macro_names.keys() & set("sm") and set(flags) & set("mv"):
        log.warning(
            "the model has ~s or ~m macros, so as in HTK its means and variances stay as they are. "
            "Use HERest to re-estimate them."
        )
        flags = flags.replace("m", "").replace("v", "")
    shortest = 1 if call.has("t") else len(first.hmm_states[0])
    configured = Model(first, call.config)
    examples = examples_of(configured, open_examples(call, configured.features), shortest, call.value("m", 3))

    def updated(model: HmmSet, statistics: Statistics) -> HmmSet:
        floors = least_weight(call), call.value("v", least_variance)
        return reestimated(model, statistics, flags, 0, *floors)

    # HRest takes no account of stream weights.
    model = first if viterbi else replace(first, stream_weights=np.ones(first.stream_weights.shape))
    if viterbi and not call.has("n"):
        model = updated(model, uniform_statistics(model, examples))
    passes = converging(model, examples, updated, viterbi, call.value("i", 20), call.value("e", 1e-4))
    for number, (model, tally) in enumerate(passes, 1):  # noqa: B007 (the last model is saved)
        if call.trace & 1:
            print(line.format(number, tally.per_utterance, tally.utterances))
    files.save_one(replace(model, stream_weights=first.stream_weights), call.value("o"))
