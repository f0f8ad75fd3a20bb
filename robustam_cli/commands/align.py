from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustam_cli.commands import adapt_options, inputs, options, sharded
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.formats.model_directory import StoredModel
    from robustam_cli.pipeline.adapt_request import Adaptation
    from robustam_cli.pipeline.sources import Sources


@command("robustam align -H exp/model --data data/test --dict data_samples/dict --level phone -o phones.mlf")
@inputs.sources(inputs.labelled(), options.speakers)
@inputs.model
@adapt_options.adaptation(*adapt_options.METHODS)
@click.option(
    "--level", type=click.Choice(["word", "phone", "state"]), default="word", help="The finest labels."
)
@inputs.beam
@inputs.new_file("The MLF.")
@sharded.one_pass
def align(
    model: "StoredModel", sources: "Sources", adaptation: "Adaptation", level: str, beam: float, output: Path
) -> Report:
    """Find when each word, phone or state of the transcripts was said."""
    from robustam_cli.pipeline.recognise import align_corpus
    from robustam_cli.pipeline.sources import covering
    from robustam_cli.search.forced import Beam

    model, corpus = sources.for_model(covering(model, sources.lexicon))
    listener = adaptation.listener(model, corpus, beam=Beam(beam))
    return inputs.pass_report(align_corpus(model.hmms, corpus, Beam(beam), level, output, listener))
