from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command("robustam compile-lm exp/lm.arpa --dict data_samples/dict -o exp/lm.bin")
@click.argument("lm", type=options.PATH)
@options.dictionary("Count the words that this dictionary and the model do not share.")
@options.output("The compiled model. It serves with any dictionary.")
def compile_lm(lm: Path, dictionary: tuple[Path, ...], output: Path) -> Report:
    """Compile a language model, so that --lm opens it at once.

    LM is an ARPA file of any order, plain or gzipped.
    """
    from robustam_cli.language.coverage import match_words
    from robustam_cli.language.grammar import describe_counts
    from robustam_cli.language.io.compiled_lm import read_language_model, write_compiled_lm
    from robustam_cli.language.io.dictionary import read_dictionary

    lexicon = read_dictionary(dictionary) if dictionary else None
    model = read_language_model(lm)
    coverage = match_words(model.vocabulary, model.path, lexicon)[1] if lexicon else None
    size = write_compiled_lm(output, model)
    summary = f"{output}: {describe_counts(model.counts)} in {size:,} bytes"
    figures = {"order": len(model.counts), "ngrams": list(model.counts), "bytes": size}
    return Report(summary, figures | (coverage.figures() if coverage else {}))
