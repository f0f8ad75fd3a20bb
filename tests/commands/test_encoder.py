"""The whole way with an encoder: `train --encoder`, and all that then takes its model."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli import api
from robustam_cli.base.config import read_configs
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.model.directory import load_model

from support.encoders import MINIATURES, on_hub
from support.files import put
from support.jobs import spread

SAMPLES = Path(__file__).parents[2] / "data_samples"
WORDS = "--dict", SAMPLES / "dict"


@pytest.fixture(scope="module")
def work(robustam, tmp_path_factory):
    """Two voices to train on, and one to test."""
    folder = tmp_path_factory.mktemp("encoder")
    two = put(folder / "two", "voice_f1\nvoice_m1\n")
    robustam("prepare", SAMPLES / "train", "--only-speakers", two, "-o", folder / "train")
    shutil.copytree(SAMPLES / "test/voice_m3", folder / "m3", ignore=shutil.ignore_patterns("m3_[12]*"))
    robustam("prepare", folder / "m3", "-o", folder / "test")
    robustam("make-lm", folder / "train", *WORDS, "-o", folder / "lm")
    return folder


def sentences(path):
    return {name: entry.names for name, entry in read_labels([path]).by_name().items()}


def test_the_whole_way_with_the_smallest_real_encoder(work, robustam, here):
    name, test = on_hub(), ("--data", shutil.copytree(work / "test", here / "test"))
    trained = robustam("train", "--data", work / "train", *WORDS, "--encoder", name, "--sat", "-o", "model")
    choice = next(stage for stage in trained["stages"] if stage["stage"] == "projected")
    assert choice["phone_errors"] < 0.4
    config = read_configs([Path("model/config")])
    assert config.text("ENCODER", None) == name
    assert re.fullmatch("[0-9a-f]{40}", config.text("ENCODERREVISION", ""))

    search = "-H", "model", *WORDS, "--lm", work / "lm"
    robustam("feats", *test)  # These MFCCs must be passed over.
    for command, options in (
        ("decode", [*test, "--adapt", "auto"]),
        ("online-adapt", ["-S", "test/audio.scp"]),
    ):
        assert robustam.run(command, *search, *options, "-o", "rec").exit_code == 0
        assert robustam("score", *test, "rec")["wer"] < 15
    robustam("adapt", "-H", "model", *test, *WORDS, "-o", "adapted")
    assert (
        robustam("align", "-H", "model", *test, *WORDS, "--format", "textgrid", "-o", "grids")["skipped"] == 0
    )
    audio = SAMPLES / "test/voice_m3/m3_01.ogg"
    heard = api.Recogniser(api.Model.load("model"), WORDS[1], work / "lm").recognise(audio)
    assert heard.text == audio.with_suffix(".txt").read_text().strip()


@pytest.fixture(scope="module")
def miniature(work, robustam):
    """A model on an encoder that knows nothing, which the MFCCs must carry."""
    call = (
        "train",
        "--data",
        work / "train",
        *WORDS,
        "--encoder",
        MINIATURES / "whisper",
        "--max-gaussians",
        1,
    )
    return work / "model", robustam(*call, "-o", work / "model"), call


def test_mfccs_are_joined_where_they_help_held_out_speakers(miniature):
    assert next(stage for stage in miniature[1]["stages"] if stage["stage"] == "projected")["joined"]
    assert load_model([miniature[0]]).hmms.input_transform.matrix.shape == (40, 8 + 39)


def test_a_second_run_resumes_to_the_same_bytes(miniature, robustam, here):
    model, _, call = miniature
    shutil.rmtree(shutil.copytree(model, here / "again") / "stages" / "07-tied")
    robustam(*call, "-j", 1, "-o", "again")
    for name in ("hmmdefs", "macros", "config"):
        assert (here / "again" / name).read_bytes() == (model / name).read_bytes()


def test_written_features_decode_as_the_audio_does_and_the_model_brings_its_scale(
    miniature, work, robustam, here
):
    model, test = miniature[0], shutil.copytree(work / "test", here / "test")
    call = "decode", "-H", model, "--data", test, *WORDS, "--lm", work / "lm"
    robustam(*call, "-o", "audio.rec")
    robustam("feats", "--data", test, "-C", model / "config", *spread(2))
    (test / "audio.scp").unlink()
    robustam(*call, "--lm-scale", 47, "--word-penalty", -47, "-o", "written.rec")
    robustam(*call, "--lm-scale", 15, "-o", "other.rec")
    audio, written, other = (
        [
            label.score
            for entry in read_labels([Path(f"{name}.rec")]).by_name().values()
            for label in entry.labels
        ]
        for name in ("audio", "written", "other")
    )
    assert written == pytest.approx(audio, rel=1e-3)
    assert other != pytest.approx(audio, rel=1e-3)


def test_features_of_another_front_end_are_refused_where_there_is_no_audio(miniature, work, robustam, here):
    test = shutil.copytree(work / "test", here / "test")
    robustam("feats", "--data", test, "--encoder", MINIATURES / "hubert")
    call = "decode", "-H", miniature[0], "--data", test, *WORDS, "-o", "rec"
    assert robustam(*call)["utterances"] == 9
    assert robustam(*call[:2], miniature[0] / "stages/03-silence", *call[3:])["utterances"] == 9
    (test / "audio.scp").unlink()
    assert "the encoder is layer 2 of revision" in robustam.fails(*call)
    assert "an encoder starts from audio" in robustam.fails("train", "--data", test, *WORDS, "-o", "model")


def test_hvite_aligns_the_written_features_as_we_do_the_audio(miniature, work, robustam, htk, here):
    model, test = miniature[0], shutil.copytree(work / "test", here / "test")
    robustam("align", "-H", model, "--data", test, *WORDS, "--level", "phone", "-o", "phones.mlf")
    names = sentences(Path("phones.mlf"))
    put(
        here / "models.mlf",
        "#!MLF!#\n" + "".join(f'"*/{n}.lab"\n' + "\n".join([*s, ".\n"]) for n, s in names.items()),
    )
    models = (model / "hmmlist").read_text().splitlines()
    put(here / "dict", "".join(f"{line.split()[0]} {line.split()[0]}\n" for line in models))
    robustam("feats", "--data", test, "-C", model / "config")
    files = "-H", model / "macros", "-H", model / "hmmdefs", "-S", test / "feats.scp", "-I", "models.mlf"
    put(here / "config", (model / "config").read_text().replace("FORCECXTEXP = T", "ALLOWCXTEXP = F"))
    htk("HVite", "-C", "config", "-a", *files, "-i", "htk.mlf", "dict", model / "hmmlist")
    ours, theirs = (
        {
            name: sum(label.score for label in entry.labels)
            for name, entry in read_labels([Path(path)]).by_name().items()
        }
        for path in ("phones.mlf", "htk.mlf")
    )
    assert theirs == pytest.approx(ours, rel=1e-4)


def test_long_recordings_at_another_rate_are_cut_and_trained_on(robustam, here):
    import soxr

    for voice in ("voice_f1", "voice_m1"):
        paths = sorted((SAMPLES / "train" / voice).glob("*.ogg"))
        samples, rate = (
            np.concatenate([soundfile.read(p)[0] for p in paths]),
            soundfile.info(paths[0]).samplerate,
        )
        put(here / "long" / f"{voice}.txt", " ".join(p.with_suffix(".txt").read_text() for p in paths))
        soundfile.write(here / "long" / f"{voice}.wav", soxr.resample(samples, rate, 22050), 22050)
    robustam("prepare", "long", "-o", "data")
    put(here / "conf", "ENCODERLAYER = 1\nANALYSISKIND = MFCC_0_D\n")
    options = "-C", "conf", "--encoder", MINIATURES / "xls-r", "--max-gaussians", 1
    stages = robustam("train", "--data", "data", *WORDS, *options, "-o", "model")["stages"]
    projected = next(stage for stage in stages if stage["stage"] == "projected")
    assert projected["utterances"] > 4
    assert (projected["skipped"], projected["layers"], projected["dims"]) == (0, [1], 34)
