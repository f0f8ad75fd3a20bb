"""N-best lists, lattices and confidences from `decode`."""

import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.scoring.counts import align_words
from robustam_cli.search.lattices.calibration import area_under_curve

from support.comparisons import entries, same_sentences
from support.files import put
from support.voices import SAMPLES

SOME = slice(0, 130, 10)


@pytest.fixture
def call(request, here):
    """With HTK's own AN4 model, if the test asks for that."""
    corpus = request.getfixturevalue("an4" if "an4" in request.fixturenames else "own")
    data = "-C", corpus.config, "-S", corpus.script(here / "scp", "test", SOME)
    words = "--dict", corpus.inputs / "dict", "--lm", corpus.inputs / "bigram.arpa"
    return "decode", *corpus.model("mix4"), *data, *words


def read_ctm(path):
    rows = {}
    for name, _, start, length, word, confidence in map(str.split, Path(path).read_text().splitlines()):
        rows.setdefault(name, []).append((word, float(start), float(length), float(confidence)))
    return rows


@pytest.mark.parametrize("adapt", [(), ("--adapt", "mllr", "--speaker-mask", "*/%%_*.mfc")])
def test_every_output_begins_from_the_plain_hypotheses(robustam, call, own, adapt):
    robustam(*call, *adapt, "-o", "plain")
    robustam(*call, *adapt, "--nbest", 4, "--lattice-beam", 250, "-o", "nbest")
    robustam(*call, *adapt, "--format", "ctm", "--lattices", "lat", "-o", "ctm")
    plain, ctm = entries("plain"), read_ctm("ctm")
    assert entries("nbest") == plain
    assert sorted(path.stem for path in Path("lat").iterdir()) == sorted(own.names("test")[SOME])
    for name, labels in plain.items():
        times = [
            (x.name, pytest.approx(x.start / 1e7 + 0.008), pytest.approx((x.end - x.start) / 1e7))
            for x in labels
        ]
        assert [row[:3] for row in ctm[name]] == times
    lists = [[entry.labels, *entry.alternatives] for entry in read_labels(["nbest"]).by_name().values()]
    assert max(map(len, lists)) == 4
    assert all(len({tuple(x.name for x in labels) for labels in each}) == len(each) for each in lists)


@pytest.mark.parametrize("form", [("--nbest", 3), ("--format", "ctm")])
def test_shards_write_what_one_process_does(robustam, call, form):
    robustam(*call, *form, "--lattices", "one", "-o", "one/out")
    robustam(*call, *form, "--lattices", "two", "--shards", 2, "--logs", "logs", "-o", "two/out")
    one, two = ({path.name: path.read_bytes() for path in Path(name).iterdir()} for name in ("one", "two"))
    assert one == two


def test_wrong_words_get_less_confidence(robustam, call, own):
    """The clean samples give too few errors, so these are in noise."""
    rng, clips = np.random.default_rng(0), sorted(SAMPLES.glob("test/*/*.ogg"))
    for clip in clips:
        samples, rate = soundfile.read(clip)
        soundfile.write(f"{clip.stem}.wav", samples + rng.normal(0, samples.std(), len(samples)), rate)
    put(Path("scp"), "".join(f"{clip.stem}.wav\n" for clip in clips))
    robustam(*call, "--format", "ctm", "-o", "ctm")
    references, right, confidences = read_labels([own.inputs / "test.mlf"]).by_name(), [], []
    for name, rows in read_ctm("ctm").items():
        pairs = align_words(references[name].names, [row[0] for row in rows])
        right += [said == heard for said, heard in pairs if heard]
        confidences += [row[3] for row in rows]
    assert right.count(False) > 10
    assert 0 < min(confidences) < max(confidences) < 1
    assert area_under_curve(np.array(confidences), np.array(right)) > 0.75


def test_htk_rescores_our_lattices_to_our_sentences(robustam, call, an4, htk):
    robustam(*call, "--lattices", "lat", "-o", "ours")
    robustam(*call, "--lm-scale", 10, "--word-penalty", -20, "-o", "other")
    config = put(Path("config"), "STARTWORD = <s>\nENDWORD = </s>\n")
    dictionary, lattices = an4.inputs / "dict", sorted(Path("lat").iterdir())
    for scale, penalty, expected, lost in (15.0, 0.0, "ours", 0), (10.0, -20.0, "other", 1):
        scales = "-s", scale, "-p", penalty, "-l", "*"
        htk("HLRescore", "-C", config, "-f", *scales, "-i", "rescored", dictionary, *lattices)
        assert same_sentences("rescored", expected) >= len(lattices) - lost
        flags = "-C", an4.config, *an4.mmfs("mix4"), "-w", "-L", "lat", "-X", "lat", "-S", "scp"
        htk("HVite", *flags, *scales, "-i", "decoded", dictionary, an4.files("mix4")[1])
        assert same_sentences("decoded", expected) >= len(lattices) - lost


def test_pronunciations_are_numbered_from_1_in_the_dictionarys_order(robustam, call, own):
    put(Path("scp"), f"{own.features('f3_01')}\n")
    words = put(Path("dict"), "PLEASE s t aa p sp\n")
    robustam(call[0], "--dict", words, *call[1:], "--lattices", "lat", "--lattice-beam", 1, "-o", "rec")
    said = re.findall(r"W=(\S+) v=(\d)", Path("lat/f3_01.lat").read_text())
    assert said[:3] == [("<s>", "1"), ("YES", "1"), ("PLEASE", "2")]


def test_no_name_leads_out_of_the_folder_or_onto_another_lattice(robustam, call, own, here):
    file = own.features("f3_01")
    put(here / "scp", "".join(f"{name}={file}\n" for name in ("../x.mfc", f"{here}/y.mfc", "...mfc")))
    robustam(*call, "--lattices", "out/lat", "-o", "rec")
    assert sorted(map(str, Path().rglob("*.lat"))) == ["out/lat/%2E..lat", "out/lat/x.lat", "out/lat/y.lat"]
    put(here / "scp", f"a/x.mfc={file}\nb/x.mfc={file}\n")
    assert "several utterances are named x" in robustam.fails(*call, "--lattices", "new", "-o", "rec")


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--nbest 2 --format ctm", 2, "no room for alternatives"),
        ("--lattice-beam 50", 2, "--lattice-beam needs"),
        ("--lattices rec", 1, "Give each its own"),
        ("--lattices scp", 1, "scp: is a file"),
    ],
)
def test_wrong_calls(robustam, call, flags, code, message):
    assert message in robustam.fails(*call, *flags.split(), "-o", "rec", code=code)
    assert not Path("rec").exists()
