import json
import os
from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli.features import reader

from support.files import put

SAMPLES = Path(__file__).parents[2] / "data_samples"
DATA = ["--data", "data", "--dict", "dict"]
TRAIN = ["train", *DATA, "--max-gaussians", 1, "-j", 1, "-o", "model"]


@pytest.fixture
def corpus(here):
    """One voice's 21 utterances, as in/00.wav and so on."""
    for number, clip in enumerate(sorted(SAMPLES.glob("test/voice_f3/*.ogg"))):
        text = put(here / f"in/{number:02d}.txt", clip.with_suffix(".txt").read_text())
        soundfile.write(text.with_suffix(".wav"), *soundfile.read(clip))
    said = {word for text in here.glob("in/*.txt") for word in text.read_text().split()}
    entries = (SAMPLES / "dict").read_text().splitlines(keepends=True)
    put(here / "dict", "".join(entry if entry.split()[0] in said else "\n" for entry in entries))
    return here / "in"


def rewrite(path, change, rate=16000):
    soundfile.write(path, change(soundfile.read(path)[0]), rate)


def append(path, text):
    put(Path(path), Path(path).read_text() + text)


def spoil_audio(corpus):
    put(corpus / "01.wav")
    put(corpus / "02.wav", (corpus / "02.wav").read_bytes()[:5000])
    rewrite(corpus / "03.wav", lambda samples: samples[:3200])
    rewrite(corpus / "04.wav", np.zeros_like)
    rewrite(corpus / "05.wav", lambda samples: (20 * samples).clip(-1, 1) / 2)
    rewrite(corpus / "06.wav", lambda samples: samples.repeat(2), 32000)


def findings(robustam, *options, code=1):
    result = robustam.run("validate", *DATA, *options, "--json")
    assert result.exit_code == code, result.output
    return json.loads(result.stdout)


def test_a_sound_corpus_has_no_faults(robustam, corpus):
    robustam("prepare", corpus, "-o", "data")
    assert findings(robustam, code=0)["faults"] == []


def test_every_fault_is_listed_at_once_with_its_place(robustam, corpus):
    spoil_audio(corpus)
    rewrite(corpus / "09.wav", lambda samples: samples[:0])
    append(corpus / "20.txt", (corpus / "00.txt").read_text() + (corpus / "08.txt").read_text())
    put(corpus / "00.txt", "YES RARE OFTEN OFTEN")
    put(corpus / "08.txt")
    append("dict", "LOCH l aa xx\n")
    robustam("prepare", corpus, "-o", "data")
    (corpus / "07.wav").unlink()
    append("data/audio.scp", f"10.wav={corpus}/11.wav\nextra.wav={corpus}/11.wav\n")
    figures = findings(robustam)
    assert [(f["kind"], Path(f["file"]).name, f["line"], f["severity"]) for f in figures["faults"]] == [
        ("doubled_name", "audio.scp", 22, "error"),
        ("unknown_word", "words.mlf", 5, "error"),
        ("unknown_word", "words.mlf", 4, "error"),
        ("no_transcript", "audio.scp", 23, "unusable"),
        ("empty", "audio.scp", 2, "unusable"),
        ("truncated", "audio.scp", 3, "unusable"),
        ("missing", "audio.scp", 8, "unusable"),
        ("empty", "audio.scp", 10, "unusable"),
        ("too_short", "audio.scp", 4, "unusable"),
        ("empty_transcript", "audio.scp", 9, "warning"),
        ("silent", "audio.scp", 5, "warning"),
        ("clipped", "audio.scp", 6, "warning"),
        ("mixed_rates", "audio.scp", 7, "warning"),
        ("phone_without_data", "dict", 48, "warning"),
    ]
    assert list(figures["unknown_words"].items()) == [("OFTEN", 2), ("RARE", 1)]
    refusal, listing = robustam.fails(*TRAIN), robustam.run("validate", *DATA).stdout
    for fault in figures["faults"]:
        line = "{file}:{line}: {message}".format(**fault)
        assert line in refusal and line in listing
    assert not Path("model").exists()


def test_a_file_that_cannot_be_read_hides_no_other_fault(robustam, corpus):
    put(corpus / "01.wav")
    robustam("prepare", corpus, "-o", "data")
    robustam("feats", "--data", "data")
    put(Path("data/feats/02.mfc"), Path("data/feats/02.mfc").read_bytes()[:-9])
    os.utime("data/feats/02.mfc", (1, 1))  # or it is stale, and its audio is read instead
    put(Path("data/words.mlf"), "not labels")
    Path("dict").unlink()
    assert [(fault["kind"], fault["file"]) for fault in findings(robustam)["faults"]] == [
        ("bad_file", "data/words.mlf"),
        ("bad_file", "dict"),
        ("empty", "data/audio.scp"),
        ("truncated", "data/feats.scp"),
    ]


def test_training_goes_on_past_what_is_allowed_and_reads_audio_once(robustam, corpus, monkeypatch):
    spoil_audio(corpus)
    put(corpus / "00.txt", "RARE")
    robustam("prepare", corpus, "-o", "data")
    refusal = robustam.fails(*TRAIN, "--unknown", "skip")
    assert all(
        part in refusal for part in ("3 of 21", "01.wav: is empty", "03 is too short", '"RARE"', "clipped")
    )

    opened, open_audio, read_known = [], reader.open_audio, reader.FeatureReader.read_known

    def read_in_core(self, utterances, *call):
        loaded = read_known(self, utterances, *call)
        opened.extend(
            u.path for u, each in zip(utterances, loaded, strict=True) if each and u.path.endswith(".wav")
        )
        return loaded

    def offer_to_search(self, utterances):
        opened.extend(u.path for u in utterances if u.path.endswith(".wav"))
        return speech_in(self, utterances)

    speech_in = reader.FeatureReader.speech_in
    monkeypatch.setattr(reader.FeatureReader, "read_known", read_in_core)
    monkeypatch.setattr(reader.FeatureReader, "speech_in", offer_to_search)
    monkeypatch.setattr(reader, "open_audio", lambda *call: opened.append(call[1]) or open_audio(*call))
    result = robustam.run(*TRAIN, "--unknown", "skip", "--max-skipped", 20)
    assert result.exit_code == 0 and "04.wav: is silent" in result.stderr
    assert robustam(*TRAIN, "--unknown", "skip", "--max-skipped", 20)["utterances"] == 17
    assert sorted(opened) == sorted(map(str, corpus.glob("*.wav")))


def test_a_model_ranks_wrong_transcripts_first_and_names_the_phones_that_it_lacks(robustam, corpus):
    robustam("prepare", corpus, "-o", "data")
    robustam(*TRAIN)
    put(corpus / "04.txt", (corpus / "10.txt").read_text())
    put(corpus / "12.txt", " ".join((corpus / "12.txt").read_text().split()[:2]))
    put(corpus / "13.txt", "LOCH")
    put(corpus / "14.txt", "SEVEN " * 60)
    append("dict", "LOCH l aa xx\nBACH b aa yy\n")
    robustam("prepare", corpus, "-o", "data")
    figures = findings(robustam, "-H", "model", "--worst", 2)
    assert {fit["utterance"] for fit in figures["worst_fits"]} == {"04", "12"}
    assert [(f["kind"], f["line"], f["severity"]) for f in figures["faults"] if "data" not in f["kind"]] == [
        ("phone_without_model", 48, "error"),
        ("too_short", 15, "unusable"),
        ("phone_without_model", 49, "warning"),
    ]
