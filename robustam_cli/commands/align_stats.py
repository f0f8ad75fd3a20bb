from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.commands import adapt_options, inputs, options, sharded
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.formats.model_directory import StoredModel
    from robustam_cli.pipeline.adapt_request import Adaptation
    from robustam_cli.pipeline.sources import Sources


@command("robustam align-stats -H exp/flat --data data/train --dict data_samples/dict -o exp/flat.acc")
@inputs.sources(inputs.labelled(), options.speakers)
@inputs.model
@adapt_options.adaptation()
@inputs.beam
@inputs.viterbi
@inputs.new_file("The accumulator, which HERest -p 0 also reads.")
def align_stats(
    model: "StoredModel",
    sources: "Sources",
    adaptation: "Adaptation",
    beam: float,
    viterbi: bool,
    output: Path,
) -> Report:
    """Gather statistics in one pass of embedded Baum-Welch."""
    from robustam_cli.formats.accumulator import write_accumulator
    from robustam_cli.formats.accumulator_trailer import ShardMark
    from robustam_cli.jobs.shards import script_digest
    from robustam_cli.pipeline.stages import gather_statistics
    from robustam_cli.search.forced import Beam

    sources = sharded.own_part(sources)
    statistics = gather_statistics(model, sources, Beam(beam), viterbi, adaptation)
    shard = sources.shard and ShardMark(*sources.shard[:2], script_digest(sources.listed))
    write_accumulator(output, model.hmms, statistics, shard=shard)
    return inputs.pass_report(statistics.tally)
