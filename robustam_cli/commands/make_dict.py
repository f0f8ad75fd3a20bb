from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command(
    "robustam make-dict data/train -o letters.dict\n"
    "robustam make-dict data/train --dict data_samples/dict -o whole.dict"
)
@click.argument("source", type=options.PATH)
@options.dictionary("A dictionary to take words from, and to learn from how the others sound.")
@options.spelling
@options.output("The dictionary.")
def make_dict(
    source: Path, dictionary: tuple[Path, ...], rules: Path | None, language: str | None, output: Path
) -> Report:
    """Write a pronunciation for every word of SOURCE.

    SOURCE is a data directory, a corpus, an MLF, a text or a list of words. With no options, letters are phones.
    """
    from robustam_cli.workflows.pronouncing import write_dictionary

    figures = write_dictionary(source, dictionary, rules, language, output)
    return Report(
        f"{output}: " + "{words} words ({guessed} guessed), {phones} phones".format(**figures), figures
    )
