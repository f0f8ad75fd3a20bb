import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.features.encoders.cache import Cache
from robustam_cli.features.encoders.checkpoint import find_checkpoint
from robustam_cli.features.encoders.encoder import Encoder
from robustam_cli.features.encoders.settings import Encoding, with_encoder
from robustam_cli.features.io.parameters import read_parameters
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.projection import Projection
from robustam_cli.features.settings import DEFAULT_CONFIG

from support.encoders import MINIATURES, on_hub
from support.signals import babble, read_features, write_wav

REFERENCE = np.load(MINIATURES / "outputs.npz")


def config_of(name, kind="USER", **encoding):
    return Encoding(str(MINIATURES / name), **encoding).added_to(DEFAULT_CONFIG, kind)


@pytest.mark.parametrize("name", ["whisper", "wav2vec2", "xls-r", "mms", "hubert"])
def test_each_architecture_gives_what_transformers_does(name):
    checkpoint = find_checkpoint(str(MINIATURES / name))
    found = Encoder(checkpoint, (1, 2)).states(REFERENCE["samples"])
    assert found == pytest.approx(np.hstack(REFERENCE[name]), abs=2e-4)


def test_whisper_tiny_gives_what_transformers_does():
    found = Encoder(find_checkpoint(on_hub()), (1, 2, 3, 4)).states(REFERENCE["samples"])
    assert found[:, ::32] == pytest.approx(np.hstack(REFERENCE["whisper-tiny"]), abs=1e-3)


@pytest.mark.parametrize(("name", "first"), [("whisper", 0), ("wav2vec2", 0.0125)])
def test_a_frame_is_the_state_at_the_middle_of_its_window(here, name, first):
    states = Encoder(find_checkpoint(str(MINIATURES / name)), (2,)).states(babble())
    frames = read_features(write_wav("a.wav"), config_of(name)).frames
    middles, times = 0.0125 + 0.01 * np.arange(48), first + 0.02 * np.arange(len(states))
    expected = np.column_stack([np.interp(middles, times, column) for column in states.T])
    assert frames == pytest.approx(expected, abs=1e-5)
    assert FeaturePipeline(config_of(name)).lag(100_000) == 75_000


@pytest.mark.parametrize("rate", [8000, 11025, 44100])
@pytest.mark.parametrize("count", [1, 399, 1103, 9000])
def test_the_frames_are_those_of_the_mfccs_which_can_be_joined_to_them(here, rate, count):
    path, joined = write_wav("a.wav", count, rate=rate), ParameterKind.parse("MFCC_0_D")
    cepstra = read_features(path, DEFAULT_CONFIG | Config.of(TARGETKIND=joined))
    both = read_features(path, config_of("wav2vec2", joined=joined))
    assert both.period == cepstra.period
    assert np.array_equal(both.frames[:, 8:], cepstra.frames)


@pytest.mark.parametrize("name", ["whisper", "wav2vec2"])
@pytest.mark.parametrize("seconds", [19.9, 20.01, 34.02, 61.3])
def test_windows_join_with_no_gap_and_no_state_from_an_edge(name, seconds):
    encoder, lengths = Encoder(find_checkpoint(str(MINIATURES / name)), (1,)), []

    def positions(samples):
        lengths.append(len(samples))
        return np.column_stack([samples[::320], np.arange(0, len(samples), 320)])

    encoder.states, samples = positions, np.arange(int(16000 * seconds))
    found = np.vstack([*encoder.stream(np.array_split(samples, 7))])
    assert np.array_equal(found[:, 0], samples[::320])
    assert max(lengths) <= 20 * 16000
    assert found[50:, 1].min() >= 16000


def test_projecting_each_window_early_changes_nothing(here):
    config = config_of("whisper", "USER_Z", joined=ParameterKind.parse("MFCC_0"))
    path, matrix = write_wav("a.wav", 22 * 16000), np.random.default_rng(0).normal(size=(3, 21))
    projection = Projection(matrix, ParameterKind.parse("USER_Z"))
    early = read_features(path, config, projection=projection)
    assert early.frames == pytest.approx(read_features(path, config).frames @ matrix.T, abs=2e-3)


def test_a_recording_is_encoded_once_unless_the_cache_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("ROBUSTAM_CACHE", str(tmp_path))
    checkpoint = find_checkpoint(str(MINIATURES / "whisper"))
    both = Encoder(checkpoint, (1, 2)).states(babble())
    again = Encoder(checkpoint, (2,))
    assert np.array_equal(again.states(babble()), both[:, 8:])
    assert again._run is None
    for path in tmp_path.rglob("*.npy"):
        path.write_bytes(path.read_bytes()[:200])
    assert again.states(babble()) == pytest.approx(both[:, 8:], abs=1e-6)
    assert not np.allclose(again.states(babble(seed=1)), both[:, 8:])


def test_the_cache_keeps_what_was_used_last_and_nothing_depends_on_it(tmp_path, monkeypatch):
    monkeypatch.setenv("ROBUSTAM_CACHE", str(tmp_path))
    monkeypatch.setenv("ROBUSTAM_CACHE_GB", "2e-5")
    cache = Cache()
    for time, key in enumerate(["aa", "bb"]):
        cache.put(key, np.ones(1000))
        os.utime(next(tmp_path.rglob(f"*{key}.npy")), (time, time))
    cache.get("aa")
    cache.put("cc", np.ones(1000))
    assert [cache.get(key) is not None for key in ("aa", "bb", "cc")] == [True, False, True]
    monkeypatch.setenv("ROBUSTAM_CACHE", str(write_wav(tmp_path / "a.wav")))
    monkeypatch.setattr("logging.Logger.warning", lambda _, message, *a, **k: said.append(message))
    said = []
    Cache().put("aa", np.ones(1))
    assert "cannot be cached" in said[0]


def _edit(folder, **settings):
    path = folder / "config.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | settings))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: (f / "model.safetensors").rename(f / "pytorch_model.bin"), "since they can run code"),
        (lambda f: (f / "model.safetensors").write_bytes(b"x" * 99), "model.safetensors: is damaged"),
        (lambda f: (f / "config.json").unlink(), "has no config.json"),
        (lambda f: (f / "config.json").write_text("["), "is not a JSON object"),
        (lambda f: _edit(f, model_type="bert"), "of the type bert. Choose one of these types: whisper"),
        (lambda f: _edit(f, encoder_layers=3), "its weights lack layers.2"),
        (lambda f: _edit(f, encoder_layers=0), "config.json"),
        (lambda f: _edit(f, d_model=16), "config.json"),
        (lambda f: _edit(f, encoder_attention_heads=3), "cannot be run"),
        (lambda f: _edit(f, activation_function="relu"), "GELU"),
        (shutil.rmtree, "is not a folder"),
    ],
)
def test_a_folder_that_cannot_serve_is_refused(here, robustam, damage, message):
    damage(shutil.copytree(MINIATURES / "whisper", here / "own"))
    assert message in robustam.fails("feats", "--encoder", here / "own", write_wav("a.wav"), "a.htk")
    assert not Path("a.htk").exists()


def test_a_folder_may_move_but_not_change(here):
    config = with_encoder(DEFAULT_CONFIG, str(MINIATURES / "whisper"))
    moved = shutil.copytree(MINIATURES / "whisper", here / "moved")
    first, second = (
        read_features(write_wav("a.wav"), c) for c in (config, config | Config.of(ENCODER=moved))
    )
    assert np.array_equal(first.frames, second.frames)
    with pytest.raises(InputError, match="is not the encoder that ENCODERREVISION names"):
        read_features("a.wav", config | Config.of(ENCODER=MINIATURES / "hubert"))


def test_weights_may_lie_in_several_files(here):
    from safetensors.numpy import load_file, save_file

    folder = shutil.copytree(MINIATURES / "hubert", here / "own")
    weights = {f"hubert.{key}": value for key, value in load_file(folder / "model.safetensors").items()}
    (folder / "model.safetensors").unlink()
    places = {key: f"{number % 2}.safetensors" for number, key in enumerate(weights)}
    for name in set(places.values()):
        save_file({key: value for key, value in weights.items() if places[key] == name}, folder / name)
    (folder / "model.safetensors.index.json").write_text(json.dumps({"weight_map": places}))
    found = Encoder(find_checkpoint(str(folder)), (2,)).states(REFERENCE["samples"])
    assert found == pytest.approx(REFERENCE["hubert"][1], abs=2e-4)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("ENCODERLAYER = 3", "has 2 layers"),
        ("ENCODERLAYER = last", "is not a layer"),
        ("TARGETKIND = USER_E", "USER_Z"),
    ],
)
def test_wrong_settings_are_named(here, robustam, setting, message):
    Path("conf").write_text(f"TARGETRATE = 100000\n{setting}\n")
    call = "feats", "-C", "conf", "--encoder", MINIATURES / "whisper", write_wav("a.wav"), "a.htk"
    assert message in robustam.fails(*call)


def test_a_missing_extra_and_a_missing_hub_are_explained(here, robustam, monkeypatch):
    call = "feats", "--encoder", "nobody/nothing", write_wav("a.wav"), "a.htk"
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    assert "nobody/nothing: is not on this machine, and the Hugging Face hub" in robustam.fails(*call)
    assert "neither a folder nor a model" in robustam.fails(*call[:2], "a/b/c", *call[3:])
    monkeypatch.setattr("robustam_cli.features.encoders.settings.find_spec", lambda name: None)
    assert "pip install '.[neural]'" in robustam.fails(*call)


def test_feats_writes_user_features(here, robustam):
    robustam("feats", "--encoder", MINIATURES / "whisper", write_wav("a.wav"), "a.htk")
    written, states = read_parameters("a.htk"), read_features("a.wav", config_of("whisper")).frames
    assert (str(written.kind), written.period) == ("USER_Z", 100_000)
    assert written.frames == pytest.approx(states - states.mean(axis=0), abs=1e-5)
