from robustam_cli.htk.call import Call
from robustam_cli.htk.standard import NETWORK_OUTPUT_FILTER
from robustam_cli.htk.table import Flag, Tool, ignored, refused, refused_key


def run(call: Call) -> None:
    from robustam_cli.htk.filters import write_filtered
    from robustam_cli.htk.networks.bigrams import rounded
    from robustam_cli.htk.networks.compiler import compile_syntax
    from robustam_cli.htk.networks.ebnf import read_syntax
    from robustam_cli.language.io.slf import format_slf

    grammar, target = call.arguments
    network = rounded(compile_syntax(read_syntax(grammar), weighted=call.has("l")))
    write_filtered(call.config, "HNET", target, format_slf(network))


TOOL = Tool(
    "HParse",
    "Compile a grammar into a word network.",
    "netFile latFile",
    run,
    writes=("latFile",),
    flags=(
        Flag("l", "", "Make the words that may follow each word equally likely"),
        ignored("b", "", "The network is always text"),
        *(refused(letter, "Grammars of HTK 1") for letter in "cd"),
    ),
    keys=(
        NETWORK_OUTPUT_FILTER,
        refused_key("HPARSE:V1COMPAT", "Grammars of HTK 1", "F"),
    ),
    notes=(
        "The network accepts the sentences that HTK's does, but may have other `!NULL` nodes.",
        "Context-dependent loops, `<< >>`, are refused.",
    ),
)
