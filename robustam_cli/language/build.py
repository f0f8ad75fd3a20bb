"""From sentences, and perhaps a dictionary, to a language model and an honest measure of it."""

import logging
from itertools import compress
from typing import NamedTuple

import numpy as np

from robustam_cli.base.errors import InputError, listing
from robustam_cli.language.grammar import NgramModel
from robustam_cli.language.kneser_ney import estimate
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.perplexity import perplexity
from robustam_cli.language.runs import Runs
from robustam_cli.language.text import START, Text, encode_runs
from robustam_cli.language.words import SHORT_PAUSE, SILENCE

log = logging.getLogger(__name__)

HELD_OUT = 10  # one sentence in this many
SEED = 0


class Built(NamedTuple):
    model: NgramModel
    perplexity: float | None  # None with a single sentence


def build_from_runs(
    sentences: Runs, words: list[str], order: int, lexicon: Lexicon | None, path: str
) -> Built:
    """The model is estimated from all the sentences, and the perplexity from one that lacks a tenth."""
    if len(sentences.offsets) < 2:
        raise InputError("has no words. Give a text with one sentence a line.", path)
    if lexicon:
        text = encode_runs(sentences, _respelt(sentences, words, lexicon), _spoken_words(lexicon))
    else:
        text = encode_runs(sentences, words)
    held_out = held_out_perplexity(text, order)
    model = estimate(text, order)
    if len(model.orders) < order:
        log.warning("No sentence is long enough for order %d, so the order is %d.", order, len(model.orders))
    return Built(model, held_out)


def held_out_perplexity(text: Text, order: int) -> float | None:
    sentences = int((text.tokens == START).sum())
    if sentences < 2:
        return None
    held_out = np.random.default_rng(SEED).permutation(sentences) < max(sentences // HELD_OUT, 1)
    return perplexity(estimate(text.select(~held_out), order), text.select(held_out))


def _spoken_words(lexicon: Lexicon) -> list[str]:
    """All but the silences and noises, which print nothing or have no phones of speech."""
    table = lexicon.table
    is_speech = np.array([name not in (SILENCE, SHORT_PAUSE) for name in table.phone_names], bool)
    spoken = Runs(table.phone_offsets, table.phones).having(is_speech[table.phones])
    spoken[[way for way, output in table.outputs.items() if not output]] = False
    return list(compress(table, Runs(table.way_offsets, spoken).having(spoken).tolist()))


def _respelt(sentences: Runs, words: list[str], lexicon: Lexicon) -> list[str]:
    """The words in the dictionary's spelling, where it has them."""
    heads = [lexicon.spelling(word) for word in words]
    commonest = np.argsort(-np.bincount(sentences.values), kind="stable").tolist()
    if unknown := [words[number] for number in commonest if heads[number] is None]:
        log.warning(
            "%s lacks %d words of the text. They are in the model, but cannot be recognised: %s.",
            *(lexicon.path, len(unknown), listing(unknown)),
        )
    return [head or word for head, word in zip(heads, words, strict=True)]
