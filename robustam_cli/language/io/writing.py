"""Writing pronunciations as a dictionary."""

from collections.abc import Mapping, Sequence

from robustam_cli.base.names import escape, quote
from robustam_cli.language.io.dictionary_lines import COMMENT_MARKS
from robustam_cli.language.words import Pronunciation


def format_dictionary(words: Mapping[str, Sequence[Pronunciation]]) -> str:
    return "".join(_line(word, way) for word, ways in words.items() for way in ways)


def _line(word: str, way: Pronunciation) -> str:
    fields = [] if way.output == word and way.phones else [escape(f"[{way.output}]")]
    fields += [] if way.probability == 1 else [f"{way.probability:.6e}"]
    head = quote(word) if word.startswith(COMMENT_MARKS) else escape(word)
    return f"{head} {' '.join([*fields, *map(escape, way.phones)])}\n"
