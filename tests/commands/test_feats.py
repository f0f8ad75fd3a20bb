import subprocess
import sys

import numpy as np
import pytest

from robustam_cli.base.config import Config, read_configs, write_config
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.features.io.parameters import read_parameters
from robustam_cli.features.settings import DEFAULT_CONFIG

from support.signals import babble, deviation, read_features, write_wav

CONFIG = DEFAULT_CONFIG | Config.of(TARGETKIND="MFCC_E_D_A_Z", TARGETRATE=100000, WINDOWSIZE=250000)
WAV = CONFIG | Config.of(SOURCEFORMAT="WAV", SOURCEKIND="WAVEFORM")
RAW = CONFIG | Config.of(SOURCEFORMAT="NOHEAD", SOURCERATE=625)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder: twelve recordings of 48 frames, listed as pairs and as a data directory."""
    monkeypatch.chdir(tmp_path)
    for i in range(12):
        write_wav(tmp_path / f"{i}.wav", seed=i)
    (tmp_path / "pairs").write_text("".join(f"{i}.wav out/{i}.mfc\n" for i in range(12)))
    (tmp_path / "data").mkdir()
    (tmp_path / "data/audio.scp").write_text("".join(f"{i}.wav\n" for i in range(12)))
    write_config(tmp_path / "conf", WAV)
    return tmp_path


@pytest.mark.parametrize(
    ("case", "audio"), [("mfcc_compressed", "16k"), ("mfcc_no_crc", "16k"), ("plp_11k", "11k")]
)
def test_one_file_gets_hcopys_header_and_values(robustam, shared, folder, case, audio):
    cases = shared / "htk-reference/features"
    robustam("feats", "-C", cases / f"{case}.conf", cases / f"{audio}.wav", "a.htk")
    assert (folder / "a.htk").read_bytes()[:12] == (cases / f"{case}.htk").read_bytes()[:12]
    assert deviation(read_parameters("a.htk"), read_parameters(cases / f"{case}.htk")) < 0.001


def test_the_files_do_not_depend_on_the_threads(robustam, folder):
    contents = []
    for jobs in (1, 3):
        figures = robustam("feats", "-C", "conf", "-S", "pairs", "-j", jobs)
        assert figures == {"utterances": 12, "skipped": 0, "frames": 12 * 48}
        contents.append([(folder / f"out/{i}.mfc").read_bytes() for i in range(12)])
    assert contents[0] == contents[1] and len(set(contents[0])) == 12


def test_a_data_directory_stores_statics_that_serve_its_full_kind(robustam):
    robustam("feats", "-C", "conf", "--data", "data")
    data = DataDirectory("data")
    config = read_configs([data.config_path])
    assert [utterance.name for utterance in data.features()] == [str(i) for i in range(12)]
    assert str(read_parameters(data.features()[3].path).kind) == "MFCC_E"
    for path in (data.features()[3].path, "3.wav"):
        np.testing.assert_array_equal(read_features(path, config).frames, read_features("3.wav", WAV).frames)


@pytest.mark.parametrize("config", [WAV, RAW])
def test_htk_reads_a_data_directory_with_its_config(robustam, htk, folder, config):
    if config is RAW:
        (folder / "3.wav").write_bytes(babble().tobytes())
    write_config("conf", config)
    robustam("feats", "-C", "conf", "--data", "data")
    htk("HCopy", "-C", "data/config", "data/feats/3.mfc", "theirs")
    assert deviation(read_features("3.wav", read_configs(["data/config"])), read_parameters("theirs")) < 1e-4


def test_a_data_directory_records_the_true_period(robustam, folder):
    for wav in folder.glob("*.wav"):
        write_wav(wav, rate=11025)
    robustam("feats", "-C", "conf", "--data", "data")
    assert read_parameters("data/feats/0.mfc").period == 99773


def test_the_second_front_end_is_recorded(robustam):
    robustam("feats", "--frontend", "psf", "--data", "data")
    assert read_configs(["data/config"]) == DEFAULT_CONFIG | Config.of(FRONTEND="PSF", SAMPLERATE=16000)


def test_a_name_stays_text_in_output_paths(robustam, folder):
    (folder / "data/audio.scp").write_text('../../x.wav=0.wav\n...wav=1.wav\n"$(a) b.c.wav=2.wav"\n')
    robustam("feats", "-C", "conf", "--data", "data")
    assert [utterance.name for utterance in DataDirectory("data").features()] == ["x", "..", "$(a) b.c"]
    assert {path.parent for path in folder.parent.rglob("x.mfc")} == {folder / "data/feats"}


def test_bad_audio_is_named_and_skipped_up_to_a_limit(robustam, folder):
    (folder / "1.wav").unlink()
    assert robustam("feats", "--data", "data")["skipped"] == 1
    assert len(DataDirectory("data").features()) == 11

    write_wav(folder / "2.wav", count=100)
    (folder / "3.wav").write_bytes((folder / "4.wav").read_bytes()[:5000])
    message = robustam.fails("feats", "--data", "data")
    for fault in ("1.wav: no such file", "2.wav: is too short", "3.wav: is truncated", "3 of 12"):
        assert fault in message
    assert len(DataDirectory("data").features()) == 11


def test_a_wrong_setting_is_told_once_and_leaves_the_old_features(robustam):
    robustam("feats", "--data", "data")
    write_config("conf", WAV | Config.of(HIFREQ=20000))
    assert robustam.fails("feats", "-C", "conf", "--data", "data").count("HIFREQ") == 1
    assert len(DataDirectory("data").features()) == 12


def test_no_file_is_lost_to_another(robustam, folder):
    assert "is a recording" in robustam.fails("feats", "0.wav", "data/../0.wav")
    (folder / "pairs").write_text("0.wav a.mfc\n1.wav ./a.mfc\n")
    assert "more than one source" in robustam.fails("feats", "-S", "pairs")
    (folder / "data/audio.scp").write_text("0.wav\n0.wav=1.wav\n")
    assert "more than one utterance is called 0" in robustam.fails("feats", "--data", "data")


@pytest.mark.parametrize(
    "call", [[], ["0.wav"], ["0.wav", "a", "-S", "pairs"], ["-S", "pairs", "--data", "data"]]
)
def test_it_takes_exactly_one_kind_of_input(robustam, call):
    assert "Give one of" in robustam.fails("feats", *call, code=2)


def test_plain_wav_needs_neither_soundfile_nor_scipy():
    call = [sys.executable, "-X", "importtime", "-m", "robustam_cli", "feats", "0.wav", "a.mfc"]
    imports = subprocess.run(call, capture_output=True, text=True, check=True).stderr
    assert "numpy" in imports and "soundfile" not in imports and "scipy" not in imports
