"""Cross-word graphs against every way of saying the sentence, each taken alone."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.hmm.statistics import ARRAYS
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import Pronunciation
from robustam_cli.search.aligner import Beam
from robustam_cli.search.labelling import aligned_phones, aligned_words
from robustam_cli.workflows.contexts import needed_triphones

from support.cross_word import ACROSS, PHONES, model_of, named_across
from support.oracles import Trellis, chain
from support.speech import accumulate, align_first, corpus_of, draw_frames, graphs_of, lexicon_of

SOUNDS = [*PHONES * 3, "sp", "sil", "noise"]


def random_lexicon(rng):
    """Its words may be one phone, have pauses anywhere, or be nothing else."""
    words = {}
    for word in "XYZ":
        ways = {tuple(map(str, rng.choice(SOUNDS, rng.integers(1, 4)))) for _ in range(rng.integers(1, 4))}
        words[word] = tuple(Pronunciation(way, word, rng.choice([1.0, 0.4])) for way in sorted(ways))
    return Lexicon(words | lexicon_of(P="sp | a sp").words, adds_silence=False)


def sayings(lexicon, words):
    """The names of the HMMs, and the log probability, of each choice of pronunciations."""
    for ways in product(*(lexicon.words[word] for word in words)):
        phones = [phone for way in ways for phone in way.phones]
        yield named_across(phones), sum(np.log(way.probability) for way in ways)


def paths(graph, junction=0):
    """The links of each way through."""
    onward = np.flatnonzero(graph.links[:, 0] == junction).tolist()
    if not onward:
        assert junction == graph.links[:, 1].max()
        yield []
    for link in onward:
        yield from ([link, *rest] for rest in paths(graph, graph.links[link, 1]))


def graph_of(model, lexicon, words):
    corpus = corpus_of(model, [(words, np.zeros((1, model.dims)))], lexicon)
    return graphs_of(model, corpus)(corpus.utterances[0])


def test_a_graph_has_one_path_for_each_way_of_saying_the_sentence():
    model = model_of(np.random.default_rng(0), [*ACROSS, "noise"])
    for seed in range(200):
        rng = np.random.default_rng(seed)
        lexicon, words = random_lexicon(rng), [*map(str, rng.choice([*"XYZP"], rng.integers(1, 5)))]
        graph = graph_of(model, lexicon, words)
        found = []
        for path in paths(graph):
            assert [graph.openers[link].word for link in path if graph.openers[link]] == words
            assert graph.links[path, 2].tolist() == [model.logical[graph.names[link]] for link in path]
            found.append(([graph.names[link] for link in path], round(float(graph.log_probs[path].sum()), 3)))
        assert sorted(found) == sorted((names, round(prior, 3)) for names, prior in sayings(lexicon, words))


@pytest.mark.parametrize("seed", range(6))
def test_alignment_and_statistics_are_those_of_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    model, lexicon = model_of(rng, [*ACROSS, "noise"], spread=0.5), random_lexicon(rng)
    words = ["X", "P", "Y"] if seed % 2 else ["Z", "X"]
    ways = list(sayings(lexicon, words))
    frames = draw_frames(rng, model, [*max((names for names, _ in ways), key=len), "sil"])
    corpus = corpus_of(model, [(words, frames)], lexicon)

    def trellises(viterbi):
        each = [
            Trellis(model, chain([model.logical[n] for n in names]), frames, viterbi) for names, _ in ways
        ]
        return each, np.array([t.log_likelihood + prior for t, (_, prior) in zip(each, ways, strict=True)])

    _, best = trellises(viterbi=True)
    alignment = align_first(model, corpus, Beam(0))
    assert alignment.log_likelihood == pytest.approx(best.max(), rel=1e-5)
    assert [phone.name for phone in aligned_phones(alignment)] == ways[best.argmax()][0]
    assert aligned_words(alignment) == words

    each, summed = trellises(viterbi=False)
    found, parts = accumulate(model, corpus, Beam(0)), [trellis.statistics() for trellis in each]
    assert found.log_likelihood == pytest.approx(np.logaddexp.reduce(summed), rel=1e-5)
    for name in ARRAYS:
        expected = np.tensordot(
            np.exp(summed - np.logaddexp.reduce(summed)), [getattr(p, name) for p in parts], 1
        )
        np.testing.assert_allclose(getattr(found, name), expected, rtol=1e-3, atol=3e-3, err_msg=name)


@pytest.mark.parametrize("tee", [True, False])
def test_a_dictionary_without_pauses_gets_both_kinds(tee):
    model = model_of(np.random.default_rng(0), ACROSS, tee)
    graph = graph_of(model, lexicon_of(X="a b", Y="c"), ["X", "Y"])
    pauses = [["sp"], ["sil"], *[[]] * (not tee)]
    expected = [named_across(["sil", "a", "b", *x, "c", *y, "sil"]) for x in pauses for y in pauses]
    assert sorted([graph.names[link] for link in path] for path in paths(graph)) == sorted(expected)


def test_cloning_makes_exactly_the_models_that_the_graphs_use():
    rng = np.random.default_rng(0)
    lexicon, sentences = lexicon_of(X="a b | c", Y="c a", Z="b"), [["X", "Y"], ["Z", "UNKNOWN"], ["Y", "x"]]
    used = {
        name for words in sentences[::2] for name in graph_of(model_of(rng, ACROSS), lexicon, words).names
    }
    assert needed_triphones(model_of(rng, PHONES), sentences, lexicon, cross_word=True) == sorted(used)


def test_a_triphone_that_the_model_lacks_is_named_with_its_word():
    model = model_of(np.random.default_rng(0), [name for name in ACROSS if name != "b-c+sil"])
    lexicon = replace(lexicon_of(X="a b", Y="c"), path="words.dict")
    with pytest.raises(InputError, match=r'words\.dict: "Y" needs "b-c\+sil".*trees'):
        graph_of(model, lexicon, ["X", "Y"])
