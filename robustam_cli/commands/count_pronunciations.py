from dataclasses import replace
from pathlib import Path
from typing import Any

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


@command(
    "robustam count-pronunciations -H exp/model --data data/train --dict data_samples/dict -o exp/counted"
)
@inputs.data(inputs.labelled(dictionary_required=True), options.speakers)
@inputs.model
@options.new_model
@cluster_options.engine
def count_pronunciations(output: Path, **given: Any) -> Report:
    """Give a model the probabilities of pronunciations and pauses, for decoding."""
    from robustam_cli.model.directory import copy_whole
    from robustam_cli.passes.usage import count_usage

    model = inputs.model_of(given)
    speech = inputs.files_of(given).pass_of(model)
    with cluster_options.runner_of(given, output) as runner:
        usage, tally = count_usage(speech, runner)
        copy_whole(replace(model, config=speech.model.config, usage=usage), output)
    return inputs.model_report(model.hmms, output, tally, **usage.figures())
