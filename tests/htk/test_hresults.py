import random

import pytest

from support.files import put, put_mlf
from support.front_ends import assert_same_as_htk, ours, ours_fails, undated


@pytest.mark.parametrize(
    ("flags", "hypotheses", "table"),
    [
        (["-t"], "single/words.rec", "single/words.results"),
        (["-h", "-k", "*-%%%%*-b.rec"], "single/words.rec", "single/speakers.results"),
        ([], "adapted/CMLLR.rec", "adapted/CMLLR.results"),
    ],
)
def test_the_tables_are_those_that_htk_printed(flags, hypotheses, table, shared, here):
    theirs = shared / "htk-reference/an4"
    for link in (shared / "htk-pipeline", theirs / "single", theirs / "adapted"):
        (here / link.name).symlink_to(link)
    printed = ours("HResults", *flags, "-I", "htk-pipeline/an4/test.mlf", theirs / "tiedlist", hypotheses)
    assert undated(printed) == undated((theirs / table).read_text())


@pytest.mark.parametrize(
    "flags",
    [
        *(
            "-t",
            "-n -t",
            "-p",
            "-f -t",
            "-h -f -p",
            "-k %%*",
            "-k %%* -f -p",
            "-h -k %%* -f",
            "-m 2 -t",
            "-c -s -t",
        ),
        *("-e a c -e ??? a -t -p", "-e a bb -e bb c -t", "-z none -e none c -a A -b B", "-L *"),
    ],
)
def test_random_sentences_give_the_tables_of_htk(flags, htk, here):
    rng, words = random.Random(0), ["a", "bb", "c", "A", "left-c+right"]
    for extension in ("lab", "rec"):
        sentences = {
            f"s{n % 3}_{n}": " ".join(["bb", *rng.choices(words, [9, 3, 1, 1, 1], k=rng.randint(0, 15))])
            for n in range(60)
        }
        put_mlf(here / f"{extension}.mlf", sentences, extension)
    put(here / "list", "\n".join([*words, "unused", ""]))
    assert_same_as_htk(htk, "HResults", *flags.split(), "-I", "lab.mlf", "list", "rec.mlf")


def test_the_best_of_the_first_alternatives_is_scored(here):
    put(here / "u.lab", "a\nb\n")
    put(here / "u.rec", "x\nx\n///\na\nx\n///\na\nb\n")
    for depth in range(3):
        assert f"[H={depth}, D=0" in ours("HResults", "-d", depth + 1, "list", "u.rec")


def test_what_cannot_be_scored_fails(here):
    put_mlf(here / "ref", {"u": "a"})
    put_mlf(here / "rec", {"u": "b", "v": "a"}, "rec")
    put(here / "list", "a\n")
    assert "v.lab: there is no such label file" in ours_fails("HResults", "-I", "ref", "list", "rec")
    assert "u.lab: there is no such label file" in ours_fails("HResults", "-I", "rec", "list", "rec")
    one = ("-m", 1, "-I", "ref", "list", "rec")
    assert "lacks b" in ours_fails("HResults", "-p", *one)
    assert "does not match u.rec" in ours_fails("HResults", "-k", "%", *one)
    assert "no words" in ours_fails("HResults", "-e", "???", "a", *one)
