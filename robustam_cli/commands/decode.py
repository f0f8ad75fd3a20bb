from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.commands import adapt_options, inputs, options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.formats.model_directory import StoredModel
    from robustam_cli.pipeline.adapt_request import Adaptation
    from robustam_cli.pipeline.sources import Sources


@command(
    "robustam decode -H exp/model --data data/test --dict data_samples/dict --lm exp/lm.arpa -o test.rec"
)
@inputs.sources(options.dictionary("The dictionary.", required=True), options.speakers, options.max_skipped)
@inputs.model
@adapt_options.adaptation(*adapt_options.METHODS, "interpolation")
@click.option("--lm", type=options.PATH, help="An ARPA language model.")
@click.option("--network", type=options.PATH, help="An SLF word network. With neither, a word loop.")
@click.option("--beam", type=options.NON_NEGATIVE, default=250.0, help="As HVite's -t. 0 prunes nothing.")
@click.option("--lm-scale", type=options.NON_NEGATIVE, default=15.0, help="As HVite's -s.")
@click.option(
    "--word-penalty",
    type=options.Number(),
    help="As HVite's -p.  [default: 0; in a word loop, the cost of equally likely words]",
)
@click.option(
    "--max-active", type=click.IntRange(min=0), help="A cap on active HMMs, as HVite's -u; 0 for none."
)
@click.option(
    "--word-beam", type=options.NON_NEGATIVE, help="The beam among word ends, as HVite's -v; 0 for none."
)
@inputs.new_file("The MLF of hypotheses.")
def decode(
    model: "StoredModel",
    sources: "Sources",
    adaptation: "Adaptation",
    lm: Path | None,
    network: Path | None,
    output: Path,
    **search: Any,
) -> Report:
    """Recognise speech."""
    from robustam_cli.pipeline.recognise import decode_corpus, read_grammar
    from robustam_cli.pipeline.sources import covering
    from robustam_cli.search.decoder import Decoder, SearchSettings

    if lm and network:
        raise click.UsageError("Give --lm or --network, not both.")
    model, corpus = sources.for_model(covering(model, sources.lexicon), labelled=False)
    assert sources.lexicon
    decoder = Decoder(model.hmms, sources.lexicon, read_grammar(lm, network), SearchSettings(**search))
    listener = adaptation.listener(model, corpus, decoder)
    return inputs.pass_report(decode_corpus(model.hmms, corpus, decoder, output, listener))
