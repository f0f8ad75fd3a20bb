from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustam_cli.commands import inputs, options
from robustam_cli.commands.base import Report, command
from robustam_cli.commands.context_options import context

if TYPE_CHECKING:
    from robustam_cli.model.directory import Model
    from robustam_cli.workflows.data_files import DataFiles


@command("robustam clone -H exp/mono --data data/train --dict data_samples/dict -o exp/tri")
@inputs.sources(options.labels, options.dictionary(inputs.WORDS_OR_MODELS), inputs.unknown(), required=False)
@context("word-internal")
@inputs.model
@inputs.new_model
def clone(model: "Model", sources: "DataFiles", cross_word: bool, output: Path) -> Report:
    """Copy monophones to triphones, with tied transitions.

    It makes the triphones that the labels need, or with --dict alone all those of the dictionary.
    """
    from dataclasses import replace

    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.contexts import needed_triphones
    from robustam_cli.workflows.stages import cloned

    if not (sources.labels or sources.data or sources.dictionary):
        raise click.UsageError("Say which triphones to make, with --dict, --data or -I.")
    names = needed_triphones(model.hmms, sources.label_sequences(), sources.lexicon, cross_word)
    result = cloned(replace(model, config=sources.config(model.config)), names, cross_word)
    save_model(output, result)
    return inputs.model_report(result.hmms, output)
