import os
import random

import pytest

from robustam_cli.corpus.io.labels import read_labels

from support.files import put, put_mlf
from support.front_ends import assert_same_as_htk, ours, ours_fails, refusals

LEVELS = "0 10 a -1.0 W1 -5.0\n10 20 b\n20 30 sp\n600000 700000 x-c+y -3.0 W2 -6.0\n700000 800000 a_é\n"


@pytest.mark.parametrize("name", ["phones0", "phones1"])
def test_words_expand_to_the_bytes_that_htk_wrote(name, shared, here):
    theirs, inputs = shared / "htk-reference/an4", shared / "htk-pipeline/an4"
    ours("HLEd", "-l", "*", "-d", inputs / "dict", "-i", "out", theirs / f"{name}.led", inputs / "train.mlf")
    assert (here / "out").read_bytes() == (theirs / f"{name}.mlf").read_bytes()


def test_triphones_and_their_list_are_the_bytes_that_htk_wrote(shared, here):
    theirs = shared / "htk-reference/an4"
    ours("HLEd", "-n", "triphones", "-l", "*", "-i", "tri.mlf", theirs / "tri.led", theirs / "aligned.mlf")
    for name in ("triphones", "tri.mlf"):
        assert (here / name).read_bytes() == (theirs / name).read_bytes()


@pytest.mark.parametrize(
    ("script", "before", "after"),
    [
        ("WB sp\nWB sil\nNB sp\nTC", "sil a b sp c sil", "sil a+b a-b+c sp b-c sil"),
        ("TC L R", "a b", "L-a+b a-b+R"),
        ("ME sil sp sil\nRE x a b\nDE c", "a c sp sil b sp", "x sil x sp"),
        ("SB S\nDC V S a\nCH x V a *", "a a b a", "x x b a"),
        ("EX\nIS s e", "a_b c", "s a b c e"),
        ("RE 1984 a\nRE 'em b", "a b é", '"1984" "\'em" \\303\\251'),
    ],
)
def test_a_script_edits_labels_as_the_book_says(script, before, after, here):
    ours("HLEd", "-X", "new", put(here / "led", script), put(here / "u.lab", "\n".join(before.split())))
    assert (here / "u.new").read_text().split() == after.split()


@pytest.mark.parametrize(
    "script",
    [
        "",
        "EX",
        "FG gap",
        "SP",
        "DL",
        "DL 2",
        "ML 2\nRE Q W1",
        "ML 2\nME X W1 W2",
        "IT\nCH X * c *",
        "FI * b *",
        "SO",
    ],
)
@pytest.mark.parametrize("flags", ["", "-b -m -l out -X rec"])
def test_times_scores_and_levels_are_edited_as_by_htk(script, flags, htk, here):
    put(here / "led", script + "\n")
    put(here / "in.mlf", f'#!MLF!#\n"*/u.lab"\n{LEVELS}.\n')
    assert_same_as_htk(htk, "HLEd", *flags.split(), "-i", "out.mlf", "led", "in.mlf", outputs=["out.mlf"])


@pytest.mark.parametrize(
    "setting", ["NONUMESCAPES = T", "TRANSLEV = 2", "TRANSALT = 2", "STRIPTRIPHONES = T", "TRACE = 0"]
)
def test_alternatives_and_settings_are_read_as_by_htk(setting, htk, here):
    put(here / "conf", setting + "\n")
    put(here / "led", "RE x a\n")
    put(here / "u.lab", f"{LEVELS}///\n0 5 a W3\n")
    assert_same_as_htk(htk, "HLEd", "-C", "conf", "-i", "out", "led", "u.lab", outputs=["out"])


def test_timit_times_are_samples_at_16_khz(here):
    ours("HLEd", "-G", "TIMIT", os.devnull, put(here / "u.phn", "0 1600 h#\n1600 3200 sh\n"))
    assert (here / "u.lab").read_text() == "0 1000000 h#\n1000000 2000000 sh\n"


def test_random_scripts_give_the_bytes_of_htk(htk, here):
    rng = random.Random(0)
    forms = "RE % %,DE %,ME x % %,IS % %,WB %,NB %,TC,TC L,TC L R,LC,LC L,RC,RC R,CH y V % *,CH z * % V,SB a"
    put_mlf(here / "in.mlf", {f"u{n}": " ".join(rng.choices("abcd", k=rng.randint(1, 6))) for n in range(20)})
    for _ in range(40):
        script = "\n".join(["DC V a b", *rng.choices(forms.split(","), k=3), ""])
        put(here / "led", "".join(rng.choice("abcd") if letter == "%" else letter for letter in script))
        assert_same_as_htk(htk, "HLEd", "-n", "list", "-i", "out", "led", "in.mlf", outputs=["out", "list"])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('#!MLF!#\n"*/a.b.1.lab"\nNÃO\nÉ\n.\n"*/a.b.2.lab"\nSÓ\n.\n', [["NÃO", "É"], ["SÓ"]]),
        ("0 50 s1 a 0\n50 90 s2\n90 120 s1 b\n", [["s1", "s2", "s1"]]),
        ("  0  50 x^a-b+c#1$2!3;4|d/A:0\n 50 900 a^b-c+x/A:1\n", [["x^a-b+c#1$2!3;4|d/A:0", "a^b-c+x/A:1"]]),
    ],
    ids=["accents and dots", "three levels", "full contexts"],
)
def test_unusual_labels_pass_through_whole(text, names, here):
    ours("HLEd", "-l", "*", "-i", "out", os.devnull, put(here / "in.lab", text))
    assert [list(transcript.names) for _, transcript in read_labels(["out"]).entries()] == names


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("EX", 'in.mlf:4: "b" (in u.lab) is not in dict'),
        ("DE a\nZZ", "led:2: ZZ is not an edit command"),
        ("IS a", "led:1: IS has 1 arguments"),
        ("CH x V a *", "Define it with DC"),
        ("ML 2\nEX", "led:2: EX works only on level 1"),
        ("ML 0", "from 1 to 99"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(script, message, here):
    put(here / "dict", "a p\n")
    put(here / "led", script)
    put_mlf(here / "in.mlf", {"u": "a b"})
    assert message in ours_fails("HLEd", "-d", "dict", "-i", "out", "led", "in.mlf")
    assert not (here / "out").exists()


def test_damaged_files_give_no_traceback(here):
    script = put(here / "led", "DC V a\nCH x V b *\nWB sp\nEX\nFG g\nTC L R\nML 2\nDE W1\nDL 1\nSP\n")
    labels = put(here / "in.mlf", f'#!MLF!#\n"*/u.lab"\n{LEVELS}.\n')
    assert refusals("HLEd", script, ["-i", "out", None, labels])
    assert refusals("HLEd", labels, ["-i", "out", script, None])
