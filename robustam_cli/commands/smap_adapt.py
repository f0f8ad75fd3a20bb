from typing import Any

from robustam_cli.commands import adapt_options, options
from robustam_cli.commands.base import Report, command


@command("robustam smap-adapt -H exp/model --data data/test --dict data_samples/dict -o exp/adapted")
@adapt_options.data
@adapt_options.structural
@options.output("The adapted model directory, or with --per-speaker a folder of them.", adapt_options.ADAPTED)
def smap_adapt(**given: Any) -> Report:
    """Adapt means and variances by structural MAP, which helps from the first utterance."""
    return adapt_options.run("smap", given)
