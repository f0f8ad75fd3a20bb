"""One pass from files to statistics. A recipe starts it by the hundred, so it imports no estimator."""

from dataclasses import replace

from robustam_cli.hmm.statistics import Statistics
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import accumulate
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Beam
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.speakers import Adaptation


def gather_statistics(
    model: Model,
    files: DataFiles,
    runner: Runner,
    beam: Beam,
    viterbi: bool = False,
    adaptation: Adaptation | None = None,
) -> Statistics:
    """Statistics on the model's own indices, even where its trees had to supply further triphones."""
    speech = files.pass_of(model, beam, viterbi)
    transforms = adaptation.stored(speech.model, speech.corpus) if adaptation else None
    parents = transforms.less_models() if transforms else None
    statistics = accumulate(replace(speech, transforms=transforms, parents=parents), runner)
    return replace(
        statistics,
        examples=statistics.examples[: len(model.hmms.hmm_names)],
        transition_counts=statistics.transition_counts[: model.hmms.transition_offsets[-1]],
    )
