import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from robustam_cli.commands.main import robustam as program
from robustam_cli.commands.online_adapt import METHODS
from robustam_cli.corpus.io.label_file import read_label_file
from robustam_cli.corpus.io.rttm import read_rttm
from robustam_cli.corpus.io.script import read_script
from robustam_cli.model.directory import load_model

from support.an4 import An4
from support.files import put
from support.voices import SAMPLES

ROOT = Path(__file__).parents[2]


class Streamed:
    """A model of clean speech, and a stream of five turns from the recipes' builder."""

    def __init__(self, robustam, corpus, source, folder, *configs):
        self.robustam, self.stream = robustam, folder / "stream"
        robustam("prepare", source, "-o", folder / "test")
        builder = sys.executable, ROOT / "recipes/make_stream.py"
        subprocess.run([*builder, folder / "test", self.stream, "--turns", "5"], check=True)
        self.words = "--dict", corpus.inputs / "dict", "--lm", corpus.inputs / "bigram.arpa"
        self.model = corpus.model("mix4")
        self.options = *self.model, *configs, "-C", corpus.config, *self.words
        self.script, self.recording = self.stream / "audio.scp", self.stream / "stream.wav"
        self.lines = self.script.read_text().splitlines(keepends=True)
        turns = dict(line.split() for line in (self.stream / "utt2spk").read_text().splitlines())
        self.changes = [b for a, b in zip(turns, list(turns)[1:], strict=False) if turns[a] != turns[b]]

    def adapt(self, *args, stdin=None):
        """The lines of the utterances, and then of the totals."""
        call = ["online-adapt", *self.options, "-o", "out.mlf", *args, "--json"]
        result = CliRunner().invoke(program, list(map(str, call)), stdin, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        *lines, totals = map(json.loads, result.stdout.splitlines())
        return lines, totals

    def wer(self, hypotheses="out.mlf"):
        return self.robustam("score", "--data", self.stream, hypotheses)["wer"]

    def pcm(self, first=0, end=None):
        return soundfile.read(self.recording, dtype="int16")[0][first:end].astype("<i2").tobytes()


@pytest.fixture(scope="module")
def streamed(robustam, own, tmp_path_factory):
    return Streamed(robustam, own, SAMPLES / "test", tmp_path_factory.mktemp("online"))


@pytest.fixture(scope="module")
def real(robustam, shared, tmp_path_factory):
    """With HTK's model of AN4. The thresholds of changes suit real speech."""
    an4 = An4(shared, folder := tmp_path_factory.mktemp("real"))
    source, coding = an4.corpus / "etc/an4_test.transcription", an4.config.with_name("code.conf")
    return Streamed(robustam, an4, source, folder, "-C", coding)


def test_none_is_decode_and_auto_has_fewer_errors_and_finds_the_changes(robustam, real, here):
    robustam("decode", *real.options, "-S", real.script, "-o", "plain.mlf")
    real.adapt("-S", real.script, "--method", "none")
    assert Path("out.mlf").read_bytes() == Path("plain.mlf").read_bytes()
    lines, _ = real.adapt("-S", real.script, "--changes", "turns.rttm", "--save-model", "last")
    assert real.wer() < real.wer("plain.mlf")
    assert [line["utterance"] for line in lines if line["change"]] == real.changes
    assert robustam("inspect", "turns.rttm")["turns"] == 5
    last = put(here / "last.scp", real.lines[-1])
    robustam("decode", *real.words, "-H", "last", "-S", last, "-o", "again.mlf")
    assert [line.split()[2] for line in Path("again.mlf").read_text().splitlines()[2:-1]] == lines[-1][
        "words"
    ]


@pytest.mark.parametrize("method", [*METHODS, "macros --as-published"])
def test_a_stream_stopped_and_resumed_gives_the_same_words_and_state(robustam, streamed, here, method):
    def run(part, state):
        every = ("--every", 3) if method in ("mllr", "macros-full") else ()
        script = put(here / "part.scp", "".join(streamed.lines[part]))
        return streamed.adapt("-S", script, "--method", *method.split(), *every, "--state", state)[0]

    assert run(slice(5), "parts") + run(slice(5, 12), "parts") == run(slice(12), "whole")
    assert Path("parts").read_bytes() == Path("whole").read_bytes()
    assert robustam("inspect", "parts")["utterances"] == 12


def test_as_published_a_whole_chunk_is_decoded_again_with_its_update(robustam, streamed, here):
    script = put(here / "four.scp", "".join(streamed.lines[:4]))
    call = "-S", script, "--method", "bias", "--every", 4
    streamed.adapt(*call, "--as-published", "--save-model", "last")
    robustam("decode", *streamed.words, "-H", "last", "-S", script, "-o", "again.mlf")
    scores = [
        [float(line.split()[3]) for line in Path(name).read_text().splitlines() if line[0].isdigit()]
        for name in ("out.mlf", "again.mlf")
    ]
    assert scores[0] == pytest.approx(scores[1], abs=0.1)


def test_a_given_tree_decides_what_moves_together(robustam, streamed, here):
    robustam("gaussian-tree", *streamed.model, "--depth", 1, "-o", "flat")
    script = put(here / "two.scp", "".join(streamed.lines[:2]))
    for name, call in (("base", ("none",)), ("moved", ("bias", "--as-published", "--tree", "flat"))):
        streamed.adapt("-S", script, "--method", *call, "--save-model", name)
    base, moved = (load_model([here / name]).hmms.means for name in ("base", "moved"))
    assert np.ptp(moved - base, axis=0).max() < 1e-3 < np.abs(moved - base).max()


def test_a_recording_and_its_samples_in_two_sittings_give_the_same_words(robustam, streamed, here):
    whole, _ = streamed.adapt(streamed.recording)
    assert len(whole) == pytest.approx(len(streamed.lines), abs=2)
    middle = round((whole[6]["end"] + whole[7]["start"]) / 2 * 16000)
    parts = [
        streamed.adapt("-", "--state", "state", stdin=streamed.pcm(*p))[0] for p in ((0, middle), (middle,))
    ]
    assert [line | {"utterance": 0} for line in parts[0] + parts[1]] == [
        line | {"utterance": 0} for line in whole
    ]


@pytest.mark.parametrize("method", ["auto", "macros"])
def test_silence_noise_clipping_and_broken_files_change_nothing(streamed, here, method):
    rng, speech = np.random.default_rng(0), np.frombuffer(streamed.pcm(0, 48000), "<i2")
    bad = {
        "silence": np.zeros(32000),
        "noise": rng.normal(0, 6000, 32000),
        "burst": np.pad(rng.normal(0, 6000, 8000), 12000) + rng.normal(0, 5, 32000),
        "hum": 9000 * np.sin(np.arange(32000) / 5) + rng.normal(0, 5, 32000),
        "clipped": speech * 60.0,
        "short": speech[:500],
        "empty": speech[:0],
    }
    for name, samples in bad.items():
        soundfile.write(f"{name}.wav", np.clip(samples, -32768, 32767).astype(np.int16), 16000)
    faults = [f"{name}.wav\n" for name in (*bad, put(here / "text.wav", "no audio").stem, "missing")]

    def run(lines, folder):
        found, totals = streamed.adapt(
            "-S", put(here / "list", "".join(lines)), "--method", method, "--save-model", folder
        )
        return [(line["words"], line["change"]) for line in found if not line["ignored"]], totals

    expected, _ = run(streamed.lines[:8], "sound")
    found, totals = run([*faults[:2], *streamed.lines[:4], *faults[2:], *streamed.lines[4:8]], "tried")
    assert found == expected
    assert (totals["ignored"], totals["skipped"]) == (7, 3)
    assert load_model([here / "tried"]).hmms.fingerprint == load_model([here / "sound"]).hmms.fingerprint


def test_results_come_while_the_pipe_is_open_and_a_signal_saves_everything(robustam, streamed, here):
    call = [sys.executable, "-m", "robustam_cli", "online-adapt", *map(str, streamed.options), "-"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*call, "--state", "state", "-o", "out.mlf", "--json"], **pipes) as process:
        process.stdin.write(streamed.pcm(0, read_script(streamed.script)[2].span[0]))
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["words"]
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
        totals = json.loads(process.stdout.readlines()[-1])
    assert robustam("inspect", "state")["utterances"] == totals["utterances"]
    assert Path("out.mlf").read_text().count(".rec") == totals["utterances"]


def test_segment_finds_the_changes_by_either_criterion_in_either_format(robustam, real, here):
    found = robustam("segment", *real.options, "-S", real.script, "-o", "pbc.rttm")
    assert found["changes"] == real.changes
    assert [turn.start / 1e7 for turn in read_rttm("pbc.rttm")] == pytest.approx(
        [t["start"] for t in found["turns"]], abs=1e-3
    )
    robustam("segment", "--criterion", "bic", real.recording, "-o", "bic.lab")
    starts = {u.name: u.span[0] / 16000 for u in read_script(real.script)}
    turns = np.array([turn.start / 1e7 for turn in read_label_file("bic.lab").labels[1:]])
    assert len(turns) <= len(real.changes) + 1
    assert max(np.abs(turns - starts[name]).min() for name in real.changes) < 0.6


@pytest.mark.parametrize("criterion", ["bic", "pbc"])
def test_as_published_a_boundary_is_a_gain_of_0_or_more(robustam, streamed, here, criterion):
    script = put(here / "part.scp", "".join(streamed.lines[:12]))
    call = "--criterion", criterion, "--as-published", "-S", script, "-o", "out.lab"
    found = robustam("segment", *streamed.options, *call)
    assert found["changes"] == [name for name, score in found["scores"].items() if score and score >= 0]
    assert streamed.changes[0] in found["changes"]


def test_vads_script_names_the_spans_of_the_true_utterances(robustam, streamed, here):
    robustam("vad", streamed.recording, "-o", "found.scp")
    found, true = ([u.span for u in read_script(script)] for script in ("found.scp", streamed.script))
    np.testing.assert_allclose(found, true, atol=0.6 * 16000)


def test_wrong_calls_and_states_are_refused_and_lose_nothing(robustam, streamed, here):
    script = put(here / "two.scp", "".join(streamed.lines[:2]))
    call = "online-adapt", *streamed.options, "-o", "out.mlf"
    assert "one input" in robustam.fails(*call, code=2)
    assert "one input" in robustam.fails(*call, "-S", script, streamed.recording, code=2)
    assert "--every" in robustam.fails(*call, "-S", script, "--every", 2, code=2)
    assert "not in the paper" in robustam.fails(
        *call, "-S", script, "--method", "auto", "--as-published", code=2
    )
    assert "--tree" in robustam.fails(*call, "-S", script, "--method", "none", "--tree", "x", code=2)
    assert "needs -H" in robustam.fails("segment", "--criterion", "pbc", "-S", script, "-o", "out", code=2)
    assert "no such file" in robustam.fails("vad", "missing.wav", "-o", "out")
    assert "skipped" in robustam.fails(*call, "-S", put(here / "bad.scp", "missing.wav\n"))
    call += "-S", script
    assert "also an input" in robustam.fails(*call, "--changes", script)
    assert "two outputs" in robustam.fails(*call, "--state", "out.mlf")
    streamed.adapt("-S", script, "--state", "state", "--save-model", "other")
    assert "--method auto" in robustam.fails(*call, "--state", "state", "--method", "macros")
    other = "online-adapt", "-H", "other", *streamed.words, "-S", script, "-o", "out.mlf"
    assert "another model" in robustam.fails(*other, "--state", "state")
    assert "also an input" in robustam.fails(*other, "--save-model", "other")
    whole = Path("state").read_bytes()
    for content in (b"", b"notes", whole[:-30], whole[:900] + b"??" + whole[902:]):
        Path("state").write_bytes(content)
        assert "damaged" in robustam.fails(*call, "--state", "state")
        assert Path("state").read_bytes() == content
