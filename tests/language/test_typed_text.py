"""Transcripts and dictionaries as people type them."""

import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.language.io.arpa import read_arpa
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.io.sentences import words_of
from robustam_cli.language.punctuation import Tokeniser, marks_length

from support.files import put


def lexicon(folder, heads):
    return read_dictionary(
        put(folder / "dict", "".join(f"{head}\tp{n}\n" for n, head in enumerate(heads.split("|"))))
    )


def entries(*paths):
    return {
        word: [" ".join(way.phones) for way in ways] for word, ways in read_dictionary(paths).words.items()
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\u200fباب\u200f go\u200b mu\u00adsic \u2066x\u2069 \u200e", "باب|go|music|x"),
        ("می\u200cروم\u200c، کجا؟ ہے۔", "می\u200cروم|کجا|ہے"),
        ("it&#39;s&nbsp;so &amp; so", "it's|so|&|so"),
        ("ไป\u200bไหน", "ไป|ไหน"),
        ("你好，世界。《书》【注】", "你好|世界|书|注"),
        ("ሰላም፡ዓለም። Ինչո՞ւ։ ကောင်း။ बहुत। है |", "ሰላም|ዓለም|Ինչու|ကောင်း|बहुत|है"),
        ("τι\u037e έτσι\u0387 col·legi ¿qué? « oui » צה״ל ３．５", "τι|έτσι|col·legi|qué|oui|צה״ל|３．５"),
        ("*so* _very good_, **no** ~a~ `b` <i>it is</i> ***c***!", "so|very|good|no|a|b|it|is|c"),
        ("snake_case_name 2*3*4 th- ++UM++ !SIL", "snake_case_name|2*3*4|th-|++UM++|!SIL"),
        ("a [door slams], <clears throat> b{ it rains }c ((not sure))",
         "a|[door slams]|<clears throat>|b|{it rains}|c|((not sure))"),
        ("[um], th[e]- (as I said) 1 < 2 > 0", "[um]|th[e]-|as|I|said|1|<|2|>|0"),
    ],
)  # fmt: skip
def test_without_a_dictionary(text, words):
    assert "|".join(Tokeniser()(words_of(text))) == words


@pytest.mark.parametrize(
    ("heads", "text", "words"),
    [
        ("ta|ta:", "ta: ta:, “ta:” ta:. ta, (ta:) taː", "ta:|ta:|ta:|ta:|ta|ta:|ta:"),
        ("ta|ta'|'ta", "ta', ta’! “'ta” ta", "ta'|ta'|'ta|ta"),
        ("!a|a|?a", "“!a” ?a, a!", "!a|?a|a"),
        ("iki|ılık|sık|sik", "İki Ilık SIK SİK", "iki|ılık|sık|sik"),
        ("İKİ|SIK|SİK", "iki sık sik", "İKİ|SIK|SİK"),
        ("i|istanbul|straße|fine", "I İstanbul STRASSE ﬁne", "i|istanbul|straße|fine"),
        ("میروم|go\u200e", "می\u200cروم go", "میروم|go"),
        ("no|go|no go|new york|yes", "No go, New York. No yes go", "no go|new york|no|yes|go"),
        ("yes|so|_x_|[door_slams]", "[yes] *so so* *so _x_ [Door slams] yes.So",
         "[yes]|so|so|so|_x_|[door_slams]|yes|so"),
        ("the|th", "th- -the", "th-|the"),
    ],
)  # fmt: skip
def test_with_a_dictionary(tmp_path, heads, text, words):
    assert "|".join(Tokeniser(lexicon(tmp_path, heads))(words_of(text))) == words


def test_a_corpus_shows_whether_its_colons_mark_length():
    assert marks_length(["ta:", "ka:ta"]) and marks_length(["ta:,"])
    assert not marks_length(["said:", "10:30", "Note:This", "a"])
    assert Tokeniser(keep_colons=True)(["“ta:”", "ta:."]) == ["ta:", "ta:"]


def test_an_unknown_word_is_explained(tmp_path):
    known = lexicon(tmp_path, "PAGE|Page")
    assert known.spelling("page") is None and '"PAGE" and "Page"' in known.why_unknown("page")
    assert "U+0007" in known.why_unknown("a\7") and not known.why_unknown("a")


@pytest.mark.parametrize(
    "text",
    [
        "YES,y eh s\nNO GO,n ow g ow\nA,ey\nB,b iy\nC,s iy\nD,d iy\n",
        "word;pronunciation;\nYES;y eh s;\nNO GO;n ow g ow;\n;;\nA;ey;\nB;b iy;\nC;s iy;\nD;d iy;\n",
        '"Word","Phones"\n"YES","y eh s"\n"NO GO","n ow g ow"\n"A","ey"\n',
        "YES, y,eh,s,\nNO GO,n,ow,g,ow\nA,ey,,,\nB,b,iy,,\nC,s,iy,,\nD,d,iy,,\n",
        '"YES"\t"y eh s"\n"NO GO"\t"n ow g ow"\n"A"\t"ey"\n',
        "Word\tIPA\nYES\ty eh s\nNO GO\tn ow g ow\nA\tey\n",
        "YES\t0.9\ty eh s\nNO GO\t1.0\tn ow g ow\nA\t1.0\tey\n",
        "YES  y eh s\nNO GO  n ow g ow\nA  ey\n",
        "YES y eh s\nNO GO\tn ow g ow\nA ey\n",
        "YES y eh  s\n\u200eNO\u00a0GO\tn ow g ow\u200e\nA ey\nE eh y\n".replace("\u00a0", " "),
    ],
)
def test_a_dictionary_made_as_a_table(tmp_path, text):
    found = entries(put(tmp_path / "dict", text))
    assert (found["YES"], found["NO GO"], found["A"]) == (["y eh s"], ["n ow g ow"], ["ey"])
    assert not {"word", "Word", "NO"} & set(found)


def test_wide_gaps_between_phones_make_no_head_word(tmp_path):
    text = (
        "YES y  eh s\nZOO z\tuw\nYOU y uw\nZED z eh d\nOH [o h]  ow\nA 0.5\tey\n,COMMA k aa\nB b iy  # bee\n"
    )
    found = entries(put(tmp_path / "dict", text.replace("[o h]", "[oh]")))
    assert list(found) == ["YES", "ZOO", "YOU", "ZED", "OH", "A", ",COMMA", "B"]
    assert found["B"] == ["b iy"]


def test_dictionaries_are_merged_and_each_line_is_still_found(tmp_path):
    paths = put(tmp_path / "a", "A a\nB [bee] b\n"), put(tmp_path / "b", "C [] c\nA a\nA e q\n")
    assert entries(*paths) == {"A": ["a", "e q"], "B": ["b"], "C": ["c"]}
    merged = read_dictionary(paths)
    assert [merged.words[word][0].output for word in "ABC"] == ["A", "bee", ""]
    assert merged.place("q") == (str(paths[1]), 3)


def test_irstlms_own_format_is_refused_by_name(tmp_path):
    text = "iARPA\n\n\\data\\\nngram 1=1\n\n\\1-grams:\n-1 a\n\\end\\\n"
    with pytest.raises(InputError, match=r"IRSTLM's format iARPA.*compile-lm --text"):
        read_arpa(put(tmp_path / "lm", text))
