"""The fields of a large text, as numbers."""

import re

from robustam_cli.base.arrays import offsets_of
from robustam_cli.base.text import composed
from robustam_cli.kernels import core
from robustam_cli.language.runs import Runs

OTHER_SPACE = re.compile(r"[^\S \t\n]")


def number_fields(text: str) -> tuple[Runs, list[str]]:
    """A run for each line, of what `str.split` finds there, and each number's field with its accents composed."""
    if not text.isascii() or any(separator in text for separator in "\x1c\x1d\x1e\x1f"):
        text = OTHER_SPACE.sub(" ", composed(text))
    vocabulary = core.Vocabulary()
    numbers, widths = vocabulary.add_fields(text.encode("utf-8", "surrogatepass"))
    spellings = vocabulary.text().decode("utf-8", "surrogatepass").split("\n")[:-1]
    return Runs(offsets_of(widths), numbers), spellings
