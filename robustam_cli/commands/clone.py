from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustam_cli.commands import inputs, options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.formats.model_directory import StoredModel
    from robustam_cli.pipeline.sources import Sources


@command("robustam clone -H exp/mono --data data/train --dict data_samples/dict -o exp/tri")
@inputs.sources(options.labels, options.dictionary(inputs.WORDS_OR_MODELS), inputs.unknown, required=False)
@inputs.model
@inputs.new_model
def clone(model: "StoredModel", sources: "Sources", output: Path) -> Report:
    """Copy monophones to word-internal triphones, with tied transitions.

    It makes the triphones that the labels need, or with --dict alone all those of the dictionary.
    """
    from dataclasses import replace

    from robustam_cli.formats.model_directory import save_model
    from robustam_cli.pipeline.stages import cloned, needed_triphones

    if not (sources.labels or sources.data or sources.dictionary):
        raise click.UsageError("Say which triphones to make, with --dict, --data or -I.")
    names = needed_triphones(sources.label_sequences(), sources.lexicon)
    result = cloned(replace(model, config=sources.config(model.config)), names)
    save_model(output, result)
    return inputs.model_report(result.hmms, output)
