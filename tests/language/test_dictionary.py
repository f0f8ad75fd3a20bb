import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.language.entries import Entries
from robustam_cli.language.io import dictionary
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.runs import Runs
from robustam_cli.language.words import Pronunciation

from support.files import put

MIXED = """;;; CMUdict's comment
# another comment
ZED z eh d
<s> [] sil
'EM AH0 M
READ(2) r eh d # past tense
READ r iy d
READ r iy d
THE [the] 0.25 dh 3
THIS\t1.0 0.43 1.23 0.85\tdh r
UR 3 r R
ONE 1 z
#HASH z eh
EDGE z # eh
"""


def test_every_dialect_of_dictionary_is_read(tmp_path):
    assert read_dictionary(put(tmp_path / "dict", MIXED)).words == {
        "ZED": (Pronunciation(("z", "eh", "d"), "ZED"),),
        "<s>": (Pronunciation(("sil",), ""),),
        "'EM": (Pronunciation(("AH0", "M"), "'EM"),),
        "READ": (Pronunciation(("r", "eh", "d"), "READ"), Pronunciation(("r", "iy", "d"), "READ")),
        "THE": (Pronunciation(("dh", "3"), "the", 0.25),),
        "THIS": (Pronunciation(("dh", "r"), "THIS"),),
        "UR": (Pronunciation(("3", "r", "R"), "UR"),),
        "ONE": (Pronunciation(("z",), "ONE"),),
        "#HASH": (Pronunciation(("z", "eh"), "#HASH"),),
        "EDGE": (Pronunciation(("z", "#", "eh"), "EDGE"),),
    }


def test_a_phone_may_look_like_a_probability_and_a_quoted_word_like_a_variant(tmp_path):
    words = read_dictionary(put(tmp_path / "dict", MIXED + 'Y 1 1\n"X(2)" "[a b]" r')).words
    assert words["Y"][0].phones == ("1", "1")
    assert words["X(2)"] == (Pronunciation(("r",), "a b"),)


def test_no_probability_of_mfas_becomes_a_phone(tmp_path):
    text = "'d\t1.0\td\nwe’d\t0.01\tw\tiy\td\ngo\t1.0   0.4   1.2   0.8 g\tow\nup\tah\tp\n"
    lexicon = read_dictionary(put(tmp_path / "dict", text))
    assert lexicon.words["we’d"] == (Pronunciation(("w", "iy", "d"), "we’d", 0.01),)
    assert set(lexicon.phones) == {"d", "w", "iy", "g", "ow", "ah", "p"}


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (";;; only this", "empty"),
        ("A a\nB", ':2: "B" has no phones'),
        ("A 1.5 a", ":1: 1.5 is no probability"),
        ("A 0,5 a", "decimal comma"),
        ("A [a b", "not closed"),
    ],
)
def test_a_bad_dictionary_is_refused(tmp_path, text, fault):
    with pytest.raises(InputError, match=fault):
        read_dictionary(put(tmp_path / "dict", text))


def test_a_word_finds_its_head_word_unless_that_is_in_doubt(tmp_path):
    lexicon = read_dictionary(put(tmp_path / "dict", "O'CLOCK k\nUS y uw\nus ah s\nI’M ay m\ni’m ih m"))
    asked = ["us", "O’CLOCK", "o’clock", "I'M", "Us", "THEM"]
    assert [lexicon.spelling(word) for word in asked] == ["us", "O'CLOCK", "O'CLOCK", "I’M", None, None]


HEADS = ["A", "A", "A(2)", "B", "'EM", "\\'EM", "É", "E\u0301", '"A B"', "#X", ";;;", "(1)", "1", "a#"]
MIDDLES = ["", "", "", "[x]", "[]", "[A]", '"[x y]"', "0.5", "1", "1.0 0.2 0.3 0.4", "[x] 0.25"]
PHONES = ["a", "a", "b", "b", "r\\", "3", "1", "'a", "a'b", "#", "# a note", "\u00a0b", "0.5", "[", "é"]
FAULTS = ["A", "A [x a", "A 0,5 a", "A 1.5 a", "A 0.0 a", "A 0.5"]


@pytest.mark.parametrize("seed", range(40))
def test_reading_in_bulk_gives_what_reading_line_by_line_does(tmp_path, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    lines = [
        " ".join(
            [rng.choice(HEADS), rng.choice(MIDDLES), rng.choice(PHONES[:6]), *rng.choice(PHONES, length)]
        )
        for length in rng.integers(0, 3, rng.integers(2, 60))
    ]
    if seed < 2 * len(FAULTS):
        lines.insert(rng.integers(len(lines)), FAULTS[seed % len(FAULTS)])

    def outcome():
        try:
            lexicon = read_dictionary(put(tmp_path / "dict", "\n".join(lines)))
        except InputError as error:
            return str(error)
        assert all(len({way[:2] for way in ways}) == len(ways) for ways in lexicon.words.values())
        return list(lexicon.words.items()), lexicon.phones

    in_bulk = outcome()
    nothing = Entries(np.zeros(0, int), [], Runs.of([]), [], np.zeros(0), {})
    monkeypatch.setattr(dictionary._Lines, "plain_entries", lambda _: nothing)
    assert in_bulk == outcome()
    assert isinstance(in_bulk, str) == (seed < 2 * len(FAULTS))


def test_pronunciations_with_the_same_phones_in_another_order_both_stay(tmp_path):
    words = read_dictionary(
        put(tmp_path / "dict", "ASK a s k\nB b\nASK a k s\nASK(3) a s k\nASK [] a s k")
    ).words
    assert [(" ".join(way.phones), way.output) for way in words["ASK"]] == [
        ("a s k", "ASK"),
        ("a k s", "ASK"),
        ("a s k", ""),
    ]
