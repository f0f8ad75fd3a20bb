"""Lattices and N-best lists from HVite and HDecode, and what HLRescore and `rescore` make of them."""

import gzip
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.language.io.slf import read_slf

from support.comparisons import entries
from support.differential import MMFS, Task, assert_same_text, rows
from support.files import put
from support.front_ends import ours, ours_fails, ours_warns
from support.models import random_model, renamed, save_model

pytestmark = pytest.mark.usefixtures("here")

DATA = "-S", "scp", "dict", "hmmlist"


def hvite(*flags, output="out.mlf"):
    ours("HVite", *MMFS, "-i", output, "-l", "lat", *flags, *DATA)
    return Path(output).read_text()


def names(path):
    return {name: [label.name for label in labels] for name, labels in entries(path).items()}


def assert_phones_fill_their_words(folder):
    timed = 0
    for network in map(read_slf, Path(folder).glob("*.lat")):
        for link in (link for link in network.links if link.word):
            phones = [part.split(",") for part in link.phones.strip(":").split(":")]
            seconds, score = np.array([phone[1:] for phone in phones], float).sum(axis=0)
            assert seconds == pytest.approx(network.times[link.end] - network.times[link.start])
            assert score == pytest.approx(link.acoustic, abs=0.05), link
            timed += 1
    assert timed > 20


def test_an_nbest_list_ranks_the_sentences_as_their_alignments_do():
    task = Task(3, files=2, tee=False)
    put(Path("gram"), f"$w = {' | '.join(task.words)}; ( $w $w )")
    put(Path("dict"), re.sub(r"\[.*\]", "", Path("dict").read_text()))
    ours("HParse", "gram", "net")
    hvite("-w", "net", "-n", 9, 4)
    for name, found in read_labels([Path("out.mlf")]).by_name().items():
        totals = []
        for labels in (found.labels, *found.alternatives):
            put(Path(f"data/{name}.lab"), "\n".join(label.name for label in labels))
            ours("HVite", "-a", *MMFS, "dict", "hmmlist", f"data/{name}.usr")
            totals.append(sum(float(row[3]) for row in rows(f"data/{name}.rec")))
            assert sum(label.score for label in labels) == pytest.approx(totals[-1], abs=0.01)
        assert len(set(totals)) == 4 and totals == sorted(totals, reverse=True)


def test_lattices_give_back_the_best_paths_by_either_tool():
    Task(1, files=4, marks=True, tee=False)
    scales = "-s", 2, "-p", -1
    plain = hvite("-w", "net", *scales)
    hvite("-w", "net", *scales, "-m", "-n", 3, "-z", "lat")
    assert_phones_fill_their_words("lat")
    assert_same_text(hvite("-w", "-L", "lat", "-X", "lat", *scales), plain)
    ours("HLRescore", "-f", *scales, "-i", "best.mlf", "dict", *sorted(Path("lat").iterdir()))
    assert_same_text(Path("best.mlf").read_text(), plain)
    assert_same_text(hvite("-a", "-w", "net", *scales), plain)


def test_an_alignment_has_a_lattice_of_its_own_words():
    task = Task(2, files=2, tee=False)
    plain = hvite("-a", "-I", "words.mlf")
    assert_same_text(hvite("-a", "-I", "words.mlf", "-n", 2, "-z", "lat"), plain)
    assert {link.word for link in read_slf("lat/u1.lat").links} - {None} == set(task.sentences["u1"])


def test_a_word_that_is_only_a_pause_may_take_no_time():
    task = Task(0, files=3, tee=True, hmms=4, aliases=False, share="")
    put(Path("dict"), Path("dict").read_text().replace("END []", "END"))
    for name, words in task.sentences.items():
        put(Path("gram"), f"( {' PAUSE '.join(words)} )")
        ours("HParse", "gram", f"nets/{name}.lab")
        put(Path(f"words/{name}.lab"), "\nPAUSE\n".join(words))
    assert_same_text(hvite("-w", "-L", "nets", "-p", 2), hvite("-a", "-L", "words", "-p", 2))
    assert any(row[2:3] == ["PAUSE"] and row[0] == row[1] for row in rows("out.mlf"))


@pytest.fixture
def cross_word(robustam):
    """Every triphone of three phones, a trigram of the task, and a unigram that prefers a homophone of its words."""
    task = Task(4, files=4, hmms=3, tee=False, aliases=False, streams=1)
    triphones = [f"{a}-{b}+{c}" for a in (*"abc", "sil") for b in "abc" for c in (*"abc", "sil")]
    task.model = renamed(
        random_model(task.rng, hmms=len(triphones) + 2, spread=3.0, tee=True), *triphones, "sil", "sp"
    )
    save_model(task.model, Path())
    for name, words in task.sentences.items():
        phones = ["sil", *(phone for word in words for phone in task.words[word][0]), "sil"]
        said = ["sil", *map("{}-{}+{}".format, phones, phones[1:], phones[2:]), "sil"]
        write_parameters(f"data/{name}.usr", Features(task.frames(said), task.model.kind, 100_000))
    twins = "".join(f"TWIN {' '.join(ways[0])}\n" for ways in task.words.values())
    put(Path("dict"), Path("dict").read_text().replace("END []", "END") + f"<s> [] sil\n</s> [] sil\n{twins}")
    robustam(
        "make-lm", put(Path("text"), "TWIN TWIN TWIN\n" * 9), "--order", 1, "--dict", "dict", "-o", "1.arpa"
    )
    robustam("make-lm", "words.mlf", "--order", 3, "--dict", "dict", "-o", "3.arpa")
    return (
        "decode",
        *MMFS,
        "--hmm-list",
        "hmmlist",
        "-S",
        "scp",
        "--dict",
        "dict",
        "--lm-scale",
        3,
        "--beam",
        0,
    )


def hdecode(*flags, tool="HDecode", output="out.mlf"):
    ours(tool, *MMFS, "-i", output, "-l", "lat", "-s", 3, *flags, *DATA)
    return Path(output).read_text().replace('"lat/', '"*/')


def test_hdecode_is_our_decoder_and_its_acoustic_scale_is_exact(robustam, cross_word):
    robustam(*cross_word, "--lm", "3.arpa", "-o", "own.mlf")
    assert_same_text(hdecode("-w", "3.arpa"), Path("own.mlf").read_text())
    hdecode("-w", "3.arpa", "-a", 0.5, "-s", 1.5, "-r", 0.5, output="half.mlf")
    for name, labels in entries("own.mlf").items():
        assert [2 * label.score for label in entries("half.mlf")[name]] == pytest.approx(
            [label.score for label in labels], abs=0.01
        )


def test_the_books_recipe_rescores_gzipped_lattices_with_marks_of_its_own(cross_word):
    """Decode with a unigram, expand with a trigram, merge, and decode each lattice again."""
    direct = hdecode("-w", "3.arpa")
    put(Path("dict"), Path("dict").read_text().replace("<s>", "BEGIN").replace("</s>", "FINISH"))
    for path in Path().glob("*.arpa"):
        text = path.read_text().replace("<s>", "BEGIN").replace("</s>", "FINISH")
        put(Path(f"{path}.gz"), gzip.compress(text.encode()))
        path.unlink()
    settings = (
        "HLANGMODFILTER = 'gunzip -c $.gz'\nHNETFILTER = 'gunzip -c $.gz'\nHNETOFILTER = 'gzip -c > $.gz'\n"
    )
    config = "-C", put(Path("conf"), f"{settings}STARTWORD = BEGIN\nENDWORD = FINISH\nFIXBADLATS = T\n")
    assert hdecode(*config, "-w", "3.arpa") == direct
    hdecode(*config, "-w", "1.arpa", "-z", "lat", "-t", 60)
    assert "W=FINISH" in gzip.decompress(Path("lat/u0.lat.gz").read_bytes()).decode()
    flags = (
        "-n",
        "3.arpa",
        "-s",
        3,
        "-u",
        12,
        "-m",
        "f",
        "-w",
        "-f",
        "-i",
        "best.mlf",
        "-L",
        "lat",
        "-l",
        "merged",
    )
    ours("HLRescore", *config, *flags, "-S", "scp", "dict")
    assert names("best.mlf") == names(put(Path("direct.mlf"), direct))
    assert_same_text(hdecode(*config, "-w", "-L", "merged"), direct)


def test_phone_times_have_their_contexts_across_words(robustam, cross_word):
    hdecode(
        "-w", "3.arpa", "-z", "lat", "-n", 2, "-C", put(Path("conf"), "LATPRUNEBEAM = 20"), tool="HDecode.mod"
    )
    robustam(*cross_word, "--lm", "3.arpa", "--lattices", "own", "--lattice-beam", 10, "-o", "own.mlf")
    for folder in "lat", "own":
        assert_phones_fill_their_words(folder)


def test_rescoring_with_a_trigram_finds_what_decoding_with_it_does(robustam, cross_word):
    robustam(*cross_word, "--lm", "3.arpa", "-o", "direct.mlf")
    robustam(*cross_word, "--lm", "1.arpa", "--lattices", "first", "--lattice-beam", 25, "-o", "first.mlf")
    assert names("first.mlf") != names("direct.mlf")
    call = "rescore", "first", "--dict", "dict"
    robustam(*call, "-o", "same.mlf")
    assert_same_text(Path("same.mlf").read_text(), Path("first.mlf").read_text())
    assert robustam(*call, "--lm", "3.arpa", "--lattices", "second", "-o", "new.mlf")["utterances"] == 4
    assert names("new.mlf") == names("direct.mlf")
    assert_phones_fill_their_words("second")
    robustam("rescore", "second", "--dict", "dict", "--format", "ctm", "-o", "ctm")
    assert [row[4] for row in rows("ctm")] == [word for words in names("new.mlf").values() for word in words]
    assert robustam.run(*call, "--lattices", "first", "-o", "x").exit_code
    assert "not a folder of .lat files" in robustam.fails("rescore", "data", "-o", "x")


def test_hlrescore_makes_a_scored_lattice_of_a_transcript(cross_word):
    ours("HLRescore", "-I", "words.mlf", "-n", "1.arpa", "-w", "-l", "made", "dict", "u0.lab")
    log10 = {row[1]: float(row[0]) for row in rows("1.arpa") if len(row) > 1 and row[0][0] == "-"}
    words = [*names("words.mlf")["u0"], "</s>"]
    links = read_slf("made/u0.lat").links
    assert [link.word for link in links] == ["<s>", *words]
    assert [link.log_prob for link in links[1:]] == pytest.approx(
        [np.log(10) * log10[w] for w in words], abs=1e-3
    )
    assert "nPaths 1.000000e+00" in ours("HLRescore", "-c", "dict", "made/u0.lat")


def test_a_filter_never_runs_a_files_name():
    put(Path("a; touch ran '$(touch ran)'"), "N=2 L=1\nJ=0 S=0 E=1 W=A\n")
    call = "-n", 1, "a; touch ran '$(touch ran)'", put(Path("dict"), "A a\n")
    for command in "'cat $'", "\"cat '$'\"", "'cat \"$\"'":
        assert ours("HSGen", "-C", put(Path("conf"), f"HNETFILTER = {command}"), *call) == "A \n"
    assert not Path("ran").exists()
    assert "failed on" in ours_fails("HSGen", "-C", put(Path("conf"), "HNETFILTER = false"), *call)


def test_hsgen_follows_the_probabilities_and_prints_the_outputs():
    nodes = "I=0 W=START\nI=1 W=A\nI=2 W=B\nI=3 W=!NULL\n"
    put(
        Path("net"),
        f"N=4 L=4\n{nodes}J=0 S=0 E=1 l=-0.2877\nJ=1 S=0 E=2 l=-1.3863\nJ=2 S=1 E=3\nJ=3 S=2 E=3\n",
    )
    call = (
        "-C",
        put(Path("conf"), "SEED = 1"),
        "-n",
        2000,
        "net",
        put(Path("dict"), "START [] s\nA [a] a\nB b\n"),
    )
    counts = Counter(ours("HSGen", *call).splitlines())
    assert counts.keys() == {"a ", "B "} and counts["a "] == pytest.approx(1500, abs=60)
    size, entropy, lengths = ours("HSGen", "-q", "-s", *call).splitlines()
    assert size == "Number of Nodes = 4 [1 null], Vocab Size = 3"
    assert float(entropy.split()[2][:-1]) == pytest.approx(0.811 / 2, abs=0.02)
    assert lengths == "2000 Sentences: average len = 2.0, min=2, max=2"


@pytest.mark.parametrize(
    ("setting", "models"),
    [
        ("FORCECXTEXP = T", "a+b a-b sp a+b a-b"),
        ("CFWORDBOUNDARY = F", "a+b a-b+a sp b-a+b a-b"),
        ("FORCELEFTBI = T", "a a-b sp a a-b"),
    ],
)
def test_contexts_within_a_word_follow_the_settings(setting, models):
    task = Task(0, files=1, streams=1)
    model = random_model(task.rng, hmms=6, states=1)
    save_model(renamed(model, "a+b", "a-b", "a-b+a", "b-a+b", "sp", "a"), Path())
    put(Path("dict"), "W a b sp a b\n")
    put(Path("data/u0.lab"), "W")
    assert not ours_warns("HVite", "-C", put(Path("conf"), setting), *MMFS, "-a", "-m", "-o", "STW", *DATA)
    assert Path("data/u0.rec").read_text().split() == models.split()
