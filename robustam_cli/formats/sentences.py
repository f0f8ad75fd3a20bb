"""Running text: words with white space between them, and no quoting."""

import logging
import sys
from collections.abc import Iterable
from pathlib import Path

from robustam_cli.formats.data import DataDirectory
from robustam_cli.formats.labels import read_labels
from robustam_cli.formats.mlf import HEADER
from robustam_cli.formats.text import composed, read_text
from robustam_cli.model.lexicon import SENTENCE_END, SENTENCE_START

log = logging.getLogger(__name__)

MARKS = frozenset((SENTENCE_START, SENTENCE_END))
ENOUGH_LINES = 10  # to tell utterances' names from words


def without_marks(words: Iterable[str]) -> list[str]:
    """Sentence marks are not words."""
    return [word for word in words if word not in MARKS]


def words_of(text: str) -> list[str]:
    return without_marks(map(sys.intern, composed(text).split()))


def read_sentences(source: Path) -> list[list[str]]:
    """The sentences of a text with one a line, of an MLF, or of a data directory. None is empty."""
    if source.is_dir():
        store = DataDirectory(source).labels()
    elif (text := read_text(source)).lstrip().startswith(HEADER):
        store = read_labels([source])
    else:
        sentences = list(filter(None, map(words_of, text.split("\n"))))
        _warn_of_names(sentences, source)
        return sentences
    return list(filter(None, (without_marks(transcript.names) for _, transcript in store.entries())))


def _warn_of_names(sentences: list[list[str]], path: Path) -> None:
    """Kaldi's text starts each line with its utterance's name, and Sphinx's ends with it."""
    for side, index in (("starts", 0), ("ends", -1)):
        column = {sentence[index] for sentence in sentences}
        if len(column) == len(sentences) >= ENOUGH_LINES and not any(map(str.isalpha, column)):
            log.warning(
                '%s: each line %s with what looks like an utterance\'s name, such as "%s", and these count '
                "as words. Remove them, or give the data directory that `robustam prepare` makes.",
                *(path, side, sentences[0][index]),
            )
