import numpy as np
import pytest
from scipy import signal

from robustam_cli.features import distortions

RATE = 16_000


def vowel():
    """One second at 100 Hz, with a formant at 1,500 Hz."""
    return signal.lfilter(*signal.iirpeak(1500, 5, RATE), np.arange(RATE) % 160 == 0) * 1e4


def formant_and_pitch(samples):
    power = abs(np.fft.rfft(samples * np.hanning(len(samples)), 4 * RATE)) ** 2
    lags = np.fft.irfft(power)
    return np.average(np.arange(len(power)) / 4, weights=power**2), RATE / (120 + lags[120:200].argmax())


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_speed_moves_everything_and_a_warp_only_the_formants(factor):
    faster, warped = distortions.at_speed(vowel(), RATE, factor), distortions.warped(vowel(), RATE, factor)
    assert (len(faster), len(warped)) == pytest.approx((RATE / factor, RATE), abs=1)
    formant, _ = formant_and_pitch(vowel())
    assert formant_and_pitch(faster) == pytest.approx((formant * factor, 100 * factor), rel=0.01)
    assert formant_and_pitch(warped) == pytest.approx((formant * factor, 100), rel=0.025)
    assert distortions.warped(vowel(), RATE, 1) == pytest.approx(vowel(), abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_noise_and_echoes_have_their_stated_levels(seed):
    random, click = np.random.default_rng(seed), np.eye(1, RATE)[0]
    assert (
        10 <= 20 * np.log10(vowel().std() / (distortions.with_noise(vowel(), random) - vowel()).std()) <= 30
    )
    response = distortions.in_a_room(click, RATE, random)
    assert response[0] == pytest.approx(1)
    assert 3 <= -20 * np.log10(np.linalg.norm(response[1:])) <= 12.1
    assert abs(response[RATE // 2 :]).max() < 1e-9
