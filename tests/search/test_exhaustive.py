"""With no pruning, the decoder finds what a search of every sentence finds."""

from itertools import product

import numpy as np
import pytest

from robustam_cli.model.grammar import Link, Network, NgramModel, Ngrams
from robustam_cli.model.lexicon import Lexicon, Pronunciation
from robustam_cli.model.utterance import Features
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.decoder import Decoder, SearchSettings

from support.models import random_model, renamed
from support.oracles import END, START, best_sentence, span_scores, state_scores
from support.speech import PERIOD, draw_frames

WORDS = ["W", "X", "Y", "Z"]
MARKS = ["<s>", "</s>"]
SCALE, PENALTY = 2.5, -0.7
# The names of the last two HMMs, of which the second may be skipped, and what may then follow a word.
PAUSES = {"none": ("d", "e", [[]]), "sil": ("sil", "e", [[], ["sil"]]), "sil and sp": ("sil", "sp", [["sp"]])}


class Task:
    """A random model, a dictionary full of common prefixes and homophones, and an utterance."""

    def __init__(self, rng, pauses):
        *names, endings = PAUSES[pauses]
        shape = {"skips": rng.random() < 0.5, "back": rng.random() < 0.3, "states": rng.choice([2, 3, 4])}
        model = random_model(rng, hmms=5, uneven=True, tee=True, share="s", spread=1.5, **shape)
        self.model = model = renamed(model, "a", "b", "c", *names)
        phones = ["a", "b", "c", *(["e"] if "e" in names else [])]

        def way(word):
            said = tuple(map(str, rng.choice(phones, rng.integers(1, 4))))
            return Pronunciation(said, word, rng.uniform(0.2, 1))

        self.lexicon = Lexicon({word: tuple(way(word) for _ in range(rng.integers(1, 3))) for word in WORDS})
        self.silent = "sil" not in names
        said = [phone for word in rng.choice(WORDS, 4) for phone in self.lexicon.words[word][0].phones]
        self.frames = draw_frames(rng, model, [names[0], *said, "a", "b", "c", names[0]])[:30]

        scores = state_scores(model, self.frames)

        def spans(phones):
            return span_scores(model, [model.logical[phone] for phone in phones], scores)

        self.spans = {
            word: np.max([np.log(w.probability) + spans([*w.phones, *e]) for w in ways for e in endings], 0)
            for word, ways in self.lexicon.words.items()
        } | {mark: spans(["sil"]) for mark in MARKS if not self.silent}

    def arc(self, word, target, log_prob):
        if word is None or (self.silent and word in MARKS):
            return None, target, SCALE * log_prob
        return word, target, SCALE * log_prob + PENALTY

    def check(self, grammar, follow, start):
        settings = SearchSettings(beam=0, lm_scale=SCALE, word_penalty=PENALTY)
        decoder = Decoder(self.model, self.lexicon, grammar, settings)
        features = Features(self.frames, self.model.kind, PERIOD)
        found = decoder.decode(Acoustics(self.model), features)
        best = best_sentence(self.spans, follow, start, len(self.frames))
        assert found.complete == np.isfinite(best)
        assert decoder.decode(Acoustics(self.model), features) == found
        if found.complete:
            assert found.log_likelihood == pytest.approx(best, abs=0.1)
            only = {word: np.full_like(spans, -np.inf) for word, spans in self.spans.items()}
            for variant, first, end, _ in found.words:
                only[variant.word][first, end] = self.spans[variant.word][first, end]
            assert best_sentence(only, follow, start, len(self.frames)) == pytest.approx(best, abs=0.1)


def random_ngrams(rng, order):
    """Probability and back-off by n-gram. Many n-grams are less likely than their back-off, or lack a suffix."""
    table = {(word,): (rng.uniform(-3, 0), rng.uniform(-1, 0.5)) for word in MARKS + WORDS}
    for size in range(1, order):
        histories = [gram for gram in table if len(gram) == size and gram[-1] != "</s>"]
        for history, word in product(histories, [*WORDS, "</s>"]):
            if rng.random() < 0.55:
                table[*history, word] = rng.uniform(-6, 0), rng.uniform(-1, 0.5)
    return table


def ngram_model(rng, table, order):
    vocabulary, orders = tuple(map(str, rng.permutation(MARKS + WORDS))), []
    for size in range(1, order + 1):
        grams = [gram for gram in product(vocabulary, repeat=size) if gram in table]
        words = np.array([[*map(vocabulary.index, gram)] for gram in grams], np.int32).reshape(-1, size)
        orders.append(Ngrams(words, *np.array([table[gram] for gram in grams], np.float32).reshape(-1, 2).T))
    return NgramModel(vocabulary, tuple(orders))


def backed_off(table, history, word):
    if (*history, word) in table:
        return table[*history, word][0]
    return table.get(history, (0, 0))[1] + backed_off(table, history[1:], word)


@pytest.mark.parametrize("pauses", PAUSES)
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_ngrams_back_off_exactly(seed, order, pauses):
    rng = np.random.default_rng([seed, order])
    task, table = Task(rng, pauses), random_ngrams(rng, order)

    def after(*words):
        return words[max(0, len(words) - order + 1) :]

    def follow(history):
        if history in (START, END):
            return [task.arc("<s>", after("<s>"), 0)] if history == START else []
        targets = {"</s>": END} | {word: after(*history, word) for word in WORDS}
        return [task.arc(word, to, backed_off(table, history, word)) for word, to in targets.items()]

    task.check(ngram_model(rng, table, order), follow, START)


@pytest.mark.parametrize("pauses", PAUSES)
@pytest.mark.parametrize("seed", range(12))
def test_the_best_path_through_a_network_is_found(seed, pauses):
    rng = np.random.default_rng(seed)
    task, labels = Task(rng, pauses), [*WORDS, *MARKS, None, None, None]
    pairs = [(node, node + 1) for node in range(4)] + rng.integers(0, 5, (8, 2)).tolist()
    links = [Link(*pair, labels[rng.integers(len(labels))], rng.uniform(-2, 0)) for pair in pairs]

    def follow(node):
        arcs = [task.arc(link.word, link.end, link.log_prob) for link in links if link.start == node]
        return arcs + [(None, END, 0)] * (node == 4)

    task.check(Network(5, tuple(links), 0, 4), follow, 0)


@pytest.mark.parametrize("pauses", PAUSES)
def test_with_no_grammar_any_word_follows_any(vector_path, pauses):
    task = Task(np.random.default_rng(0), pauses)
    arcs = {START: [("<s>", 0)], 0: [("</s>", END), *((word, 0) for word in WORDS)], END: []}
    task.check(None, lambda state: [task.arc(word, target, 0) for word, target in arcs[state]], START)
