"""Running text: words with white space between them, and no quoting."""

import logging
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import offsets_of
from robustam_cli.base.text import composed, read_text
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.mlf import HEADER
from robustam_cli.language.io.fields import number_fields
from robustam_cli.language.runs import Runs
from robustam_cli.language.spelling import visible
from robustam_cli.language.words import MARKS

log = logging.getLogger(__name__)

ENOUGH_LINES = 10  # to tell utterances' names from words


def without_marks(words: Iterable[str]) -> list[str]:
    """Sentence marks are not words."""
    return [word for word in words if word not in MARKS]


def words_of(text: str) -> list[str]:
    return without_marks(map(sys.intern, composed(visible(text)).split()))


def read_sentences(source: Path) -> list[list[str]]:
    runs, words = read_numbered_sentences(source)
    return [[words[number] for number in runs.at(run)] for run in range(len(runs.offsets) - 1)]


def read_numbered_sentences(source: Path) -> tuple[Runs, list[str]]:
    """The sentences of a text with one a line, of an MLF, or of a data directory, and their words. None is empty."""
    if source.is_dir():
        store = DataDirectory(source).labels()
    elif (text := read_text(source)).lstrip().startswith(HEADER):
        store = read_labels([source])
    else:
        runs, words = _tidied(*number_fields(visible(text)))
        _warn_of_names(runs, words, source)
        return runs, words
    return _tidied(*Runs.numbering(transcript.names for _, transcript in store.entries()))


def _tidied(runs: Runs, words: list[str]) -> tuple[Runs, list[str]]:
    """Without sentence marks and empty sentences."""
    kept = np.array([word not in MARKS for word in words], bool)[runs.values]
    offsets = offsets_of(kept)[runs.offsets]
    return Runs(offsets[np.diff(offsets, prepend=-1) > 0], runs.values[kept]).renumbered(words)


def _warn_of_names(runs: Runs, words: list[str], path: Path) -> None:
    """Kaldi's text starts each line with its utterance's name, and Sphinx's ends with it."""
    for side, places in (("starts", runs.offsets[:-1]), ("ends", runs.offsets[1:] - 1)):
        column = runs.values[places].tolist()
        if len(set(column)) == len(column) >= ENOUGH_LINES and not any(words[n].isalpha() for n in column):
            log.warning(
                '%s: each line %s with what looks like an utterance\'s name, such as "%s", and these count '
                "as words. Remove them, or give the data directory that `robustam prepare` makes.",
                *(path, side, words[column[0]]),
            )
