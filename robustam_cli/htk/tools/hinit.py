from robustam_cli.htk.call import Call
from robustam_cli.htk.model_tables import ISOLATED_FLAGS, NEW_NAME, SAVING_KEYS
from robustam_cli.htk.standard import LABEL_KEYS, standard
from robustam_cli.htk.table import Flag, Tool


def run(call: Call) -> None:
    from robustam_cli.htk.isolated import train_one

    train_one(call, viterbi=True, least_variance=0.01, line="Iteration {}: Average LogP ={:12.5f}")


TOOL = Tool(
    "HInit",
    "Give one HMM its first parameters, by uniform segmentation and then Viterbi training.",
    "hmmFile trainFiles...",
    run,
    flags=(
        *ISOLATED_FLAGS,
        Flag("n", "", "Start from the HMM's own parameters"),
        NEW_NAME,
        Flag("v", "f", "Least variance, if the model has no floor (default 0.01)"),
        *standard("BFGHILMX"),
    ),
    keys=(*SAVING_KEYS, *LABEL_KEYS),
    notes=("States of several Gaussians start from other clusters than HTK's, so they end elsewhere.",),
)
