import random

import pytest

from support.files import put
from support.front_ends import assert_same_as_htk, ours, ours_fails, refusals


def lines(path):
    return [" ".join(line.split()) for line in path.read_text().splitlines()]


def test_the_triphone_dictionary_and_its_list_are_the_bytes_that_htk_wrote(shared, here):
    theirs = shared / "htk-reference/an4"
    ours(
        "HDMan",
        "-b",
        "sp",
        "-n",
        "dictphones",
        "-g",
        theirs / "tri.ded",
        "dict.tri",
        shared / "htk-pipeline/an4/dict",
    )
    for name in ("dictphones", "dict.tri"):
        assert (here / name).read_bytes() == (theirs / name).read_bytes()


def test_the_tutorial_merges_edits_and_filters_two_sources(here):
    put(here / "global.ded", "AS sp\nRS cmu\nMP sil sil sp\n")
    put(here / "names.ded", "UW\n")
    put(here / "beep", "# a comment\nCALL k ao1 l\n'EM ah0 m\nUNUSED y\nEND [] sil\n")
    put(here / "names", "call k aa1 l\ncall k ao2 l\n")
    put(here / "wlist", "'EM\nCALL\nEND\nZED\n")
    ours("HDMan", "-m", "-w", "wlist", "-n", "phones", "-i", "-l", "log", "dict", "beep", "names")
    assert lines(here / "dict") == [
        "\\'EM [\\'EM] ah m sp",
        "CALL [CALL] k ao l sp",
        "CALL [CALL] k aa l sp",
        "END [] sil",
    ]
    assert lines(here / "phones") == ["ah", "m", "sp", "k", "ao", "l", "aa", "sil"]
    assert lines(here / "log")[:3] == ["Missing Words", "-------------", "ZED"]


def test_a_source_is_deleted_unless_it_is_the_only_one(here):
    put(here / "global.ded", "DS one\n")
    ours("HDMan", "-m", "out", put(here / "one", "A a\nA b\nB b\n"), put(here / "two", "A c\n"))
    assert lines(here / "out") == ["A c", "B b"]


def test_a_raw_source_has_no_escapes_and_its_header_is_skipped(here):
    put(here / "scripts/raw.ded", "IR\n")
    ours("HDMan", "-e", "scripts", "-h", 1, 1, "out", put(here / "raw", "My words\nA\\B 'a'\n"))
    assert lines(here / "out") == ["A\\\\B \\'a'"]


def test_random_scripts_give_the_bytes_of_htk(htk, here):
    rng = random.Random(0)
    forms = "RP % %,MP x % %,AS % s t,AS d,TC,TC L R,LC L,RC,CR y % % *,CR y V % d,DW B,FW A,LW,LP,SP % p q,RW Q A"
    for _ in range(40):
        script = "\n".join(["DC V a d", *rng.choices(forms.split(","), k=3), ""])
        put(here / "ded", "".join(rng.choice("abc") if letter == "%" else letter for letter in script))
        for source in ("one", "two"):
            words = sorted(rng.choices("ABCÉ", k=6))
            put(
                here / source,
                "".join(f"{w} {' '.join(rng.choices('abcd', k=rng.randint(1, 3)))}\n" for w in words),
            )
        call = (
            *rng.sample(["-m", "-i", "-j", "-t"], 2),
            "-b",
            "d",
            "-g",
            "ded",
            "-n",
            "list",
            "out",
            "one",
            "two",
        )
        assert_same_as_htk(htk, "HDMan", *call, outputs=["out", "list"])


@pytest.mark.parametrize(
    ("file", "count", "words"),
    [
        ("faseAlign/dict_sort", 95623, 95587),
        ("PhoneSegmentation-HTK/dict", 302, 302),
        ("grammar-kit/yesno.dict", 6, 4),
    ],
)
def test_wild_dictionaries_have_the_lines_and_words_that_htk_finds(file, count, words, shared, here):
    ours("HDMan", "-m", "out", shared / "wild" / file)
    written = lines(here / "out")
    assert (len(written), len({line.split()[0] for line in written})) == (count, words)


def test_a_leading_apostrophe_swallows_no_words(here):
    dictionary = put(
        here / "dict", "'d\t1.0\td\ngo\t1.0   0.4   1.2   0.8 g\tow\nup\tah\tp\nwe'd\tw\tiy\td\n"
    )
    ours("HLEd", "-d", dictionary, put(here / "led", "EX"), put(here / "u.txt", "go\nup\n"))
    assert lines(here / "u.lab") == ["g", "ow", "ah", "p"]


def test_faults_are_named(here):
    put(here / "dict", "A [a a\n")
    assert "dict:1: the output symbol" in ours_fails("HDMan", "out", "dict")
    assert "ded:1: RS beep is not supported" in ours_fails(
        "HDMan", "-g", put(here / "ded", "RS beep"), "out", "dict"
    )
    assert "-h needs" in ours_fails("HDMan", "-h", 1, 2, "out", "dict", code=2)
    assert not (here / "out").exists()


def test_damaged_files_give_no_traceback(here):
    script = put(here / "ded", "AS sp sil\nRS cmu\nCR x * a b\nDD A a\nTC\n")
    source = put(here / "dict", "A [] 0.5 a b\nA [x] 0.5 b1\n\\'B b\n")
    assert refusals("HDMan", script, ["-g", None, "out", source])
    assert refusals("HDMan", source, ["-i", "-j", "-l", "log", "-n", "list", "-g", script, "out", None])
