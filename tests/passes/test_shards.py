"""--shard, and putting shards together again. No job runs here."""

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.io.accumulator import read_accumulator
from robustam_cli.hmm.statistics import ARRAYS
from robustam_cli.model.directory import load_model
from robustam_cli.passes.shards import balance, frames_of

from support.files import put


@given(st.lists(st.integers(1, 5000), min_size=1, max_size=200), st.integers(1, 20))
def test_shards_hold_everything_once_and_are_even(sizes, count):
    shards = balance(sizes, count)
    assert sorted(item for shard in shards for item in shard) == list(range(len(sizes)))
    assert len(shards) == min(count, len(sizes)) and all(shards)
    assert max(sum(sizes[i] for i in shard) for shard in shards) <= 1.05 * (sum(sizes) / count + max(sizes))


def test_lengths_are_frames_whatever_the_size_of_the_file(here):
    features = Features(np.ones((200, 5), np.float32), ParameterKind("USER", frozenset()), 100000)
    write_parameters("a.htk", features)
    write_parameters("b.htk", features, compressed=True, big_endian=False)
    soundfile.write("c.flac", np.zeros(16000), 8000)
    soundfile.write("d.wav", np.zeros((96000, 2)), 48000)
    utterances = [utterance_of(name) for name in ("a.htk", "b.htk", "c.flac", "d.wav", "absent")]
    spans = [utterance_of("a.htk", span=(10, 19)), utterance_of("d.wav", span=(0, 23999))]
    assert frames_of(utterances + spans) == pytest.approx([200, 200, 200, 200, 1, 10, 50], abs=4)


@pytest.fixture
def accumulate(robustam, case, here):
    def run(shard, name, *data):
        return robustam("align-stats", *case.model, *case.data, *data, "--shard", shard, "-o", name)

    return run


@pytest.fixture
def three(accumulate):
    return [accumulate(f"{i}/3", f"{i}.acc") for i in (1, 2, 3)]


def test_the_sum_of_shards_is_the_whole_pass(robustam, case, three):
    whole = robustam("align-stats", *case.model, *case.data, "-o", "whole")
    assert [shard["frames"] for shard in three] == pytest.approx([whole["frames"] / 3] * 3, rel=0.08)
    robustam("sum-stats", *case.model, "--partial", "1.acc", "3.acc", "-o", "part")
    assert robustam("sum-stats", *case.model, "part", "2.acc", "-o", "sum") == pytest.approx(whole)
    model = load_model([case.model[1]]).hmms
    summed, unsharded = (read_accumulator(name, model).statistics for name in ("sum", "whole"))
    for name in ARRAYS:
        np.testing.assert_allclose(getattr(summed, name), getattr(unsharded, name), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("name", ["update", "sum-stats"])
def test_a_missing_doubled_truncated_or_stale_shard_is_named(robustam, case, here, three, accumulate, name):
    def refusal(*paths):
        message = robustam.fails(name, *case.model, *paths, "-o", "out")
        assert not (here / "out").exists()
        return message

    assert "shard 2/3 is missing" in refusal("1.acc", "3.acc")
    assert "2.acc: repeats" in refusal("1.acc", "2.acc", "2.acc", "3.acc")
    accumulate("2/3", "again", "--viterbi")
    assert "again: holds shard 2/3, and so does 2.acc" in refusal("1.acc", "2.acc", "again", "3.acc")
    accumulate("4/4", "4.acc")
    assert "4.acc one of 4" in refusal("1.acc", "2.acc", "3.acc", "4.acc")
    (here / "cut").write_bytes((here / "2.acc").read_bytes()[:-40])
    assert "cut: is truncated" in refusal("1.acc", "cut", "3.acc")
    robustam(*case.reestimate, "-o", "later")
    robustam("align-stats", "-H", "later", *case.data, "--shard", "2/3", "-o", "stale")
    assert "stale: is stale" in refusal("1.acc", "stale", "3.acc")
    accumulate("2/3", "old", "-S", put(here / "fewer", case.data[1].read_text().split("\n", 1)[1]))
    assert "old came from other utterances" in refusal("1.acc", "old", "3.acc")


def test_the_shards_of_two_corpora_add(robustam, case, here, three, accumulate):
    two = put(here / "two", "".join(case.data[1].read_text().splitlines(keepends=True)[:2]))
    assert [accumulate(f"{i}/3", f"b{i}.acc", "-S", two)["utterances"] for i in (1, 2, 3)] == [1, 1, 0]
    assert robustam("update", *case.model, *here.glob("*.acc"), "-o", "new")["utterances"] == 42


def test_empty_shards_are_not_taken_for_copies(robustam, case, here, accumulate):
    one = put(here / "one", case.data[1].read_text().split()[0])
    for i in (1, 2, 3):
        accumulate(f"{i}/3", f"{i}.acc", "-S", one)
    assert robustam("sum-stats", *case.model, *here.glob("*.acc"), "-o", "sum")["utterances"] == 1
    assert "is empty" in robustam.fails(*case.reestimate, "-S", one, "--shard", "2/3", "-o", "new")


def test_merged_mlfs_are_the_whole_mlf(robustam, case, here):
    call = ["align", *case.model, *case.data, "--level", "state"]
    robustam(*call, "-o", "whole")
    for i in (1, 2):
        robustam(*call, "--shard", f"{i}/2", "-o", i)
    assert robustam("merge", 1, 2, "-o", "merged")["utterances"] == 40
    assert (here / "merged").read_bytes() == (here / "whole").read_bytes()
    assert "holds u0, and so does 1" in robustam.fails("merge", 1, 2, 1, "-o", "bad")
    (here / "2").write_bytes((here / "2").read_bytes()[:-9])
    assert "is truncated" in robustam.fails("merge", 1, 2, "-o", "bad")


def test_ctms_merge_and_other_files_do_not(robustam, here):
    put(here / "a", "a 1 0.000 0.100 X\na 1 0.100 0.100 Y 0.5\n")
    put(here / "b", "b 1 0.000 0.200 Z")
    robustam("merge", "a", put(here / "none", ""), "b", "-o", "both")
    assert (here / "both").read_text() == (here / "a").read_text() + "b 1 0.000 0.200 Z\n"
    assert "one kind" in robustam.fails("merge", "a", put(here / "mlf", "#!MLF!#\n"), "-o", "bad")
    assert "text:1: is neither" in robustam.fails("merge", put(here / "text", "u1 HELLO\n"), "-o", "bad")


def test_a_speaker_stays_in_one_shard_where_that_matters(robustam, case, here):
    call = ["adapt", *case.model, *case.data, *case.speakers, "--method", "map", "--per-speaker", "-o", "out"]
    shards = [robustam(*call, "--shard", f"{i}/6") for i in range(1, 7)]
    assert [(shard["speakers"], shard["utterances"]) for shard in shards] == [(1, 8)] * 5 + [(0, 0)]


@pytest.mark.parametrize("shard", ["0/3", "4/3", "2", "a/b", "1/0"])
def test_an_impossible_shard_is_a_wrong_call(robustam, case, shard):
    assert "I/N" in robustam.fails("align", *case.model, *case.data, "--shard", shard, "-o", "x", code=2)
