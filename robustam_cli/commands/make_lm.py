from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command("robustam make-lm data/train --order 2 --dict data_samples/dict -o exp/lm.arpa")
@click.argument("text", type=options.PATH)
@click.option("--order", type=click.IntRange(1, 9), default=2, help="The most words in an n-gram.")
@options.dictionary("Put every word of this dictionary in the vocabulary.")
@options.output("The ARPA file to write; gzipped if its name ends in .gz.")
def make_lm(text: Path, order: int, dictionary: Path | None, output: Path) -> Report:
    """Estimate a modified Kneser-Ney language model.

    TEXT is a file with one sentence a line, an MLF, or a data directory.
    """
    from robustam_cli.formats.arpa import write_arpa
    from robustam_cli.formats.dictionary import read_dictionary
    from robustam_cli.formats.sentences import read_sentences
    from robustam_cli.language.build import build_language_model

    sentences = read_sentences(text)
    lexicon = read_dictionary(dictionary) if dictionary else None
    model, perplexity = build_language_model(sentences, order, lexicon, str(text))
    write_arpa(output, model)
    words, sizes = sum(map(len, sentences)), [len(ngrams.words) for ngrams in model.orders]
    ngrams = ", ".join(f"{size} {n}-grams" for n, size in enumerate(sizes, 1))
    measure = (
        "too little text to hold any out" if perplexity is None else f"held-out perplexity {perplexity:.1f}"
    )
    return Report(
        f"{output}: {ngrams} from {len(sentences)} sentences and {words} words; {measure}",
        {
            "order": len(sizes),
            "ngrams": sizes,
            "sentences": len(sentences),
            "words": words,
            "perplexity": perplexity,
        },
    )
