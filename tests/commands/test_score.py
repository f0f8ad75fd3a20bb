import json
import re

import pytest

from support.files import put, put_mlf
from support.voices import SAMPLES

KINDS = ("correct", "substitutions", "deletions", "insertions")


def test_the_counts_are_hresults_in_all_and_by_speaker(robustam, shared):
    single = shared / "htk-reference/an4/single"
    references = shared / "htk-pipeline/an4/test.mlf"
    figures = robustam("score", "-I", references, single / "words.rec", "--speaker-mask", "*-%%%%*-b.rec")
    counts = "[H={correct}, D={deletions}, S={substitutions}, I={insertions}, N={words}]".format(**figures)
    assert counts in (single / "words.results").read_text()
    rows = re.findall(r"\| +(\w{4}) \| +(\d+) +\|(.*)\|", (single / "speakers.results").read_text())
    assert [row[0] for row in rows] == list(figures["speakers"])
    for speaker, sentences, rates in rows:
        own = figures["speakers"][speaker]
        ours = [100 * own[kind] / own["words"] for kind in KINDS]
        ours += [own["wer"], 100 * own["sentence_errors"] / int(sentences)]
        assert ours == pytest.approx(list(map(float, rates.split())), abs=0.0051)


def test_a_system_that_errs_less_for_every_speaker_is_significantly_better(robustam, here):
    robustam("prepare", SAMPLES / "test", "-o", "data")
    said = {path.stem: path.read_text() for path in sorted(SAMPLES.glob("test/*/*.txt"))}
    better, worse = (
        put_mlf(here / name, said | {key: f"{said[key]} NO" for key in list(said)[::every]}, "rec")
        for name, every in (("better", 9), ("worse", 1))
    )
    figures = robustam("score", "--data", "data", better, "--against", worse)
    assert figures["against"]["significant"]
    assert figures["against"]["difference"] == pytest.approx(100 * (7 - 63) / 396)
    assert figures["against"]["difference"] == pytest.approx(figures["wer"] - figures["against"]["wer"])
    assert len(figures["speakers"]) == 3


@pytest.fixture
def call(tmp_path):
    """The arguments that score these hypotheses against two references."""
    references = put_mlf(tmp_path / "ref", {"a": "<s> IT'S ONE </s>", "b": "TWO THREE"})
    return lambda **hypotheses: ("score", "-I", references, put_mlf(tmp_path / "hyp", hypotheses, "rec"))


def test_marks_are_not_words_and_an_empty_hypothesis_is_all_deletions(robustam, call):
    figures = robustam(*call(a="IT’S ONE", b="<s> </s>"))
    assert [figures[kind] for kind in KINDS] == [2, 0, 2, 0]


def test_a_missing_hypothesis_cannot_flatter_unnoticed(robustam, call):
    result = robustam.run(*call(a="IT'S ONE"), "--json", "-q")
    figures = json.loads(result.stdout)
    assert (figures["wer"], figures["missing"], figures["wer_with_missing"]) == (0, 1, 50)
    assert "no hypothesis for 1 references: b" in result.stderr
    assert "50.00%" in robustam.run(*call(a="IT'S ONE")).stdout


def test_case_counts_unless_it_is_ignored(robustam, call):
    arguments = call(a="it's one", b="TWO THREE")
    assert "--ignore-case" in robustam.run(*arguments).stderr
    assert (robustam(*arguments)["wer"], robustam(*arguments, "--ignore-case")["wer"]) == (50, 0)


def test_utterances_that_share_a_name_are_told_apart_by_their_folders(robustam, tmp_path):
    references = put(tmp_path / "ref", '#!MLF!#\n"*/s/a.lab"\nA\n.\n"*/t/a.lab"\nB\n.')
    hypotheses = put(tmp_path / "hyp", '#!MLF!#\n"d/t/a.rec"\nB\n.\n"d/s/a.rec"\nX\n.')
    figures = robustam("score", "-I", references, hypotheses)
    assert (figures["words"], figures["wer"], figures["missing"]) == (2, 50, 0)


def test_what_cannot_be_scored_is_refused(robustam, call, tmp_path):
    assert "no reference for c" in robustam.fails(*call(a="ONE", c="ONE"))
    assert "holds no hypotheses" in robustam.fails(*call())
    assert "does not match" in robustam.fails(*call(a="ONE"), "--speaker-mask", "%%")
    other = put_mlf(tmp_path / "other", {"b": "TWO"}, "rec")
    assert "same utterances" in robustam.fails(*call(a="ONE"), "--against", other)
    assert "no words" in robustam.fails("score", "-I", put_mlf(tmp_path / "empty", {"b": ""}), other)
    assert "either -I or --data" in robustam.fails("score", other, code=2)
