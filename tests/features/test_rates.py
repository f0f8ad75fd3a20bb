import numpy as np
import pytest
import soundfile

from robustam_cli.base.config import Config, read_configs, write_config
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.features.frontend import FrontEnd
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.features.rates import with_sample_rate
from robustam_cli.features.settings import DEFAULT_CONFIG

from support.signals import babble, deviation, read_features, write_wav

AT_16K = DEFAULT_CONFIG | Config.of(SAMPLERATE=16000, HIFREQ=7000)


def chord(rate):
    """The same sound at any rate: tones below 7 kHz that swell and fade, each at its own pace."""
    rng, times = np.random.default_rng(0), np.arange(rate) / rate
    tones, swells = np.arange(50, 7000, 47)[:, None], rng.uniform(1, 4, (148, 1))
    waves = np.sin(2 * np.pi * tones * times + rng.uniform(0, 7, (148, 1)))
    return 0.01 * (waves * (1.1 + np.sin(2 * np.pi * swells * times))).sum(axis=0)


@pytest.mark.parametrize(("rate", "coding"), [(22050, "PCM_16"), (44100, "PCM_24"), (48000, "FLOAT")])
def test_stereo_at_another_rate_gives_the_features_of_the_same_sound(tmp_path, rate, coding):
    soundfile.write(tmp_path / "plain.wav", chord(16000), 16000)
    soundfile.write(tmp_path / "other.wav", chord(rate)[:, None] * [1.5, 0.5], rate, coding)
    plain, other = (read_features(tmp_path / name, AT_16K) for name in ("plain.wav", "other.wav"))
    assert deviation(other, plain) < 0.1


@pytest.mark.parametrize(
    ("rates", "by_default", "by_file"),
    [
        ([44100] * 3, 16000, 44100),
        ([11025] * 3, 11025, 11025),
        ([8000] + [16000] * 19, 16000, 16000),
        ([8000] * 5 + [48000] * 15, 8000, 8000),
    ],
)
def test_the_rate_is_one_that_nearly_all_recordings_reach(tmp_path, rates, by_default, by_file):
    audio = [utterance_of(str(write_wav(tmp_path / f"{i}.wav", 10, rate=r))) for i, r in enumerate(rates)]
    write_config(tmp_path / "config", DEFAULT_CONFIG)
    for config, expected in (DEFAULT_CONFIG, by_default), (read_configs([tmp_path / "config"]), by_file):
        assert with_sample_rate(config, audio).number("SAMPLERATE", None) == expected


@pytest.mark.parametrize(
    "settings", [{}, {"ADDDITHER": 2, "TARGETKIND": "PLP_E_D"}, {"TARGETRATE": 400000}, {"FRONTEND": "PSF"}]
)
def test_blocks_give_the_features_of_the_whole(settings):
    front_end, samples = FrontEnd(DEFAULT_CONFIG | Config.of(**settings), 16000), babble(20000)
    blocks = np.split(samples, [0, 7, 399, 400, 5001, 5003, 12345])
    np.testing.assert_array_equal(front_end.compute_blocks(blocks).frames, front_end.compute(samples).frames)


def test_stored_features_at_11025_hz_keep_time_for_an_hour(tmp_path):
    config = DEFAULT_CONFIG | Config.of(SAMPLERATE=11025)
    write_parameters(tmp_path / "a.mfc", read_features(write_wav(tmp_path / "a.wav", rate=11025), config))
    frames_in_an_hour = 3600 * 11025 / 110
    assert read_features(tmp_path / "a.mfc", config).period * frames_in_an_hour == pytest.approx(
        3600e7, abs=1
    )


def test_audio_that_lacks_the_band_or_a_model_that_names_no_rate_is_warned_of(tmp_path, caplog):
    read_features(write_wav(tmp_path / "a.wav", rate=8000), AT_16K)
    read_features(write_wav(tmp_path / "b.wav", rate=44100), DEFAULT_CONFIG, dims=39)
    raised, unknown = caplog.messages
    assert "8000 Hz and raised to 16000 Hz" in raised and "does not say what rate" in unknown
