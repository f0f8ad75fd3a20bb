"""HVite's labels for an utterance on which HVite's search would go wrong."""

from collections.abc import Sequence
from typing import NamedTuple

from robustam_cli.alignment.outline import Outline
from robustam_cli.alignment.search import TolerantSearch, between
from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.mismatch import Mismatch
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Label, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import MARKS
from robustam_cli.model.model import Model
from robustam_cli.search.aligner import Aligner, Alignment, Beam, is_long
from robustam_cli.search.graphs import WordGraphs, with_optional_edges
from robustam_cli.search.labelling import aligned_phones, alignment_labels

ASTRAY = 1.0  # seconds between the two searches' starts of a word


class Mended(NamedTuple):
    labels: list[Label]
    mismatches: list[Mismatch]
    log_likelihood: float


class Mender:
    """Threads may share one."""

    def __init__(self, model: Model, lexicon: Lexicon, beam: Beam, level: str) -> None:
        self._model, self._beam, self._level = model, beam, level
        self._search, self._graphs = TolerantSearch(model, lexicon, beam), WordGraphs.of(model.hmms, lexicon)

    def label(
        self, scorer: Scorer, utterance: Utterance, features: Features, labels: Sequence[Label]
    ) -> Mended:
        """The plain search stands if the tolerant one agrees. Otherwise it is run on each piece that matches."""
        words, period = self._search.sounding(labels), features.period
        outline = self._search.outline(scorer, features, words)
        mismatches = outline.mismatches(words, period)
        try:
            whole = self._aligned(scorer, utterance, features, labels)
            if not outline.unspoken and _agree(whole, outline, period):
                return Mended(alignment_labels(whole, period, self._level), mismatches, whole.log_likelihood)
        except UnusableUtterance:
            if not outline.words:
                raise
        found: list[Label] = []
        scores = self._search.background(scorer).scores(features.frames)[:, 1]
        for start, end, first, last in outline.pieces(len(scores), period, is_long(features)):
            piece = self._search.levelled(scorer, between(features, start, end))
            alignment = self._aligned(scorer, utterance, piece, words[first:last], loose=True)
            found += [
                label.later(round(start * period))
                for label in alignment_labels(alignment, period, self._level)
            ]
            scores[start:end] = alignment.log_likelihood / (end - start)
        return Mended(found, mismatches, float(scores.sum(dtype=float)))

    def _aligned(
        self,
        scorer: Scorer,
        utterance: Utterance,
        features: Features,
        labels: Sequence[Label],
        loose: bool = False,
    ) -> Alignment:
        """A `loose` graph may do without the silences at its ends."""
        graph = self._graphs.of_sentence(labels)
        graph = with_optional_edges(graph) if loose else graph
        return Aligner(self._model.hmms, lambda _: graph, self._beam).align(scorer, utterance, features)


def _agree(alignment: Alignment, outline: Outline, period: float) -> bool:
    starts = [p.start for p in aligned_phones(alignment) if p.opens and p.opens.word not in MARKS]
    return all(
        abs(starts[w.first_word] - w.start) * period < ASTRAY * TICKS_PER_SECOND for w in outline.words
    )
