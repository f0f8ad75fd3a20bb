from collections.abc import Iterable
from pathlib import Path

from robustam_cli.base.protection import allow_update
from robustam_cli.htk.call import Call
from robustam_cli.htk.model_tables import NEW_EXTENSION, ORPHAN_KEYS, OWN_FILE_FLAGS, SAVING_KEYS
from robustam_cli.htk.standard import standard
from robustam_cli.htk.table import EditCommand, Flag, Key, Tool, refused_key

REFUSED = {
    "tied-mixture systems": "HK JO",
    "full covariances and input transforms": "FC PR XF",
    "changing streams": "SS SU SW",
    "duplicating a model": "DP",
    "merging biphones": "MT",
    "subtracting a mean": "RM",
    "HTS's numeric questions": "CQS",
}


def run(call: Call) -> None:
    from robustam_cli.base.output import write_text
    from robustam_cli.htk.hhed.runner import read_script, run_script
    from robustam_cli.htk.hhed.session import Session
    from robustam_cli.htk.hhed.sharing import without_unused
    from robustam_cli.htk.models import ModelFiles

    script, hmm_list = call.arguments
    edits = read_script(script, {name: what for what, names in REFUSED.items() for name in names.split()})
    files = ModelFiles(call, keeps_unused=False)
    model = files.load(hmm_list, physical_only=call.has("z"))
    session = Session(call, model, call.trace)
    session.report(
        f"HHEd\n {len(model.logical)}/{len(model.hmm_names)} Models Loaded "
        f"[{max(map(len, model.transitions))} states max, {model.mixture_sizes.max()} mixes max]"
    )
    run_script(session, edits, script)
    files.save(without_unused(session.model, files.unused_states()), call.value("o"), call.value("w"))
    allow_update(
        path for path in session.outputs if Path(path) != Path(script)
    )  # as with CO, or LT and then ST
    for path, text in session.outputs.items():
        write_text(path, text)
    session.report("Edit Complete")


def commands() -> Iterable[EditCommand]:
    from robustam_cli.htk.hhed.commands import COMMANDS

    return COMMANDS.values()


TOOL = Tool(
    "HHEd",
    "Edit a model: clone, tie, and split Gaussians.",
    "editF hmmList",
    run,
    writes=("-w",),
    updates=("-w",),
    flags=(
        *OWN_FILE_FLAGS,
        NEW_EXTENSION,
        Flag("w", "s", "Write everything into this one MMF"),
        Flag("z", "", "Load only the list's physical names"),
        *standard("BHM"),
    ),
    keys=(
        Key("HHED:TYINGCRITERION", "`MDL` or `PIC` makes `TB` ignore its threshold (default `ML`)"),
        Key("HHED:APPLYVFLOOR", "If `F`, `FA` and `FV` set the floor but raise no variance"),
        *ORPHAN_KEYS,
        refused_key("HHED:TREEMERGE", "Trees whose leaves are not merged", "T"),
        refused_key("HHED:USELEAFSTATS", "Tied states that are not estimated from their leaves", "T"),
        refused_key("HHED:MMFIDMASK", "Classes for some models only", "*"),
        *SAVING_KEYS,
    ),
    commands=commands,
    notes=(
        "Refused commands: " + "; ".join(f"`{names}` ({what})" for what, names in REFUSED.items()) + ".",
        "`itemList(...)` gives the kinds of item that a command takes: states, transitions, pdfs, Gaussians (`m`), "
        "means (`u`), variances and stream weights. Others are refused, such as `TB` on whole HMMs.",
        "The whole script is parsed first, and nothing is written unless every command succeeds. "
        "A line that starts with `#` is a comment.",
        "A `TB` on one state that is a macro already, such as `silst`, leaves it its name.",
    ),
)
