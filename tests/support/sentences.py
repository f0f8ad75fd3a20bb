"""What a word network accepts, found the slow way."""

from collections import defaultdict

from robustam_cli.language.io.slf import read_slf


def sentence_scores(path, longest, last=None):
    """The best score of each sentence of up to `longest` words. Knowing their `last` word saves time."""
    network = read_slf(path)
    leaving = defaultdict(list)
    for link in network.links:
        if link.log_prob > -1e9:  # HTK's logarithm of zero
            leaving[link.start].append(link)
    best, waiting = {(network.start, ()): 0.0}, [(network.start, ())]
    while waiting:
        node, words = state = waiting.pop()
        for link in leaving[node]:
            if link.word and len(words) >= longest - (last not in (None, link.word)):
                continue
            after = link.end, (*words, link.word) if link.word else words
            if best[state] + link.log_prob > best.get(after, -1e9) + 1e-9:
                best[after] = best[state] + link.log_prob
                waiting.append(after)
    return {words: score for (node, words), score in best.items() if node == network.end}
