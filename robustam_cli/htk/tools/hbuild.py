from collections.abc import Iterable

from robustam_cli.base.errors import InputError, listing
from robustam_cli.htk.call import Call
from robustam_cli.htk.standard import LM_FILTER, NETWORK_OUTPUT_FILTER
from robustam_cli.htk.table import Flag, Tool, UsageError, ignored, refused


def run(call: Call) -> None:
    from robustam_cli.base.names import read_names
    from robustam_cli.htk.filters import read_filtered, write_filtered
    from robustam_cli.htk.networks.bigram_matrix import read_matrix
    from robustam_cli.htk.networks.bigrams import backoff_network, loop_network, matrix_network, rounded
    from robustam_cli.language.io.arpa import read_arpa
    from robustam_cli.language.io.slf import NULL, format_slf

    word_list, target = call.arguments
    if call.has("n") and call.has("m"):
        raise UsageError("-m and -n each give a model. Keep one.")
    words = read_names(word_list)
    dropped = [call.value("u", NULL)] if call.has("z") else []
    if call.has("n"):
        model = read_filtered(call.config, "HLANGMOD", call.value("n"), read_arpa)
        _check_words(model.vocabulary, [*words, *dropped], word_list)
        first, last = call.values("s", ("!ENTER", "!EXIT"))
        network = backoff_network(model, first, last, dropped)
    elif call.has("m"):
        vocabulary, probabilities = read_filtered(call.config, "HLANGMOD", call.value("m"), read_matrix)
        _check_words(vocabulary, [*words, *dropped], word_list)
        network = matrix_network(vocabulary, probabilities, call.value("m"), dropped)
    else:
        network = loop_network(words, *call.values("t"))
    write_filtered(call.config, "HNET", target, format_slf(rounded(network)))


def _check_words(vocabulary: Iterable[str], listed: Iterable[str], path: str) -> None:
    if missing := sorted(set(vocabulary) - {"!NULL", *listed}):
        raise InputError(
            f"lacks these words of the model: {listing(missing)}. Add them, or drop an unknown word with -u and -z.",
            path,
        )


TOOL = Tool(
    "HBuild",
    "Make a word network from a bigram model or, without one, a loop of the listed words.",
    "wordList latFile",
    run,
    writes=("latFile",),
    flags=(
        Flag("m", "s", "Matrix bigram"),
        Flag("n", "s", "Back-off bigram in the ARPA format"),
        Flag("s", "s s", "First and last word of the back-off bigram (default `!ENTER !EXIT`)"),
        Flag("t", "s s", "Words before and after the loop"),
        Flag("u", "s", "The unknown word (default `!NULL`)"),
        Flag("z", "", "Leave the unknown word out"),
        ignored("b", "", "The network is always text"),
        refused("w", "Word-pair grammars"),
        refused("x", "Lattices of several levels"),
    ),
    keys=(LM_FILTER, NETWORK_OUTPUT_FILTER),
    notes=(
        "The network gives each sentence HTK's score, but numbers its nodes and links in another order.",
        "A pair with no probability in a matrix bigram gets no link.",
    ),
)
