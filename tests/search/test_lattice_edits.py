"""Reading, pruning, expanding and merging lattices, against an enumeration of their paths."""

import math
from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.base.errors import InputError, UnusableUtterance
from robustam_cli.language.io.compiled_lm import read_language_model
from robustam_cli.language.io.slf import read_slf
from robustam_cli.search.lattices.expansion import Rescorer
from robustam_cli.search.lattices.lattice import SILENT
from robustam_cli.search.lattices.merging import determinised
from robustam_cli.search.lattices.pruning import pruned, thinned
from robustam_cli.search.lattices.slf import format_lattice, lattice_of

from support.files import put
from support.lattices import VARIANTS, all_paths, path_score, random_lattice, sentence

# Each n-gram's log10 probability and back-off weight.
NGRAMS = {
    "<s>": (-99, -0.3), "</s>": (-0.9, 0), "A": (-0.5, -0.2), "B": (-0.6, -0.4), "'EM": (-1.2, 0),
    "<s> A": (-0.2, -0.15), "A B": (-0.3, -0.25), "B A": (-0.45, 0), "B </s>": (-0.1, 0),
    "<s> A B": (-0.05, 0), "A B </s>": (-0.7, 0),
}  # fmt: skip


def language_model(path, ngrams):
    orders = [[(words, *row) for words, row in ngrams.items() if words.count(" ") == n] for n in range(3)]
    lines = ["\\data\\", *(f"ngram {n}={len(own)}" for n, own in enumerate(orders, 1))]
    for n, own in enumerate(orders, 1):
        lines += [f"\\{n}-grams:", *(f"{p} {words} {back if n < 3 else ''}" for words, p, back in own)]
    return read_language_model(put(path, "\n".join([*lines, "\\end\\\n"])))


def log10_prob(words):
    if " ".join(words) in NGRAMS:
        return NGRAMS[" ".join(words)][0]
    return NGRAMS.get(" ".join(words[:-1]), (0, 0))[1] + log10_prob(words[1:])


def scored(lattice):
    return sorted((path_score(lattice, path), sentence(lattice, path)) for path in all_paths(lattice))


def assert_same(found, expected):
    assert [words for _, words in found] == [words for _, words in expected]
    assert [score for score, _ in found] == pytest.approx([score for score, _ in expected], abs=0.02)


@pytest.fixture(params=range(20))
def lattice(request):
    lattice = random_lattice(np.random.default_rng(request.param))
    return replace(lattice, acoustic=lattice.acoustic - np.sqrt(np.arange(lattice.arcs)))  # No two paths tie.


@pytest.mark.parametrize(("fields", "joins"), [("tvalr", True), ("tvalr", False), ("Atvalr", False)])
def test_a_written_lattice_reads_back(lattice, tmp_path, fields, joins):
    spoken = replace(lattice, variants=[way._replace(output=way.word) for way in VARIANTS])
    text = format_lattice(spoken, "u", 100_000, lambda way: 1 + len(way.models), fields, joins=joins)
    read = lattice_of(read_slf(put(tmp_path / "lat", text)))
    assert_same(scored(read), scored(spoken))
    assert set(read.frames) == set(100_000 * lattice.frames)


def test_each_path_gets_the_probability_of_its_sentence(lattice, tmp_path):
    expected = []
    for path in all_paths(lattice):
        words = ["<s>", *sentence(lattice, path), "</s>"]
        log10 = sum(log10_prob(words[max(end - 3, 0) : end]) for end in range(2, len(words) + 1))
        score = path_score(lattice, path, (0, -3)) + 20 * math.log(10) * log10
        expected.append((score, sentence(lattice, path)))
    assert_same(scored(Rescorer(language_model(tmp_path / "lm", NGRAMS))(lattice)), sorted(expected))


def test_a_word_that_the_model_lacks_bars_its_paths(lattice, tmp_path):
    rescore = Rescorer(language_model(tmp_path / "lm", {k: v for k, v in NGRAMS.items() if k != "'EM"}))
    if left := sorted(words for _, words in scored(lattice) if "'EM" not in words):
        assert sorted(words for _, words in scored(rescore(lattice))) == left
    else:
        with pytest.raises(UnusableUtterance, match="lacks"):
            rescore(lattice)


@pytest.mark.parametrize("beam", [0, 15, 60])
def test_pruning_keeps_exactly_the_arcs_of_the_paths_in_the_beam(lattice, beam):
    best = scored(lattice)[-1][0]
    kept = {arc for path in all_paths(lattice) if path_score(lattice, path) >= best - beam for arc in path}
    assert sorted(pruned(lattice, lattice.scores(), beam).acoustic) == sorted(lattice.acoustic[list(kept)])


def test_a_limit_on_arcs_keeps_the_best_path(lattice):
    for smaller in thinned(lattice, lattice.scores(), 1), pruned(lattice, lattice.scores(), 1e9, 1):
        assert_same(scored(smaller), scored(lattice)[-1:])


def test_merging_leaves_one_path_for_each_sentence(lattice):
    def sentences(of):
        for path in all_paths(of):
            words = tuple(of.variants[said].word for said in of.said[path] if said != SILENT)
            yield of.log_probs[path].sum(), words

    best = {words: log_prob for log_prob, words in sorted(sentences(lattice))}
    merged = sorted(sentences(determinised(lattice)), key=lambda found: found[1])
    assert_same(merged, [(best[words], words) for words in sorted(best)])


def test_a_grammar_with_a_loop_is_no_lattice(tmp_path):
    text = "N=3 L=3\nJ=0 S=0 E=1 W=a\nJ=1 S=1 E=1 W=a\nJ=2 S=1 E=2 W=b\n"
    with pytest.raises(InputError, match="has a loop"):
        lattice_of(read_slf(put(tmp_path / "net", text)))
