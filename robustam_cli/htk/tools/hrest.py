from robustam_cli.htk.call import Call
from robustam_cli.htk.model_tables import ISOLATED_FLAGS, SAVING_KEYS, TIED_MIXTURE_PRUNING
from robustam_cli.htk.standard import LABEL_KEYS, standard
from robustam_cli.htk.table import Flag, Tool


def run(call: Call) -> None:
    from robustam_cli.htk.isolated import train_one

    line = "Ave LogProb at iter {} = {:10.5f} using {} examples"
    train_one(call, viterbi=False, least_variance=0.0, line=line)


TOOL = Tool(
    "HRest",
    "Re-estimate one HMM from examples of its unit, by Baum-Welch.",
    "hmmFile trainFiles...",
    run,
    flags=(
        *ISOLATED_FLAGS,
        Flag("t", "", "Keep examples with fewer frames than the HMM has states"),
        Flag("v", "f", "Least variance, if the model has no floor"),
        *standard("BFGHILMX"),
        TIED_MIXTURE_PRUNING,
    ),
    keys=(*SAVING_KEYS, *LABEL_KEYS),
)
