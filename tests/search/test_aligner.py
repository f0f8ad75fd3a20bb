from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.hmm.statistics import ARRAYS
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import Pronunciation
from robustam_cli.search.aligner import Beam
from robustam_cli.search.labelling import alignment_labels

from support.models import EVERYTHING, random_model, renamed
from support.oracles import Trellis, chain
from support.speech import PERIOD, accumulate, align_first, corpus_of, draw_frames, lexicon_of

SHAPES = {
    "plain": {},
    "skips": {"skips": True, "states": 5},
    "back": {"back": True, "dims": 19},
    "tee": {"tee": True, "uneven": True},
    "everything": EVERYTHING,
}
SENTENCES = [
    "a",
    "a b c a",
    "d a d",
    "a d d b",
    "d d c d d",
    "a" + " d" * 11 + " b" + " d" * 9,
]  # d is the tee model
NO_BEAM = Beam(0)


def assert_statistics_match(model, corpus, links, viterbi):
    frames = corpus.read(corpus.utterances[0]).frames
    expected = Trellis(model, links, frames, viterbi).statistics()
    found = accumulate(model, corpus, NO_BEAM, viterbi)
    assert found.log_likelihood == pytest.approx(expected.log_likelihood, rel=1e-5)
    for name in ARRAYS:
        mask = model.gaussian_masks if name in ("sums", "squares") else 1
        np.testing.assert_allclose(
            getattr(found, name) * mask, getattr(expected, name) * mask, rtol=1e-3, atol=3e-3, err_msg=name
        )


def align(model, corpus, beam=NO_BEAM):
    return align_first(model, corpus, beam)


@pytest.mark.parametrize("viterbi", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_statistics_equal_those_of_a_full_trellis(vector_path, shape, viterbi):
    for seed, sentence in enumerate(SENTENCES):
        rng = np.random.default_rng(seed)
        # Best paths tie where one state or HMM can take a frame in two places.
        model = random_model(rng, **{**SHAPES[shape], **({"share": "tmuv"} if viterbi else {})}, spread=0.7)
        names = sentence.split()
        corpus = corpus_of(model, [(names, draw_frames(rng, model, [*names, "a", "b"]))])
        links = chain([model.logical[name] for name in names])
        trellis = Trellis(model, links, corpus.read(corpus.utterances[0]).frames, viterbi)
        if np.allclose(trellis.occupation().sum(axis=1), 1):
            assert_statistics_match(model, corpus, links, viterbi)
        else:
            assert viterbi
            found = accumulate(model, corpus, NO_BEAM, viterbi)
            assert found.log_likelihood == pytest.approx(trellis.log_likelihood, rel=1e-5)


@pytest.mark.parametrize("viterbi", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_variants_and_pauses_share_a_word_by_their_posteriors(vector_path, seed, viterbi):
    rng = np.random.default_rng(seed)
    model = renamed(random_model(rng, tee=True, spread=0.5), "a", "b", "sil", "sp")
    a, b, sil, sp = range(4)
    ways = Pronunciation(("a", "b"), "X", 0.3), Pronunciation(("b",), "X", 0.7)
    lexicon = Lexicon({"X": ways, **lexicon_of(Y="a").words})
    frames = draw_frames(rng, model, ["sil", "a", "b", "sp", "a", "sil"])
    links = [
        *[(0, 1, sil, 0), (1, 2, a, np.log(0.3)), (2, 3, b, 0), (1, 3, b, np.log(0.7)), (3, 4, sp, 0)],
        *[(4, 5, a, 0), (5, 6, sp, 0), (6, 7, sil, 0)],
    ]
    assert_statistics_match(model, corpus_of(model, [(["X", "Y"], frames)], lexicon), links, viterbi)


@pytest.mark.parametrize("shape", SHAPES)
def test_an_alignment_is_the_best_path(vector_path, shape):
    for seed, sentence in enumerate(SENTENCES):
        rng = np.random.default_rng(seed)
        model, names = random_model(rng, **SHAPES[shape], spread=0.7), sentence.split()
        frames = draw_frames(rng, model, [*names, "a"])
        trellis = Trellis(model, chain([model.logical[name] for name in names]), frames, viterbi=True)
        alignment = align(model, corpus_of(model, [(names, frames)]))

        assert alignment.log_likelihood == pytest.approx(trellis.log_likelihood, rel=1e-5)
        assert alignment.scores.sum() == pytest.approx(trellis.log_likelihood, rel=1e-5)
        path = [(link, at) for link, at, start, end in alignment.visits.tolist() for _ in range(start, end)]
        assert trellis.occupation()[np.arange(len(frames)), [trellis.nodes.index(n) - 2 for n in path]].all()


@pytest.mark.parametrize("level", ["word", "phone", "state"])
def test_labels_of_each_level_tile_the_utterance(level):
    rng = np.random.default_rng(0)
    model = random_model(rng, tee=True, spread=5)
    frames = draw_frames(rng, model, "abdca")
    corpus = corpus_of(model, [(["X", "Y"], frames)], lexicon_of(X="b a | a b d", Y="c a"))
    labels = alignment_labels(align(model, corpus), PERIOD, level)

    assert (labels[0].start, labels[-1].end) == (0, len(frames) * PERIOD)
    assert all(first.end == second.start for first, second in pairwise(labels))
    expected = {"word": ["X", "Y"], "phone": list("abdca"), "state": ["s2", "s3", "s4"] * 2}[level]
    assert [label.name for label in labels][:6] == expected


def test_retries_widen_the_beam_up_to_its_limit():
    assert Beam(250, 150, 1000).widths().tolist() == [250, 400, 550, 700, 850, 1000]
    assert Beam(2000).widths().tolist() == [2000]
    assert Beam(0).widths().tolist() == [0]


def test_a_retry_finds_the_path_that_a_narrow_beam_loses():
    rng = np.random.default_rng(4)
    model = random_model(rng, spread=4)
    corpus = corpus_of(model, [(list("abc"), rng.normal(model.means[17], 1, (40, 4)))])  # c's last state
    best = align(model, corpus).log_likelihood

    assert align(model, corpus, Beam(1, 0)).log_likelihood < best - 1
    assert align(model, corpus, Beam(1, 5000, 10_001)).log_likelihood == pytest.approx(best)


@pytest.mark.parametrize("count", [0, 1, 8])
def test_too_few_frames_are_reported_with_the_number_needed(count):
    model = random_model(np.random.default_rng(0))
    with pytest.raises(UnusableUtterance, match=f"{count} frames where at least 9 are needed"):
        align(model, corpus_of(model, [(list("abc"), np.zeros((count, 4)))]))


def test_a_model_with_no_way_out_is_blamed():
    model = random_model(np.random.default_rng(0), hmms=1, states=1)
    trap = replace(model, transitions=(np.array([[0, 1, 0], [0, 1, 0], [0, 0, 0]]),))
    with pytest.raises(UnusableUtterance, match="no path from entry to exit"):
        align(trap, corpus_of(trap, [(["a"], np.zeros((5, 4)))]))


@pytest.mark.parametrize("viterbi", [False, True])
@pytest.mark.parametrize("width", [3, 20])
def test_a_narrow_beam_counts_every_frame_once_and_gains_nothing(width, viterbi):
    for seed, sentence in enumerate(SENTENCES * 3):
        rng = np.random.default_rng(seed)
        model, names = random_model(rng, **EVERYTHING, spread=1), sentence.split()
        corpus = corpus_of(model, [(names, draw_frames(rng, model, "abcabcabc"))])
        pruned = accumulate(model, corpus, Beam(width, width, 2 * width), viterbi)
        assert pruned.state_occupancy(model).sum() == pytest.approx(pruned.tally.frames, rel=1e-4)
        assert pruned.examples.sum() == pytest.approx(len(names), rel=1e-4)
        assert pruned.log_likelihood <= accumulate(model, corpus, NO_BEAM, viterbi).log_likelihood + 1e-4


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("width", [0, 40])
def test_a_search_in_stretches_finds_just_what_a_whole_one_does(shape, width):
    rng = np.random.default_rng(1)
    model = random_model(rng, **SHAPES[shape], spread=0.7)
    names = [*"abdcadb" * 6, *"d" * 12, *"abdcadb" * 6]
    corpus = corpus_of(model, [(names, draw_frames(rng, model, names))])
    whole, stretched = Beam(width), Beam(width, memory=0)
    one, other = (align(model, corpus, beam) for beam in (whole, stretched))
    assert one.visits[-1, 3] > 160
    np.testing.assert_array_equal(one.visits, other.visits)
    np.testing.assert_array_equal(one.scores, other.scores)
    one, other = (accumulate(model, corpus, beam) for beam in (whole, stretched))
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))
