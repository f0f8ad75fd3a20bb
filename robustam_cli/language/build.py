"""From sentences, and perhaps a dictionary, to a language model and an honest measure of it."""

import logging
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from robustam_cli.errors import InputError, listing
from robustam_cli.language.kneser_ney import estimate
from robustam_cli.language.perplexity import perplexity
from robustam_cli.language.text import START, Text, encode
from robustam_cli.model.grammar import NgramModel
from robustam_cli.model.lexicon import SHORT_PAUSE, SILENCE, Lexicon

log = logging.getLogger(__name__)

HELD_OUT = 10  # one sentence in this many
SEED = 0


class Built(NamedTuple):
    model: NgramModel
    perplexity: float | None  # None with a single sentence


def build_language_model(
    sentences: Sequence[Sequence[str]], order: int, lexicon: Lexicon | None = None, path: str = "the text"
) -> Built:
    """The model is estimated from all the sentences, and the perplexity from one that lacks a tenth."""
    if not sentences:
        raise InputError("has no words. Give a text with one sentence a line.", path)
    text = encode(_respelt(sentences, lexicon), _spoken_words(lexicon)) if lexicon else encode(sentences)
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
    return [
        word
        for word, ways in lexicon.words.items()
        if any(way.output and set(way.phones) - {SILENCE, SHORT_PAUSE} for way in ways)
    ]


def _respelt(sentences: Sequence[Sequence[str]], lexicon: Lexicon) -> Sequence[Sequence[str]]:
    """The sentences in the dictionary's spelling, where it has the word."""
    counts = Counter(chain.from_iterable(sentences))
    heads = {word: lexicon.spelling(word) for word in counts}
    if unknown := [word for word, _ in counts.most_common() if heads[word] is None]:
        log.warning(
            "%s lacks %d words of the text. They are in the model, but cannot be recognised: %s.",
            *(lexicon.path, len(unknown), listing(unknown)),
        )
    return [[heads[word] or word for word in sentence] for sentence in sentences]
