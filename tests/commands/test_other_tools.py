"""What other programs make of our outputs, and of the files that we are given by them."""

import json
import os
import re
import shutil
import subprocess
import sys
import unicodedata
from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli.corpus.io.audio import read_audio
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.textgrid import Interval, Tier, format_textgrid, read_textgrid
from robustam_cli.online.stream_state import read_stream_state

from support.files import put
from support.project import STORED

SAMPLES = Path(__file__).parents[2] / "data_samples"
MODEL = ["-H", STORED / "model", "--dict", STORED / "dict"]


def sctk(*call):
    if not shutil.which("sctk"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs NIST's sctk")
    done = subprocess.run(["sctk", *map(str, call)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def speech(name):
    path = next(SAMPLES.glob(f"test/*/{name}.ogg"))
    return read_audio(path).samples, path.with_suffix(".txt").read_text().strip()


def conversation(path, names):
    """Each utterance has 5 s, on the left and the right channel in turn. Gives (channel, start, end, words) of each."""
    samples, turns = np.zeros((80000 * len(names), 2), np.int16), []
    for number, (own, words) in enumerate(map(speech, names)):
        samples[80000 * number :][: len(own), number % 2] = own
        turns.append((number % 2, 5 * number, 5 * number + len(own) / 16000, words))
    path.parent.mkdir(exist_ok=True)
    soundfile.write(path, samples, 16000)
    return turns


@pytest.mark.parametrize("labels", ["AB", "12"])
def test_sclite_scores_a_ctm_of_segments_as_we_score_the_mlf(robustam, here, labels):
    calls = {"z": ["m3_01", "f3_01", "m3_02", "f3_02"], "call": ["f3_03", "m3_03"]}
    rows = [
        (name, labels[side], *rest)
        for name, own in calls.items()
        for side, *rest in conversation(here / f"{name}.wav", own)
    ]
    put(
        here / "t.csv",
        "path,channel,start,end,text\n" + "".join("{}.wav,{},{},{},{}\n".format(*row) for row in rows),
    )
    put(here / "ref.stm", "".join("{0} {1} {0}{1} {2} {3} {4}\n".format(*row) for row in sorted(rows)))
    robustam("prepare", "t.csv", "-o", "data")
    robustam("decode", *MODEL, "--data", "data", "-o", "words.rec")
    assert (
        "--by-recording"
        in robustam.run("decode", *MODEL, "--data", "data", "--format", "ctm", "-o", "ctm").stderr
    )
    assert (here / "ctm").read_text().startswith("z_0001 1 ")

    def errors(*call):
        robustam(*call, *MODEL, "--data", "data", "--format", "ctm", "-o", "ctm")
        said = sctk("sclite", "-r", "ref.stm", "stm", "-h", "ctm", "ctm", "-o", "rsum", "stdout")
        return [int(count) for count in re.findall(r"\d+", re.search(r"\| Sum .*", said)[0])][1::5]

    score = robustam("score", "--data", "data", "words.rec")
    assert errors("decode", "--by-recording") == [score["words"], round(score["wer"] * score["words"] / 100)]
    assert errors("align") == [score["words"], 0]


@pytest.mark.parametrize("command", ["vad", "segment"])
def test_nists_validator_accepts_our_rttm(robustam, here, command):
    conversation(here / "my call.wav", ["m3_01", "m3_02", "f3_01", "f3_02"])
    robustam(command, "my call.wav", "--channel", "mix", "-o", "my_call.rttm")
    assert "SPEAKER my_call 1 " in (here / "my_call.rttm").read_text()
    assert not re.search("ERROR|WARNING", sctk("rttmValidator", "-i", "my_call.rttm"))


@pytest.fixture
def aligned(robustam, here):
    """A conversation in a TextGrid, aligned into the folder `out`."""
    stem = unicodedata.normalize("NFD", "café 50%")
    turns = conversation(here / f"c/{stem}.wav", ["m3_01", "f3_01"])
    tiers = [Tier(name, [Interval(*turn[1:])]) for name, turn in zip(("Zara", "Abel"), turns, strict=True)]
    put(here / f"c/{stem}.TextGrid", format_textgrid(tiers[::-1], 10).replace("Abel", "Zoe"))
    robustam("prepare", "c", "-o", "data")
    call = ["align", *MODEL, "--data", "data", "--format", "textgrid", "-o"]
    robustam(*call, "out")
    return call, here / f"out/{stem}.TextGrid"


def test_a_textgrid_has_its_audios_name_and_its_inputs_order_of_tiers(aligned):
    assert [tier.name for tier in read_textgrid(aligned[1])][:4:2] == ["Zoe - words", "Zara - words"]


POINTS = '    item [7]:\n class = "TextTier"\n name = "words"\n 0 10 1 2.5 "H*"\n'


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda text: text.replace("size = 6", "size = 7", 1) + POINTS, "has the tiers words"),
        (lambda text: text.replace("\n", " \n"), "corrections would be lost"),
    ],
)
def test_align_replaces_only_textgrids_that_are_as_it_left_them(robustam, aligned, edit, words):
    call, path = aligned
    robustam(*call, "out")
    path.write_text(edited := edit(path.read_text()))
    assert words in robustam.fails(*call, "out") and path.read_text() == edited
    assert "would be lost" in robustam.fails(*call, "c")


@pytest.fixture
def one(robustam, here):
    """Makes a data directory of one recording with this text."""

    def prepare(text):
        put(here / "c/s/a.txt", text), shutil.copy(SAMPLES / "test/voice_m3/m3_01.ogg", here / "c/s/a.ogg")
        robustam("prepare", "c", "-o", "data")
        return ["--data", "data"]

    return prepare


def test_a_second_dictionary_and_its_spoken_noise(robustam, here, one):
    data, more = (
        one("CLOSE THE [door slams] NO CANCEL"),
        ["--dict", put(here / "more", "[door slams]\tspn\n<unk>\tspn\n")],
    )
    robustam("align", *MODEL, *more, *data, "--level", "phone", "-o", "mlf")
    assert re.search(r' spn \S+ "\[door slams\]"', (here / "mlf").read_text())
    assert robustam("validate", *MODEL, *more, *data)["errors"] == 0
    result = robustam.run("decode", *MODEL, *more, *data, "-o", "rec")
    assert result.exit_code == 0 and "cannot be recognised: [door slams], <unk>" in result.stderr


def test_a_transcript_of_phones_gets_its_triphones_from_the_trees(robustam, here, one):
    phones = "sil s s s a a a n n n s a s sil"
    robustam("align", *MODEL[:2], *one(phones), "--format", "ctm", "-o", "ctm")
    assert [line.split()[4] for line in (here / "ctm").read_text().splitlines()] == phones.split()[1:-1]
    one("sil t a: ? { k } a: sil")
    assert read_labels([here / "data/words.mlf"]).by_name()["a"].names == "sil t a: ? { k } a: sil".split()  # noqa: SIM905


@pytest.mark.parametrize("phone", ["e-", "a+i", "t-s"])
def test_a_phone_with_a_mark_of_context_is_named_with_its_line(robustam, here, one, phone):
    words = [*one("A B"), "--dict", put(here / "dict", f"A a\nB b {phone} d\n")]
    for call in (["validate"], ["train", "-o", "model"], ["clone", *MODEL[:2], "-o", "model"]):
        result = robustam.run(*call, *words)
        assert result.exit_code == 1 and f'dict:2: the phone "{phone}"' in result.output


def test_messages_name_the_cause(robustam, here, one):
    data = one("close the page")
    clash = put(here / "dict", (STORED / "dict").read_text() + "Page n\n")
    assert '"PAGE" and "Page"' in robustam.fails("align", *MODEL[:2], "--dict", clash, *data, "-o", "mlf")
    neural = put(here / "mmf", '~o <VECSIZE> 2<USER>\n~V "b1"\n<VECTOR> 2\n 0.5 0.25\n')
    assert "neural model of HTK 3.5" in robustam.fails("inspect", neural)
    assert robustam("inspect", put(here / "a.txt", "KNOCK knock\nBELL bell\n"))["type"] == "dictionary"
    assert (
        "only the last is used"
        in robustam.run("align", *MODEL, "--data", "absent", *data, "-o", "mlf").stderr
    )
    assert "is a web page, not audio" in robustam.fails(
        "feats", put(here / "b.wav", "<!DOCTYPE html>"), "b.mfc"
    )


def test_inspect_knows_the_files_of_adaptation_and_of_features(robustam, here, one):
    robustam("prepare", SAMPLES / "test/voice_f3", "-o", "data")
    robustam("feats", "--data", "data", "-C", STORED / "model/config")
    assert robustam("inspect", "data/made-from")["utterances"] == 21
    robustam("adapt", *MODEL, "--data", "data", "-o", "adapted")
    assert robustam("inspect", "adapted/normalised")["type"] == "normalised model"


def test_a_result_on_standard_output_is_not_mixed_with_the_summary(here):
    (here / "own").symlink_to("/dev/fd/1")
    call = [sys.executable, "-m", "robustam_cli", "make-lm", put(here / "text", "A B\n"), "-o", "own"]
    with (here / "caught").open("w") as file:
        subprocess.run(call, stdout=file, stderr=subprocess.DEVNULL, check=True)
    assert (here / "caught").read_text().endswith("\\end\\\n")


def test_the_words_of_a_killed_stream_are_kept_and_its_resumption_adds_to_them(robustam, here):
    audio = SAMPLES / "test/voice_m3/m3_01.ogg"
    soundfile.write(here / "a.wav", read_audio(audio).samples[:16000], 16000)
    lines = [f"u{number}.wav=a.wav\n" for number in range(130)]
    os.mkfifo(here / "never.wav")
    call = ["online-adapt", *MODEL, "--method", "bias", "--state", "state", "-o", "rec", "--json", "-S"]
    script = put(here / "first", "".join(lines[:105]) + "never.wav\n")
    with subprocess.Popen(
        [sys.executable, "-m", "robustam_cli", *map(str, call), script], stdout=subprocess.PIPE
    ) as run:
        while json.loads(run.stdout.readline())["utterance"] != "u104":
            pass
        run.kill()
    assert (
        len(read_labels([here / "rec"]).by_name())
        == read_stream_state(here / "state").header["utterances"]
        == 100
    )
    assert robustam.run(*call, put(here / "rest", "".join(lines[100:]))).exit_code == 0
    assert list(read_labels([here / "rec"]).by_name()) == [f"u{number}" for number in range(130)]
    assert not list(here.glob(".*"))
