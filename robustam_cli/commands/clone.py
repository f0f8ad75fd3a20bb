from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam clone -H exp/mono --data data/train --dict data_samples/dict -o exp/tri")
@inputs.data(options.labels, options.dictionary(inputs.WORDS_OR_MODELS), inputs.unknown())
@options.context
@inputs.model
@options.new_model
def clone(cross_word: bool, output: Path, **given: Any) -> Report:
    """Copy monophones to triphones, with tied transitions.

    It makes the triphones that the labels need, or with --dict alone all those of the dictionary.
    """
    from dataclasses import replace

    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.contexts import needed_triphones
    from robustam_cli.workflows.stages import cloned

    files, model = inputs.files_of(given, required=False), inputs.model_of(given)
    if not (files.labels or files.data or files.dictionary):
        raise click.UsageError("Say which triphones to make, with --dict, --data or -I.")
    names = needed_triphones(model.hmms, files.label_sequences(), files.lexicon, cross_word)
    result = cloned(replace(model, config=files.config(model.config)), names, cross_word)
    save_model(output, result)
    return inputs.model_report(result.hmms, output)
