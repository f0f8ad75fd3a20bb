"""Places in a long recording where its text is certain (Moreno et al., ICSLP 1998).

The recording is recognised with a bigram model of its own text. Where a run of recognised words agrees with the
text, nothing that goes wrong before or after can move it.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from robustam_cli.base.sequences import common_subsequence
from robustam_cli.corpus.utterance import Features, Label
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.kneser_ney import estimate
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.text import encode
from robustam_cli.language.words import GARBAGE, MARKS
from robustam_cli.search.decoder import Decoder, SearchSettings

SEARCH = SearchSettings(beam=200, lm_scale=15, max_active=800)
SURE_PHONES = 6  # that must agree on each side of an anchor
SENTENCE = 20  # words; recognition starts and ends anywhere in the text


class AnchorFinder:
    def __init__(self, model: HmmSet, lexicon: Lexicon, words: Sequence[Label]) -> None:
        self._heads = [lexicon.spelling(word.name) or word.name for word in words]
        ways = {head: lexicon.words[head] for head in self._heads}
        self._phones = [len(ways[head][0].phones) for head in self._heads]
        # A word that is garbage would match anything.
        ways = {
            h: own for h, own in ways.items() if all(GARBAGE not in map(str.lower, w.phones) for w in own)
        }
        text = [head for head in self._heads if head in ways]
        sentences = [text[max(first - 1, 0) : first + SENTENCE] for first in range(0, len(text), SENTENCE)]
        own = replace(
            lexicon, words=ways | {mark: lexicon.words[mark] for mark in MARKS if mark in lexicon.words}
        )
        self._decoder = Decoder(model, own, estimate(encode(sentences), 2), SEARCH) if text else None
        self._heard: list[tuple[str, int]] = []

    def recognise(self, scorer: Scorer, features: Features, first_frame: int) -> None:
        """The next stretch of the recording."""
        said = self._decoder.decode(scorer, features).words if self._decoder else []
        self._heard += [(w.variant.word, first_frame + w.start) for w in said if w.variant.word not in MARKS]

    def anchors(self) -> list[tuple[int, int]]:
        """The position and the first frame of each word that is certain."""
        found = []
        pairs = common_subsequence(self._heads, [word for word, _ in self._heard])
        for _, run in groupby(enumerate(pairs), lambda each: (each[1][0] - each[0], each[1][1] - each[0])):
            matches = [pair for _, pair in run]
            before = np.cumsum([0, *(self._phones[position] for position, _ in matches)])
            found += [
                (position, self._heard[index][1])
                for place, (position, index) in enumerate(matches)
                if 2 <= place <= len(matches) - 2 and SURE_PHONES <= before[place] <= before[-1] - SURE_PHONES
            ]
        return found
