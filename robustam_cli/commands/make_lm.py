from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command("robustam make-lm data/train --order 2 --dict data_samples/dict -o exp/lm.arpa")
@click.argument("text", type=options.PATH)
@click.option("--order", type=click.IntRange(1, 9), default=2, help="The most words in an n-gram.")
@options.dictionary("Put every word of this dictionary in the vocabulary.")
@options.output("The ARPA file to write; gzipped if its name ends in .gz.")
def make_lm(text: Path, order: int, dictionary: tuple[Path, ...], output: Path) -> Report:
    """Estimate a modified Kneser-Ney language model.

    TEXT is a file with one sentence a line, an MLF, or a data directory.
    """
    from robustam_cli.language.build import build_from_runs
    from robustam_cli.language.grammar import describe_counts
    from robustam_cli.language.io.arpa import write_arpa
    from robustam_cli.language.io.dictionary import read_dictionary
    from robustam_cli.language.io.sentences import read_numbered_sentences

    runs, vocabulary = read_numbered_sentences(text)
    lexicon = read_dictionary(dictionary) if dictionary else None
    model, perplexity = build_from_runs(runs, vocabulary, order, lexicon, str(text))
    write_arpa(output, model)
    sentences, words, sizes = len(runs.offsets) - 1, len(runs.values), list(model.counts)
    measure = (
        "too little text to hold any out" if perplexity is None else f"held-out perplexity {perplexity:.1f}"
    )
    return Report(
        f"{output}: {describe_counts(sizes)} from {sentences} sentences and {words} words; {measure}",
        {
            "order": len(sizes),
            "ngrams": sizes,
            "sentences": sentences,
            "words": words,
            "perplexity": perplexity,
        },
    )
