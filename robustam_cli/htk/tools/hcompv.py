from pathlib import Path

from robustam_cli.htk.call import Call
from robustam_cli.htk.model_tables import NEW_NAME, SAVING_KEYS, SEGMENT_LABEL
from robustam_cli.htk.standard import LABEL_KEYS, standard
from robustam_cli.htk.table import Flag, Key, Tool, UsageError


def run(call: Call) -> None:
    import numpy as np

    from robustam_cli.base.output import write_bytes
    from robustam_cli.features.pipeline import FeaturePipeline
    from robustam_cli.htk.data import open_examples
    from robustam_cli.htk.mmf_files import format_floors
    from robustam_cli.htk.models import ModelFiles
    from robustam_cli.passes.global_gaussian import global_gaussian
    from robustam_cli.passes.runner import Runner
    from robustam_cli.training.flat_start import with_global_gaussian

    if call.has("c"):
        from robustam_cli.htk.speaker_statistics import save_speaker_statistics

        return save_speaker_statistics(call)
    if call.value("f", 0.0) < 0:
        raise UsageError("-f takes no negative number. Give a share of the variance, such as 0.01.")
    files = ModelFiles(call, is_prototype=True)
    prototype = files.load_one(call.arguments[0])
    features = FeaturePipeline(
        call.config, prototype.source_kind, prototype.dims, projection=prototype.input_transform
    )
    gaussian, _, tally = global_gaussian(open_examples(call, features), features, Runner())
    gaussian = gaussian.floored(call.value("v", call.config.number("MINVARFLOOR", 0.0, call.module)))
    means = call.has("m") or call.config.flag("UPDATEMEANS", False, call.module)
    flat = with_global_gaussian(prototype, gaussian, means)
    own = prototype.component_gaussians[prototype.components_of(np.array(prototype.hmm_states[0]))]
    vectors = [  # The MMFs may hold states of other HMMs.
        np.where(np.isin(ties, ties[own])[:, None], new, old)
        for ties, new, old in (
            (prototype.mean_ties, flat.means, prototype.means),
            (prototype.variance_ties, flat.variances, prototype.variances),
        )
    ]
    files.save_one(prototype.with_gaussians(*vectors), call.value("o"))
    if call.value("f"):
        floors = format_floors(prototype, call.value("f") * gaussian.variance)
        write_bytes(Path(call.value("M", ""), "vFloors"), floors)
    if call.trace & 1:
        print(f"{tally.frames} speech frames accumulated")


TOOL = Tool(
    "HCompV",
    "Give every Gaussian of a prototype the variance of all the data.",
    "hmmFile trainFiles...",
    run,
    flags=(
        Flag("f", "f", "Write `vFloors`, with this share of the variance"),
        SEGMENT_LABEL,
        Flag("m", "", "Set the means too"),
        NEW_NAME,
        Flag("v", "f", "Least variance"),
        *standard("BFGHILMX"),
        Flag("c", "s", "Take no HMM, and write each speaker's mean or variance into this folder"),
        Flag("k", "s", "With `-c`, a mask whose `%` signs pick the speaker out of a file's name"),
        Flag("p", "s", "With `-c`, a mask that picks a folder within that one"),
        Flag("q", "s", "With `-c`, what to write: frames (`n`), mean (`m`, the default), variance (`v`)"),
    ),
    keys=(
        Key("HCOMPV:UPDATEMEANS", "As `-m`"),
        Key("HCOMPV:MINVARFLOOR", "As `-v`"),
        *SAVING_KEYS,
        *LABEL_KEYS,
    ),
    notes=("The prototype's `~h` name need not be the name of its file.",),
)
