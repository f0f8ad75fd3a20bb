from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.frontend import FrontEnd
from robustam_cli.features.io.normaliser import format_normaliser, read_normaliser
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.settings import DEFAULT_CONFIG
from robustam_cli.features.warping import warp_matrix
from robustam_cli.training.vtln import WARPS, estimate_normaliser

from support.files import put

RATE, KIND = 16000, ParameterKind.parse("MFCC_0")
CONFIG = DEFAULT_CONFIG | Config.of(TARGETKIND=KIND)
VOWELS = [(300, 2300, 3000), (700, 1200, 2600), (350, 800, 2400), (550, 1800, 2500)]


def whisper(seed, tract=1.0):
    """Noise through the formants of a vocal tract of this relative length."""
    rng, parts = np.random.default_rng(seed), []
    for formants in VOWELS:
        samples = rng.normal(size=RATE // 2) * 300
        for hertz in (*formants, 3600, 4600):
            samples = lfilter([1], [1, -1.9 * np.cos(2 * np.pi * hertz / tract / RATE), 0.95**2], samples)
        parts.append(samples * 3000 / samples.std())
    return np.concatenate(parts)


def cepstra(samples, config=CONFIG):
    return FrontEnd(config, RATE).compute(samples).frames


@pytest.fixture(scope="module")
def normaliser():
    speakers = [cepstra(whisper(seed)) for seed in range(4)]
    return estimate_normaliser(speakers, KIND, {w: warp_matrix(CONFIG, KIND, w) for w in WARPS.tolist()})


@pytest.mark.parametrize("factor", [0.85, 1.15])
def test_the_matrix_does_most_of_what_warping_the_filters_does(factor):
    samples = whisper(0)
    warped = CONFIG | Config.of(WARPFREQ=factor, WARPLCUTOFF=160, WARPUCUTOFF=6000)
    plain, expected = (
        cepstra(samples, config).reshape(2, -1, 13).mean(axis=1) for config in (CONFIG, warped)
    )
    left = plain @ warp_matrix(CONFIG, KIND, factor).T - expected
    assert np.linalg.norm(left[:, :12]) < 0.35 * np.linalg.norm((plain - expected)[:, :12])
    assert warp_matrix(CONFIG, KIND, 1.0) == pytest.approx(np.eye(13), abs=1e-9)


@pytest.mark.parametrize("tract", [0.85, 0.94, 1.0, 1.12])
def test_a_planted_vocal_tract_length_is_recovered(normaliser, tract):
    assert normaliser.voice_of(cepstra(whisper(9, tract))).warp == pytest.approx(tract, abs=0.031)


def test_a_speaker_gets_the_usual_mean_and_variance_and_differences_follow():
    rng = np.random.default_rng(0)
    kind = ParameterKind.parse("USER_D")
    usual = estimate_normaliser([rng.normal(3, 2, (20_000, 2))], kind, {})
    statics = rng.normal([10, -5], [0.8, 7], (30_000, 2))
    frames = np.hstack([statics, np.diff(statics, axis=0, prepend=statics[:1])], dtype=np.float32)
    alone = usual.apply(Features(frames, kind, 1e5), "anne", "a").frames
    assert alone[:, :2].mean(axis=0) == pytest.approx([3, 3], abs=0.05)
    assert alone[:, :2].std(axis=0) == pytest.approx([2, 2], abs=0.05)
    assert alone[1:, 2:] == pytest.approx(np.diff(alone[:, :2], axis=0), abs=1e-4)
    known = replace(usual, voices={"anne": usual.voice_of(statics)})
    assert known.apply(Features(frames[:3], kind, 1e5), "anne", "a").frames == pytest.approx(
        alone[:3], abs=1e-4
    )


def test_the_file_keeps_everything_and_damage_is_named(normaliser, tmp_path):
    text = format_normaliser(normaliser)
    assert format_normaliser(read_normaliser(put(tmp_path / "normaliser", text))) == text
    for old, new in [
        ('"warps": [', '"warps": [1, '),
        ('"variance": [', '"variance": [-'),
        ('"means"', '"x"'),
    ]:
        with pytest.raises(InputError, match="damaged"):
            read_normaliser(put(tmp_path / "normaliser", text.replace(old, new)))
