"""Pronunciations from letters, rules, a dictionary's own habits, numerals and a phonemiser."""

import numpy as np
import pytest

from robustam_cli.language import g2p
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.letters import letters_of
from robustam_cli.language.punctuation import Tokeniser

from support.files import put
from support.speech import lexicon_of


@pytest.fixture
def make(robustam, here):
    def run(text, *options):
        robustam("make-dict", put(here / "text", text), *options, "-o", "out")
        return {
            word: [" ".join(way.phones) for way in ways]
            for word, ways in read_dictionary("out").words.items()
        }

    return run


@pytest.mark.parametrize(
    ("word", "phones"),
    [
        ("L'Été", "l e t e"),
        ("ñawi", "ñ a w i"),
        ("Λόγος", "λ ο γ ο σ"),
        ("Бойкот", "б о й к о т"),
        ("हिन्दी", "ह ि न द ी"),
        ("한", "\u1112 \u1161 \u11ab"),
        ("mwεtí-ʔa", "m w ε t i ʔ a"),
    ],
)
def test_letters_are_phones_in_any_alphabet(word, phones):
    assert letters_of(word) == phones.split()


def test_a_rare_mark_is_dropped_and_what_cannot_be_read_is_garbage(make):
    found = make("año " * 30 + 'naïve, [cough] 12 "#1"')
    assert found == {
        "año": ["a ñ o"],
        "naïve": ["n a i v e"],
        "[cough]": ["spn"],
        "12": ["spn"],
        "#1": ["spn"],
    }


def test_the_longest_rule_is_taken(make, robustam, here):
    rules = put(here / "rules", "# Spanish\nch tʃ\nc k\nce θ e\nh\n^r rr\nd$\nx k s\n")
    found = make("Chocar hace red extra", "--rules", rules)
    assert found == {"Chocar": ["tʃ o k a r"], "hace": ["a θ e"], "red": ["rr e"], "extra": ["e k s t r a"]}
    assert "rules:2" in robustam.fails("make-dict", "text", "--rules", put(rules, "a b\na c\n"), "-o", "out")


def spoken(word):
    """A spelling system with a digraph, a double phone, a context and a silent letter."""
    for old, new in (("sh", "S"), ("x", "ks"), ("ci", "si"), ("c", "k")):
        word = word.replace(old, new)
    return " ".join(word.removesuffix("e"))


@pytest.mark.parametrize("relevant", [6000, 200])
def test_a_dictionary_teaches_its_spelling(make, here, monkeypatch, relevant):
    monkeypatch.setattr(g2p, "RELEVANT", relevant)
    random = np.random.default_rng(0)
    syllables = [a + b for a in ("sh", "s", "c", "x", "t", "m") for b in "aie"]
    words = list(dict.fromkeys("".join(random.choice(syllables, random.integers(2, 5))) for _ in range(1500)))
    known = put(here / "known", "".join(f"{word} {spoken(word)}\n" for word in words[50:]))
    assert make(" ".join(words[:60]), "--dict", known) == {word: [spoken(word)] for word in words[:60]}
    assert list(make("Shacî", "--dict", known).values()) == [["S a s i"]]


def test_a_numeral_has_each_usual_reading(make):
    make("1984 2nd 100", "--language", "en")
    readings = {word: {way.output for way in ways} for word, ways in read_dictionary("out").words.items()}
    assert readings["1984"] > {"nineteen eighty four", "one thousand nine hundred eighty four"}
    assert (readings["2nd"], "a hundred" in readings["100"]) == ({"second"}, True)


def test_a_phonemiser_serves_where_it_knows_the_language(make):
    assert make("chaud 80", "--language", "fr")["chaud"] == ["ʃ o"]
    assert read_dictionary("out").words["80"][0].output == "quatre vingts"
    assert make("chaud", "--language", "mdw")["chaud"] == ["c h a u d"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("L’homme dog's", "l' homme dog 's"),
        ("l'inconnu aujourd'hui", "l' inconnu aujourd'hui"),
        ("Wasser-Flasche dogdog", "wasser flasche dogdog"),
        ("我喜欢北京大学。", "我 喜欢 北京大学"),
        ("我爱吃北京2008", "我 爱吃 北京 2008"),
    ],
)
def test_the_dictionary_splits_clitics_compounds_and_unspaced_scripts(text, words):
    heads = "l' homme dog 's aujourd'hui wasser flasche 我 喜欢 北京 大学 北京大学 喜"
    assert Tokeniser(lexicon_of(**dict.fromkeys(heads.split(), "a")))(text.split()) == words.split()
