from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.commands import adapt_options, inputs, lattice_options, options, search_options, sharded
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.model.directory import Model
    from robustam_cli.workflows.adapt_request import Adaptation
    from robustam_cli.workflows.data_files import DataFiles
    from robustam_cli.workflows.decode import Outputs
    from robustam_cli.workflows.recognise import Search


@command(
    "robustam decode -H exp/model --data data/test --dict data_samples/dict --lm exp/lm.arpa -o test.rec"
)
@inputs.sources(options.dictionary("The dictionary.", required=True), options.speakers, options.max_skipped)
@inputs.model
@adapt_options.adaptation(*METHODS, "interpolation")
@search_options.search
@lattice_options.outputs
@inputs.new_file("The hypotheses: an MLF, or CTM.")
@sharded.one_pass
def decode(
    model: "Model",
    sources: "DataFiles",
    adaptation: "Adaptation",
    search: "Search",
    outputs: "Outputs",
    output: Path,
) -> Report:
    """Recognise speech."""
    from robustam_cli.workflows.data_files import with_triphones
    from robustam_cli.workflows.decode import decode_corpus

    model, corpus = sources.for_model(with_triphones(model, sources.lexicon), labelled=False)
    assert sources.lexicon
    decoder, calibration = search.calibrated_decoder(model.hmms, sources.lexicon)
    listener = adaptation.listener(model, corpus, decoder)
    tally = decode_corpus(
        model.hmms, corpus, decoder, output, listener, outputs._replace(calibration=calibration)
    )
    return Report(str(tally), tally.figures() | (decoder.coverage.figures() if decoder.coverage else {}))
