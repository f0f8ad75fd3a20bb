from robustam_cli.htk.call import Call
from robustam_cli.htk.standard import DICTIONARY_FILTER, NETWORK_FILTER
from robustam_cli.htk.table import Flag, Key, Tool, UsageError


def run(call: Call) -> None:
    import random
    from itertools import islice

    from robustam_cli.base.errors import InputError, listing
    from robustam_cli.htk.lattice_files import read_network
    from robustam_cli.htk.lexicons import read_lexicon
    from robustam_cli.htk.networks.sampling import random_sentences

    if (count := call.value("n", 100)) < 1:
        raise UsageError("-n takes a number of 1 or more.")
    network, lexicon = read_network(call, call.arguments[0]), read_lexicon(call, call.arguments[1])
    if missing := sorted(
        {link.word for link in network.links if link.word and link.word not in lexicon.words}
    ):
        raise InputError(f"has words that {lexicon.path} lacks: {listing(missing)}. Add them.", network.path)
    rng, lengths, bits = random.Random(call.config.integer("SEED", None, "HSGEN")), [], 0.0
    for number, sentence in enumerate(islice(random_sentences(network, rng), count), 1):
        lengths.append(len(sentence.words))
        bits += sentence.bits
        if not call.has("q"):
            outputs = filter(None, (lexicon.words[word][0].output for word in sentence.words))
            print(f"{number}. " * call.has("l") + "".join(f"{output} " for output in outputs))
    if call.has("s"):
        added = network.links[-1].start == network.start == network.nodes - 1  # for a word on the first node
        nodes, worded = network.nodes - added, len({link.end for link in network.links if link.word})
        entropy = bits / max(sum(lengths), 1)
        print(f"Number of Nodes = {nodes} [{nodes - worded} null], Vocab Size = {len(lexicon.words)}")
        print(f"Entropy = {entropy:f},  Perplexity = {2**entropy:f}")
        print(
            f"{count} Sentences: average len = {sum(lengths) / count:.1f}, min={min(lengths)}, max={max(lengths)}"
        )


TOOL = Tool(
    "HSGen",
    "Print random sentences of a word network.",
    "latticeFile dictFile",
    run,
    flags=(
        Flag("l", "", "Number the sentences"),
        Flag("n", "i", "How many (default 100)"),
        Flag("q", "", "Print no sentences"),
        Flag("s", "", "Print the network's size, and the sentences' entropy and lengths"),
    ),
    keys=(
        Key("HSGEN:SEED", "Makes every run print the same. Without it, as in HTK, each differs"),
        NETWORK_FILTER,
        DICTIONARY_FILTER,
    ),
)
