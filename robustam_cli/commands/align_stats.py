from pathlib import Path
from typing import Any

from robustam_cli.commands import adapt_options, cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam align-stats -H exp/flat --data data/train --dict data_samples/dict -o exp/flat.acc")
@inputs.data(inputs.labelled(), options.speakers)
@inputs.model
@adapt_options.adaptation()
@inputs.beam
@inputs.viterbi
@options.output("The accumulator, which HERest -p 0 also reads.")
def align_stats(beam: float, viterbi: bool, output: Path, **given: Any) -> Report:
    """Gather statistics in one pass of embedded Baum-Welch."""
    from robustam_cli.hmm.io.accumulator import write_accumulator
    from robustam_cli.hmm.io.accumulator_trailer import ShardMark
    from robustam_cli.passes.shards import script_digest
    from robustam_cli.search.aligner import Beam
    from robustam_cli.workflows.gather import gather_statistics

    files, adaptation = inputs.files_of(given, empty_shard=True), adapt_options.adaptation_of(given)
    model, runner = inputs.model_of(given), cluster_options.threads_of(given)
    statistics = gather_statistics(model, files, runner, Beam(beam), viterbi, adaptation)
    shard = files.shard and ShardMark(*files.shard[:2], script_digest(files.listed))
    write_accumulator(output, model.hmms, statistics, shard=shard)
    return inputs.pass_report(statistics.tally)
