"""HParse, HBuild and HLStats."""

import itertools
import math
import random
import re

import pytest

from support.files import put, put_mlf
from support.front_ends import assert_same_as_htk, ours, ours_fails, refusals
from support.sentences import sentence_scores


def random_grammar(rng, depth=3):
    """A grammar over the words a, b and c, and the same as a regular expression."""
    if depth == 0 or rng.random() < 0.2:
        return (rng.choice("abc"),) * 2
    form, pattern = rng.choice(
        [
            ("% %", "%%"),
            ("% %", "%%"),
            ("( % | % )", "(%|%)"),
            ("[ % ]", "(%)?"),
            ("{ % }", "(%)*"),
            ("< % >", "(%)+"),
        ]
    )
    parts = zip(*(random_grammar(rng, depth - 1) for _ in range(form.count("%"))), strict=True)
    return tuple(text.replace("%", "%s") % part for text, part in zip((form, pattern), parts, strict=True))


def test_the_loop_grammar_accepts_what_htks_network_does(shared, here):
    theirs = shared / "htk-reference/an4"
    ours("HParse", theirs / "loop.gram", "net")
    assert sentence_scores("net", 4, "</s>") == sentence_scores(theirs / "loop.net", 4, "</s>") != {}


def test_the_bigram_network_gives_the_scores_of_htks(shared, here):
    inputs = shared / "htk-pipeline/an4"
    ours("HBuild", "-s", "<s>", "</s>", "-n", inputs / "bigram.arpa", inputs / "words", "net")
    expected = sentence_scores(shared / "htk-reference/an4/wdnet", 4, "</s>")
    assert len(expected) > 10_000
    assert sentence_scores("net", 4, "</s>") == pytest.approx(expected, abs=1e-6)


def test_a_network_accepts_what_the_regular_expression_does(here):
    rng = random.Random(0)
    sentences = [words for count in range(5) for words in itertools.product("abc", repeat=count)]
    for grammar, pattern in (random_grammar(rng) for _ in range(80)):
        ours("HParse", put(here / "gram", f"/* c */ $x = {grammar};\n( $x )"), "net")
        assert set(sentence_scores("net", 4)) == {s for s in sentences if re.fullmatch(pattern, "".join(s))}


def test_random_grammars_get_the_scores_of_htk_and_load_there(htk, here):
    rng = random.Random(1)
    put(here / "words", "a\nb\nc\n")
    for grammar, _ in (random_grammar(rng) for _ in range(30)):
        put(here / "gram", f"( {grammar} )\n")
        htk("HParse", "-l", "gram", "theirs")
        ours("HParse", "-l", "gram", "ours")
        htk("HBuild", "-x", "ours", "words", "copy")
        assert sentence_scores("ours", 4) == pytest.approx(sentence_scores("theirs", 4), abs=0.011)


def test_followers_are_equally_likely(here):
    ours("HParse", "-l", put(here / "gram", "( [a] (b | c%x) )"), "net")
    third, half = (round(-math.log(n), 2) for n in (3, 2))
    expected = {("b",): third, ("c",): third, ("a", "b"): third + half, ("a", "c"): third + half}
    assert sentence_scores("net", 3) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("grammar", "message"),
    [
        ("$digit = a;\n( $digt )", "gram:2: $digt is not defined. Did you mean digit?"),
        ("$a = x $a; ( $a )", "defined by itself"),
        ("$a = x\n$b = y; ( $a )", "gram:2: expected ;"),
        ("( a | )", "expected a word"),
        ("( a ) /* b", "Close the comment"),
        ("( << a >> )", "not supported"),
        ("(" * 5000, "fewer nested brackets"),
        ("".join(f"$v{n} = a $v{n + 1};" for n in range(2000)) + "( $v0 )", "nest too deeply"),
        ("", "the end of the file"),
    ],
    ids=range(9),
)
def test_a_faulty_grammar_is_explained(grammar, message, here):
    assert message in ours_fails("HParse", put(here / "gram", grammar), "net")


@pytest.fixture
def corpus(here):
    rng, words = random.Random(0), ["b", "é", "a", "c", "d", "e", "f"]
    put_mlf(here / "in.mlf", {f"u{n}": " ".join(rng.choices([*words, "oov"], k=5)) for n in range(8)})
    put(here / "list", "\n".join([*words, "unseen", ""]))
    put(here / "words", "\n".join([*words, "unseen", "!ENTER", "!EXIT", ""]))


@pytest.mark.parametrize(
    ("counting", "building"),
    [("-o", "-n"), ("-o -t 1 -u 3", "-n"), ("-o", "-u c -z -n"), ("", "-m"), ("-f 0.05", "-m")],
)
def test_bigrams_score_as_htks_do_in_either_toolkit(counting, building, corpus, htk):
    scores = []
    for count, build in itertools.product((htk, ours), repeat=2):
        count("HLStats", *counting.split(), "-b", "bigram", "list", "in.mlf")
        build("HBuild", *building.split(), "bigram", "words", "net")
        scores.append(sentence_scores("net", 4))
    assert scores[0]
    assert scores[1:] == [pytest.approx(scores[0], abs=0.021)] * 3


def test_a_backoff_bigram_follows_the_books_formula(here):
    put_mlf(here / "in.mlf", {"u": "a b", "v": "a"})
    ours("HLStats", "-o", "-b", "bigram", put(here / "list", "a\nb\n"), "in.mlf")
    ours("HBuild", "-n", "bigram", put(here / "words", "a\nb\n!ENTER\n!EXIT\n"), "net")
    backed_off = (1 - 1.5 / 2) / (1 - 2 / 5) * (1 / 5)
    assert sentence_scores("net", 3)["!ENTER", "b", "!EXIT"] == pytest.approx(
        math.log(backed_off * 0.5), abs=0.02
    )


def test_counts_and_durations_are_printed_as_by_htk(htk, here):
    put(here / "list", "b\na\nc b\nz\n")
    put(here / "u.lab", "0 100000 a\n100000 400000 b\n400000 600000 a\n")
    assert_same_as_htk(
        htk, "HLStats", "-d", "-l", "cover", "-b", "bigram", "list", "u.lab", outputs=["cover", "bigram"]
    )
    call = ("HLStats", "-c", 1, "-p", 1, "list", "u.lab")
    assert sorted(ours(*call).splitlines()) == sorted(htk(*call).splitlines())


def test_a_word_loop_shares_its_probability(here):
    ours("HBuild", "-t", "S", "E", put(here / "words", "a\nb\n"), "net")
    assert sentence_scores("net", 3) == {("S", "a", "E"): -0.69, ("S", "b", "E"): -0.69}


def test_a_model_must_fit_the_word_list(corpus):
    ours("HLStats", "-o", "-b", "bigram", "list", "in.mlf")
    assert "lacks these words of the model: !ENTER, !EXIT" in ours_fails(
        "HBuild", "-n", "bigram", "list", "net"
    )
    assert "lacks <s>" in ours_fails("HBuild", "-s", "<s>", "</s>", "-n", "bigram", "words", "net")


def test_damaged_files_give_no_traceback(corpus, here):
    grammar = put(here / "gram", "/* digits */ $d = one | two%2 | \\<s\\>;\n( [sil] < $d {sp} > )\n")
    ours("HLStats", "-b", "bigram", "list", "in.mlf")
    assert refusals("HParse", grammar, ["-l", None, "net"])
    assert refusals("HBuild", here / "bigram", ["-m", None, "words", "net"])
