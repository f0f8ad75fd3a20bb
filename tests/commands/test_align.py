"""`align`'s formats, on a long recording that is joined from the samples."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.textgrid import Interval, Tier, format_textgrid, read_textgrid

from support.files import put

SAMPLES = Path(__file__).parents[2] / "data_samples"
CLIPS = sorted(SAMPLES.glob("test/*/*.ogg"))[::5]
TEXTS = [clip.with_suffix(".txt").read_text().strip() for clip in CLIPS]
WORDS = " ".join(TEXTS).split()
COUNT_WORDS = (
    'Read from file: "talk.TextGrid"\nn = Count intervals where: 1, "is not equal to", ""\nwriteInfo: n\n'
)


@pytest.fixture(scope="module")
def align(robustam, tmp_path_factory):
    """Prepares a corpus and aligns it. Returns the output."""
    work = tmp_path_factory.mktemp("model")
    robustam("prepare", SAMPLES / "train", "-o", work / "data")
    words = ["--dict", SAMPLES / "dict"]
    robustam("train", "--data", work / "data", *words, "--max-gaussians", 2, "-j", 1, "-o", work / "model")

    def run(source, *options, prepare=(), fails=False):
        data, output = source.parent / "data", source.parent / "out" / str(options[1])
        robustam("prepare", source, *prepare, "-o", data)
        call = ["align", "-H", work / "model", "--data", data, *words, "-o", output, *options]
        return robustam.fails(*call) if fails else robustam(*call) and output

    run.model = work / "model"
    return run


@pytest.fixture(scope="module")
def talk():
    """The samples, and the second at which each clip starts and the last ends."""
    parts = [soundfile.read(clip)[0] for clip in CLIPS]
    return np.concatenate(parts), np.cumsum([0, *map(len, parts)]) / 16000


@pytest.fixture(scope="module")
def truth(align, talk, tmp_path_factory):
    """[words, 2]: their times in the long recording, from each clip aligned alone."""
    source = tmp_path_factory.mktemp("clips") / "in"
    for number, (clip, text) in enumerate(zip(CLIPS, TEXTS, strict=True)):
        shutil.copy(clip, put(source / f"{number:02d}.txt", text).with_suffix(".ogg"))
    rows = [line.split() for line in align(source, "--format", "ctm").read_text().splitlines()]
    return np.array([talk[1][int(row[0])] + np.cumsum([float(row[2]), float(row[3])]) for row in rows])


def annotated(folder, talk, rate=16000, speakers=("Ann",)):
    intervals = [Interval(*each) for each in zip(talk[1], talk[1][1:], TEXTS, strict=False)]
    tiers = [Tier(name, intervals[first :: len(speakers)]) for first, name in enumerate(speakers)]
    put(folder / "in/talk.TextGrid", format_textgrid(tiers, talk[1][-1]))
    soundfile.write(folder / "in/talk.wav", soxr.resample(talk[0], 16000, rate), rate)
    return folder / "in"


def unbroken(folder, talk, words):
    soundfile.write(put(folder / "in/talk.txt", " ".join(words)).with_suffix(".wav"), talk[0], 16000)
    return folder / "in"


def said(tier):
    return [interval for interval in tier.intervals if interval.text]


def share_near(intervals, truth, seconds=0.035):
    return np.mean(np.abs(np.array([interval[:2] for interval in intervals]) - truth) < seconds)


def test_every_format_times_segments_in_their_recording(align, talk, truth, tmp_path):
    source = annotated(tmp_path, talk)
    words, phones, _ = read_textgrid(align(source, "--format", "textgrid") / "talk.TextGrid")
    assert (words.name, phones.name, [word.text for word in said(words)]) == ("words", "phones", WORDS)
    assert share_near(said(words), truth, 0.015) > 0.98
    assert words.intervals[-1].end == phones.intervals[-1].end == pytest.approx(talk[1][-1])
    assert {time for word in words.intervals for time in word[:2]} <= {
        t for p in phones.intervals for t in p[:2]
    }
    assert " ".join(phone.text for phone in said(phones)).startswith("y eh s p l iy z")

    rows = [line.split() for line in align(source, "--format", "ctm").read_text().splitlines()]
    assert [(row[0], row[4]) for row in rows] == [("talk", word) for word in WORDS]
    starts = [word.start for word in said(words)]
    assert [float(row[2]) for row in rows] == pytest.approx(starts, abs=6e-4)

    for options, offset in ([], 0), (["--relative"], talk[1][-2]):
        last = read_labels([align(source, "--format", "mlf", *options)]).entries()[-1][1].labels[-1]
        assert last.start / 1e7 + offset == pytest.approx(starts[-1], abs=0.04)


def test_inspect_knows_a_textgrid(robustam, talk, tmp_path):
    assert robustam("inspect", annotated(tmp_path, talk) / "talk.TextGrid")["tiers"] == ["Ann"]


def test_audio_at_44_khz_is_brought_to_the_models_rate(robustam, align, talk, truth, tmp_path):
    words, *_ = read_textgrid(
        align(annotated(tmp_path, talk, 44100), "--format", "textgrid") / "talk.TextGrid"
    )
    assert share_near(said(words), truth) > 0.95
    config = (align.model / "config").read_text().replace("SAMPLERATE = 16000", "")
    robustam("feats", "--data", tmp_path / "data", "-C", put(tmp_path / "config", config))
    call = ["align", "-H", align.model, "--data", tmp_path / "data", "--dict", SAMPLES / "dict"]
    assert "the sample rate is 44100, not 16000" in robustam.fails(*call, "-o", tmp_path / "mlf")


def test_times_do_not_drift_at_11025_hz(robustam, talk, tmp_path):
    """A frame there is 0.23% short of 10 ms, so that after five minutes a word would be 0.7 s late."""
    source, words = annotated(tmp_path, talk, 11025), ["--dict", SAMPLES / "dict"]
    robustam("prepare", source, "-o", tmp_path / "data")
    robustam("train", "--data", tmp_path / "data", *words, "--max-gaussians", 1, "-o", tmp_path / "model")
    samples, repeats = soundfile.read(source / "talk.wav")[0], 9
    text = put(tmp_path / "long/a.txt", " ".join(WORDS * repeats))
    soundfile.write(text.with_suffix(".wav"), np.tile(samples, repeats), 11025)
    robustam("prepare", text.parent, "-o", tmp_path / "data")
    robustam("feats", "--data", tmp_path / "data")
    ctm = ["--format", "ctm", "-o", tmp_path / "ctm"]
    robustam("align", "-H", tmp_path / "model", "--data", tmp_path / "data", *words, *ctm)
    starts = np.loadtxt(tmp_path / "ctm", usecols=2).reshape(repeats, -1)
    assert np.median(starts[-1] - starts[0]) == pytest.approx((repeats - 1) * len(samples) / 11025, abs=0.01)


@pytest.mark.parametrize("options", [[], ["--adapt", "cmllr"]])
def test_garbage_takes_the_place_of_an_unknown_word(align, talk, truth, tmp_path, options):
    text = [f"<{word}>" if number % 8 == 3 else word for number, word in enumerate(WORDS)]
    source = unbroken(tmp_path, talk, text)
    folder = align(source, "--format", "textgrid", "--unknown", "garbage", *options)
    words, phones = read_textgrid(folder / "talk.TextGrid")
    assert [word.text for word in said(words)] == text
    assert [p[:2] for p in said(phones) if p.text == "spn"] == [word[:2] for word in said(words)[3::8]]
    assert (
        share_near(said(words), truth, 0.08) > 0.9 and share_near(said(words)[3::8], truth[3::8], 0.08) > 0.7
    )
    assert "is not in" in align(source, "--format", "ctm", fails=True)
    assert "1 of 1 utterances were skipped" in align(
        source, "--format", "ctm", "--unknown", "skip", fails=True
    )


def test_names_stay_text_and_overlapping_turns_get_their_own_tiers(align, talk, here):
    a, b, c = talk[1][:3]
    files = {
        "wav.scp": f"../x {annotated(here, talk)}/talk.wav\n$(x)<script> {here}/in/talk.wav",
        "segments": f"u ../x {a} {b + 0.1}\nv ../x {b} {c}\nw ../x {b} {c}\nz $(x)<script> {a} {b}",
        "utt2spk": "u <script>\nv <script>\nw ../$(x)\nz s",
        "text": "u {0}\nv {1}\nw {1}\nz {0}".format(*TEXTS),
    }
    for name, text in files.items():
        put(here / "kaldi" / name, text)
    folder = align(here / "kaldi", "--format", "textgrid")
    assert sorted(str(path.relative_to(folder)) for path in (here / "out").rglob("*.TextGrid")) == [
        "$(x)<script>.TextGrid",
        "%2E.%2Fx.TextGrid",
    ]
    tiers = read_textgrid(folder / "%2E.%2Fx.TextGrid")[::2]
    assert {tier.name: " ".join(word.text for word in said(tier)) for tier in tiers} == {
        "../$(x) - words": TEXTS[1],
        "<script> - words": TEXTS[0],
        "<script> - words 2": TEXTS[1],
    }
    align(here / "kaldi", "--format", "textgrid")  # Our own may be replaced.


def test_a_corpus_s_own_textgrids_are_not_replaced(align, talk, tmp_path):
    source = annotated(tmp_path, talk)
    assert "has the tiers Ann, which would be lost" in align(
        source, "--format", "textgrid", "-o", source, fails=True
    )


@pytest.mark.parametrize("options", [[], ["--adapt", "bias"]])
def test_jobs_keep_a_recording_whole_and_spare_a_corpus_s_textgrids(align, talk, tmp_path, options):
    source, jobs = annotated(tmp_path, talk, speakers=("Ann", "Bo")), ["--engine", "local", "--shards", 2]
    path = align(source, "--format", "textgrid", *options) / "talk.TextGrid"
    whole = path.read_text()
    path.unlink()
    align(source, "--format", "textgrid", *options, *jobs)
    assert path.read_text() == whole
    assert "would be lost" in align(source, "--format", "textgrid", *jobs, "-o", source, fails=True)


@pytest.mark.skipif(not shutil.which("praat"), reason="needs Praat")
def test_praat_finds_every_word(align, talk, tmp_path):
    folder = align(
        annotated(tmp_path, talk, speakers=("Zoë", "Bo")), "--format", "textgrid", "--level", "state"
    )
    call = ["praat", "--no-pref-files", "--run", put(folder / "count.praat", COUNT_WORDS)]
    assert int(subprocess.check_output(call)) == len(" ".join(TEXTS[1::2]).split())
