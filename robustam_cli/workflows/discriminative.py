"""Boosted MMI: making each transcript likelier than the sentences that the model confuses it with."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from robustam_cli.base.errors import InputError, UnusableUtterance
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.kneser_ney import estimate
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.text import encode
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass, accumulate
from robustam_cli.passes.loop import search_each
from robustam_cli.passes.runner import Job, Runner
from robustam_cli.search.aligner import Beam
from robustam_cli.search.competitors import Arc, Given, arcs_of, with_sentence, word_graph
from robustam_cli.search.decoder import Decoder, Hypothesis, SearchSettings
from robustam_cli.search.graphs import EMPTY, Graph
from robustam_cli.search.lattices.merging import determinised
from robustam_cli.search.lattices.pruning import pruned
from robustam_cli.search.pronouncer import Pronouncer
from robustam_cli.search.speaker_transforms import SpeakerTransforms
from robustam_cli.search.supervision import Words
from robustam_cli.training.extended_update import extended_update
from robustam_cli.workflows.checkpoints import Stage
from robustam_cli.workflows.contexts import crosses_words
from robustam_cli.workflows.speakers import results_of
from robustam_cli.workflows.tuned import with_model_settings

log = logging.getLogger(__name__)

PASSES = 3
BOOST = 0.3  # for each phone of a word that the transcript lacks
# Acoustic scores are divided by the language model's scale, and these are in the units that result.
PENALTY, SEARCH_BEAM, LATTICE_BEAM = -1.0, 10.0, 4.5
BEAM = Beam(20, 20, 80, least_posterior=0.005)
MAX_ACTIVE = 400
FRAMES_AN_ARC = 3  # which bounds a lattice
MARKS = SENTENCE_START, SENTENCE_END


class Rivals(NamedTuple):
    numerator: Graph  # the transcript
    denominator: Graph  # the transcript and its competitors
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Competing(Job[Rivals | None]):
    """A search under a unigram, which lets through the errors that a stronger grammar would hide."""

    title = "lattices"

    model: Model
    lexicon: Lexicon
    counts: Mapping[str, int]  # of the words in all the transcripts
    sentences: int
    transforms: SpeakerTransforms
    scale: float
    boost: float

    def run(self, runner: Runner) -> Iterator[tuple[int, Rivals | None]]:
        hmms, corpus, scale = self.model.hmms, self.corpus, self.scale
        ways = {
            word: self.lexicon.words[word] for word in (*self.counts, *MARKS) if word in self.lexicon.words
        }
        lexicon, total = replace(self.lexicon, words=ways), sum(self.counts.values()) + self.sentences
        pronouncer = Pronouncer(hmms, lexicon)
        tokens = [word for word, count in self.counts.items() for _ in range(count)]
        dealt = [tokens[first :: self.sentences] for first in range(min(self.sentences, len(tokens)))]
        unigram = estimate(encode(dealt), 1)  # In so many sentences, since an unlikely end would be pruned.
        narrow = SearchSettings(SEARCH_BEAM * scale, scale, PENALTY * scale, MAX_ACTIVE)
        decoder, wide = (
            Decoder(hmms, lexicon, unigram, settings)
            for settings in (narrow, replace(narrow, beam=2 * narrow.beam))
        )

        def search(scorer: Scorer, utterance: Utterance, features: Features) -> Rivals:
            if (said := _heads(corpus, utterance, self.lexicon)) is None:
                raise UnusableUtterance("the dictionary lacks one of its words")
            sentence = [word for word in (SENTENCE_START, *said, SENTENCE_END) if pronouncer.variants(word)]
            best, right = decoder.decode(scorer, features, LATTICE_BEAM * scale), set(said)
            if not sentence:
                raise UnusableUtterance(EMPTY)
            if not best.complete:
                best = wide.decode(scorer, features, LATTICE_BEAM * scale)

            def log_prob(word: str) -> float:
                if word not in self.counts:
                    return 0.0
                phones = 0 if word in right else len(ways[word][0].phones)
                return math.log(self.counts[word] / total) + PENALTY + self.boost * phones

            arcs = [arc._replace(log_prob=log_prob(arc.word)) for arc in _competitors(best, scale)]
            numerator, denominator = (
                word_graph(with_sentence(own, sentence, log_prob), pronouncer) for own in ([], arcs)
            )
            return Rivals(numerator, denominator, best.log_likelihood)

        scorers = self.transforms.scorers(hmms, corpus, runner.threads)
        return enumerate(
            each.result for each in search_each(self.model, corpus, scorers, search, runner, "Decoding")
        )

    def on(self, part: Corpus) -> Self:
        return replace(self, corpus=part, transforms=self.transforms.on(part))


def _competitors(best: Hypothesis, scale: float) -> list[Arc]:
    """With none, an utterance counts the same on both sides, and so only steadies the update."""
    lattice = best.lattice
    if not (lattice and best.complete):
        return []
    lattice = pruned(
        lattice, lattice.scores(), LATTICE_BEAM * scale, int(lattice.frames[-1]) // FRAMES_AN_ARC
    )
    try:
        return arcs_of(determinised(replace(lattice, log_probs=np.zeros(lattice.arcs))))
    except InputError:  # It has too many sentences.
        return []


def mmi_stage(speech: Pass, runner: Runner, passes: int = PASSES, boost: float = BOOST) -> Stage:
    """With the pass's `transforms`, it is the model of the transformed features that is trained."""
    model, corpus = speech.model, speech.corpus
    assert isinstance(speech.supervision, Words)
    if crosses_words(model):
        raise InputError(
            "has cross-word contexts, and MMI needs word-internal ones. Train with those.", model.folder
        )
    lexicon, scale = (
        speech.supervision.lexicon,
        max(with_model_settings(SearchSettings(), model.config).lm_scale, 1),
    )
    said = (_heads(corpus, utterance, lexicon) for utterance in corpus.utterances)
    if not (counts := Counter(word for words in said for word in words or ())):
        raise InputError("the transcripts have no words to tell apart. Check them.")
    transforms = (
        speech.transforms if isinstance(speech.transforms, SpeakerTransforms) else SpeakerTransforms({})
    )
    job = Competing(corpus, model, lexicon, dict(counts), len(corpus.utterances), transforms, scale, boost)
    rivals = {u: found for u, found in zip(corpus.utterances, results_of(job, runner), strict=True) if found}
    numerator = Given({utterance: found.numerator for utterance, found in rivals.items()})
    denominator = Given({utterance: found.denominator for utterance, found in rivals.items()})

    hmms, history = model.hmms, []
    for number in range(1, passes + 1):
        transitions = tuple(matrix ** (1 / scale) for matrix in hmms.transitions)
        flattened = replace(hmms, stream_weights=hmms.stream_weights / scale, transitions=transitions)
        job_of = replace(speech.with_hmms(flattened), parents=speech.transforms, beam=BEAM)
        right, either = (
            accumulate(replace(job_of, supervision=each), runner) for each in (numerator, denominator)
        )
        history.append(right.tally.per_frame - either.tally.per_frame)
        log.info("Pass %d: the objective is %.4f a frame", number, history[-1])
        hmms = extended_update(hmms, right, either)
    right.tally.log_likelihood *= scale
    return Stage(replace(model, hmms=hmms), {**right.tally.figures(), "objectives": history}, right)


def _heads(corpus: Corpus, utterance: Utterance, lexicon: Lexicon) -> list[str] | None:
    """Its words in the dictionary's spelling, if that has them all."""
    heads = [lexicon.spelling(word) for word in corpus.transcripts[utterance].names if word not in MARKS]
    return None if None in heads else list(filter(None, heads))
