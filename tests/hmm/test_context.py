from itertools import product

import numpy as np
import pytest

from robustam_cli.hmm.context import Context, Contexts, triphone_names, triphones_of
from robustam_cli.hmm.trees import Question, answer_table

from support.cross_word import ACROSS, BIPHONES, WITHIN, model_of
from support.speech import lexicon_of


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("a-b+c", ("a", "b", "c")),
        ("a-b", ("a", "b", None)),
        ("b+c", (None, "b", "c")),
        ("b", (None, "b", None)),
        ("-", (None, "-", None)),
        ("+NOISE+", (None, "+NOISE+", None)),
    ],
)
def test_a_name_divides_into_its_context_and_back(name, parts):
    assert Context.parse(name) == parts
    assert str(Context(*parts)) == name


def test_context_stops_at_pauses_and_at_the_ends():
    names = triphone_names([["SIL", "a", "b", "c", "sp", "d"]])
    assert names == ["SIL", "a+b", "a-b+c", "b-c", "d", "sp"]


def test_a_table_of_answers_is_each_question_asked_of_each_name():
    patterns = ["a-*", "*+a", "*", "*-b+*", "?-b", "b", "a*c", "aa-*"]
    questions = [Question(p, (p,)) for p in patterns] + [Question("either", ("a-*", "*+a"))]
    names = ["a-b+c", "aa-b", "a-b", "b+a", "b+aa", "b"]
    assert answer_table(questions, names).tolist() == [[q.holds(name) for name in names] for q in questions]


@pytest.mark.parametrize(
    ("names", "cross_word"),
    [
        (["a", "b", "c"], False),
        (WITHIN, False),
        (
            [*WITHIN, "a-b+sil", "b-a+sil"],
            False,
        ),  # HDMan makes these of a dictionary with entries that end in sil
        ([*WITHIN, "rare", "a-b+rare", "rare-b+a"], False),
        (ACROSS, True),
        ([*ACROSS, *BIPHONES, "a", "b", "c"], True),
        (["pau", *(name.replace("sil", "pau") for name in ACROSS + BIPHONES)], True),
        (["a-b", "b-a", "a", "b"], False),
        (["a-b", "b-a", "sil-a", "sil-b"], True),
    ],
)
def test_the_names_tell_the_kind_of_context(names, cross_word):
    assert Contexts.of(model_of(np.random.default_rng(0), names)).cross_word == cross_word


def test_context_passes_through_the_short_pause_and_not_through_silence_or_noise():
    contexts = Contexts.of(model_of(np.random.default_rng(0), [*ACROSS, "noise"]))
    assert " ".join(contexts.expand(["sil", "a", "b", "sp", "c", "sp", "sil", "b", "noise", "a"])) == (
        "sil sil-a+b a-b+c sp b-c+sil sp sil sil-b+sil noise sil-a+sil"
    )


def test_a_dictionary_needs_the_triphones_of_every_three_of_its_words():
    lexicon = lexicon_of(X="a b c sp | b sp", Y="c d", Z="e", S="sil")
    ways = [way.phones for ways in lexicon.words.values() for way in ways]
    plan = Contexts.planned(lexicon.phones, cross_word=True)
    said = {name for x, y, z in product(ways, repeat=3) for name in plan.expand([*x, *y, *z])}
    assert plan.between_words(lexicon.windows()) == sorted(said - {"sp"})
    assert triphones_of(lexicon) == triphone_names(ways)
