from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.commands import adapt_options, inputs, options, sharded
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.model.directory import Model
    from robustam_cli.workflows.adapt_request import Adaptation
    from robustam_cli.workflows.data_files import DataFiles


@command("robustam align-stats -H exp/flat --data data/train --dict data_samples/dict -o exp/flat.acc")
@inputs.sources(inputs.labelled(), options.speakers)
@inputs.model
@adapt_options.adaptation()
@inputs.beam
@inputs.viterbi
@inputs.new_file("The accumulator, which HERest -p 0 also reads.")
def align_stats(
    model: "Model",
    sources: "DataFiles",
    adaptation: "Adaptation",
    beam: float,
    viterbi: bool,
    output: Path,
) -> Report:
    """Gather statistics in one pass of embedded Baum-Welch."""
    from robustam_cli.hmm.io.accumulator import write_accumulator
    from robustam_cli.hmm.io.accumulator_trailer import ShardMark
    from robustam_cli.passes.shards import script_digest
    from robustam_cli.search.forced import Beam
    from robustam_cli.workflows.stages import gather_statistics

    sources = sharded.own_part(sources)
    statistics = gather_statistics(model, sources, Beam(beam), viterbi, adaptation)
    shard = sources.shard and ShardMark(*sources.shard[:2], script_digest(sources.listed))
    write_accumulator(output, model.hmms, statistics, shard=shard)
    return inputs.pass_report(statistics.tally)
