import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.language.usage import Usage, format_usage, read_usage
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.usage import count_usage
from robustam_cli.search.weighted_lexicon import weighted

from support import speech
from support.cross_word import PHONES, model_of
from support.files import put


@pytest.fixture(scope="module")
def model():
    plain = model_of(np.random.default_rng(0), PHONES, states=3)
    return plain.with_gaussians(20 * np.random.default_rng(0).normal(size=plain.means.shape), plain.variances)


def test_planted_pronunciations_and_pauses_are_counted(model):
    rng, sentences = np.random.default_rng(0), ["a b c"] * 6 + ["a c c"] * 2 + ["a b sp c"] * 3
    examples = []
    for phones in sentences:
        parts = [
            max((speech.draw_frames(rng, model, [p]) for _ in range(20)), key=len)
            for p in f"sil {phones} sil".split()
        ]
        examples.append((["X", "Y"], np.vstack(parts)))
    corpus = speech.corpus_of(model, examples, speech.lexicon_of(X="a b | a c | b", Y="c"))
    usage, _ = count_usage(speech.pass_of(model, corpus), Runner(1))
    assert usage.said == {("X", ("a", "b")): 9, ("X", ("a", "c")): 2, ("Y", ("c",)): 11}
    assert usage.paused == {("X", ("a", "b")): 3}


@pytest.mark.parametrize("ending", ["", " sp"])
def test_the_weights_follow_the_counts_whether_or_not_the_dictionary_places_pauses(model, ending):
    usage = Usage({("X", ("a",)): 7, ("X", ("b",)): 1}, {("X", ("a",)): 1})
    lexicon = weighted(speech.lexicon_of(X=f"a{ending} | b{ending}", NEW=f"c{ending}"), usage, model, 2)
    found = {" ".join(way.phones): way.probability**0.5 for ways in lexicon.words.values() for way in ways}
    odds = 0.14 / 0.86  # One pause in eight, and two words more at the smoothed share of two in ten.
    assert found == pytest.approx({"a": 1, "a sp": odds, "b": 0.25, "b sp": odds / 4, "c": 1, "c sp": 0.25})


def test_the_file_comes_back_and_a_damaged_one_is_named(tmp_path):
    usage = Usage({("É", ("a", "b")): 7}, {("É", ("a", "b")): 1})
    back = read_usage(put(tmp_path / "file", format_usage(usage)))
    assert (back.said, back.paused) == (usage.said, usage.paused)
    for damage in ("7, 8]", "7]", '"7", 1]'):
        with pytest.raises(InputError, match="is damaged"):
            read_usage(put(tmp_path / "file", format_usage(usage).replace("7, 1]", damage)))
