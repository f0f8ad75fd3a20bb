"""Small random recognition tasks, and a search of every sentence to hold the decoder to."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from robustam_cli.corpus.utterance import Features
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.grammar import Link, Network, NgramModel, Ngrams
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import Pronunciation
from robustam_cli.search.decoder import Decoder, SearchSettings

from support.models import random_model, renamed
from support.oracles import END, START, span_scores, state_scores
from support.speech import PERIOD, draw_frames

WORDS = ["W", "X", "Y", "Z"]
MARKS = ["<s>", "</s>"]
SPEECH = ["a", "b", "c"]
SCALE, PENALTY = 2.5, -0.7
EXACT = SearchSettings(beam=0, lm_scale=SCALE, word_penalty=PENALTY)
ANY, EDGE = "any", ""
# Whether contexts cross words; the names of the last two HMMs, of which the second may be skipped; and what
# may then follow a word.
KINDS = {
    "no pauses": (False, "d", "e", [()]),
    "sil": (False, "sil", "e", [(), ("sil",)]),
    "sil and sp": (False, "sil", "sp", [("sp",)]),
    "cross-word, no pauses": (True, "d", "e", [()]),
    "cross-word, sil": (True, "sil", "e", [(), ("sil",)]),
    "cross-word, sil and sp": (True, "sil", "sp", [("sp",), ("sil",)]),
}


class Task:
    """A random model, a dictionary full of common prefixes and homophones, and an utterance.

    Across words, `e` is as transparent as `sp`, and may stand anywhere in a word or be all of it. With no
    silence, an utterance begins and ends with biphones.
    """

    def __init__(self, rng, kind):
        self.cross_word, *names, self.endings = KINDS[kind]
        self.silent = "sil" not in names
        self.edge = EDGE if self.silent else "sil"
        shape = {"skips": rng.random() < 0.5, "back": rng.random() < 0.3, "states": rng.choice([2, 3, 4])}
        spare = [f"m{k}" for k in range(4 * self.cross_word)]
        model = random_model(rng, hmms=5 + len(spare), uneven=True, tee=True, share="s", spread=1.5, **shape)
        self.model = model = renamed(model, *SPEECH, *spare, *names)
        if self.cross_word:
            sides = [*SPEECH, self.edge]
            logical = {triphone(*three): int(rng.integers(7)) for three in product(sides, SPEECH, sides)}
            logical |= {name: model.logical[name] for name in names}
            self.model = replace(model, logical=logical, cross_word=True if self.silent else None)
        phones = [*SPEECH, *(["e"] if "e" in names else [])]

        def way(word):
            said = tuple(map(str, rng.choice(phones, rng.integers(1, 4))))
            return Pronunciation(said, word, rng.uniform(0.2, 1))

        self.ways = {word: tuple(way(word) for _ in range(rng.integers(1, 3))) for word in WORDS}
        self.lexicon = Lexicon(self.ways)
        said = [phone for word in rng.choice(WORDS, 4) for phone in self.ways[word][0].phones]
        spoken = [names[0], *self.names((*said, *SPEECH), self.edge, self.edge), names[0]]
        frames = draw_frames(rng, self.model, spoken)[:30]
        self.features, scores = Features(frames, model.kind, PERIOD), state_scores(model, frames)
        spans = cache(lambda hmms: span_scores(model, hmms, scores))
        self.spans = lambda names: spans(tuple(self.model.logical[name] for name in names))

    def decode(self, grammar, lattice_beam=0, settings=EXACT):
        decoder = Decoder(self.model, self.lexicon, grammar, settings)
        return decoder.decode(Scorer(self.model), self.features, lattice_beam)

    def names(self, phones, left, right):
        if not self.cross_word:
            return phones
        names, solid = [], [*(phone for phone in phones if phone in (*SPEECH, "sil")), right]
        for phone in phones:
            names.append(triphone(left, phone, solid[1]) if phone in SPEECH else phone)
            if phone in (*SPEECH, "sil"):
                left = solid.pop(0)
        return tuple(names)

    def sayings(self, word, left, expected):
        """(HMMs' names, log probability, context given, context expected) for each way to say a word here."""
        ways = [(("sil",), 0.0)]
        if word not in MARKS:
            ways = [(w.phones + end, np.log(w.probability)) for w in self.ways[word] for end in self.endings]
        for phones, log_prob in ways:
            solid = [phone for phone in phones if phone in (*SPEECH, "sil")]
            if not (self.cross_word and solid):
                yield phones, log_prob, left, expected
            elif expected in (ANY, solid[0]):
                for right in [ANY] if solid[-1] == "sil" else [*SPEECH, self.edge]:
                    yield self.names(phones, left, right), log_prob, solid[-1], right

    def best(self, follow, only=None):
        """The best score over every sentence, every way to say it, and every division of the frames.

        `follow(state)` yields (word or None, next state, log probability). Paths run from START to END.
        `only` holds the (word, names, start, end) that may be used.
        """
        count, places, arcs = len(self.features.frames), [(START, self.edge, ANY)], []
        numbers = {places[0]: 0}
        for source, (state, *contexts) in enumerate(places):
            for word, target, log_prob in follow(state):
                mute = word is None or (self.silent and word in MARKS)
                for names, own, *after in [((), 0, *contexts)] if mute else self.sayings(word, *contexts):
                    if numbers.setdefault((target, *after), len(places)) == len(places):
                        places.append((target, *after))
                    score = SCALE * log_prob + own + PENALTY * (not mute)
                    arcs.append((source, numbers[target, *after], score, (word, names)))
        sayings = {saying: k for k, saying in enumerate(dict.fromkeys(arc[3] for arc in arcs))}
        spans = np.array([self._allowed(*saying, only) for saying in sayings])
        sources, targets, scores = map(np.array, [*zip(*arcs, strict=True)][:3])
        which, mute = np.array([sayings[arc[3]] for arc in arcs]), np.array([not arc[3][1] for arc in arcs])
        rest = np.full((len(places), count + 1), -np.inf)
        rest[[state == END and expected in (ANY, self.edge) for state, _, expected in places], count] = 0
        for t in range(count, -1, -1):
            np.maximum.at(rest[:, t], sources, scores + (spans[which, t] + rest[targets]).max(axis=1))
            for _ in range(8):
                np.maximum.at(rest[:, t], sources[mute], scores[mute] + rest[targets[mute], t])
        return rest[0, 0]

    def _allowed(self, word, names, only):
        spans = self.spans(names)
        if only is None:
            return spans
        allowed = np.full_like(spans, -np.inf)
        for *saying, start, end in only:
            if saying == [word, names]:
                allowed[start, end] = spans[start, end]
        return allowed


def triphone(left, phone, right):
    return (f"{left}-" if left else "") + phone + (f"+{right}" if right else "")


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


def random_language_model(rng, order):
    """The model, and what may follow each history."""
    table = random_ngrams(rng, order)

    def after(*words):
        return words[max(0, len(words) - order + 1) :]

    def follow(history):
        if history in (START, END):
            return [("<s>", after("<s>"), 0)] if history == START else []
        targets = {"</s>": END} | {word: after(*history, word) for word in WORDS}
        return [(word, target, backed_off(table, history, word)) for word, target in targets.items()]

    return ngram_model(rng, table, order), follow


def random_network(rng):
    labels = [*WORDS, *MARKS, None, None, None]
    pairs = [(node, node + 1) for node in range(4)] + rng.integers(0, 5, (8, 2)).tolist()
    links = [Link(*pair, labels[rng.integers(len(labels))], rng.uniform(-2, 0)) for pair in pairs]

    def follow(node):
        arcs = [(link.word, link.end, link.log_prob) for link in links if link.start == node]
        return arcs + [(None, 0, 0)] * (node == START) + [(None, END, 0)] * (node == 4)

    return Network(5, tuple(links), 0, 4), follow
