import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.kernels import core

from support.signals import babble


@st.composite
def framings(draw):
    """Samples, and the arguments of `core.Windows`."""
    width, shift, frames = draw(st.integers(16, 1100)), draw(st.integers(1, 300)), draw(st.integers(1, 40))
    samples = babble(width + shift * frames - draw(st.integers(1, shift)), width).astype(np.float32)
    taper = np.hamming(width).astype(np.float32)
    return samples, (taper, shift, draw(st.sampled_from([0, 0.97])), draw(st.booleans()), draw(st.booleans()))


def slow_windows(samples, taper, shift, preemphasis, zero_mean, raw_energy):
    raw = np.lib.stride_tricks.sliding_window_view(samples.astype(np.float64), len(taper))[::shift]
    if zero_mean:
        raw = raw - raw.mean(axis=1, keepdims=True)
    tapered = (raw - preemphasis * np.hstack((raw[:, :1], raw[:, :-1]))) * taper
    return tapered, ((raw if raw_energy else tapered) ** 2).sum(axis=1)


@given(framings(), st.integers(0, 1), st.booleans(), st.booleans())
def test_the_filter_bank_equals_its_numpy_twin(vector_path, framing, doubled, power, logarithm):
    samples, arguments = framing
    windows, energy = slow_windows(samples, *arguments)
    size = 1 << ((windows.shape[1] - 1).bit_length() + doubled)
    random = np.random.default_rng(size)
    gains, basis = random.random((5, size // 2), np.float32), random.random((3, 5), np.float32)
    gains[:, 0] = gains[1, : size // 4] = gains[2, size // 4 :] = gains[3] = 0

    channels = np.abs(np.fft.rfft(windows, size))[:, :-1] ** (2 if power else 1) @ gains.T
    expected = (np.log(np.maximum(channels, 1)) if logarithm else channels) @ basis.T

    rows = core.SpectralAnalysis(core.Windows(*arguments), gains, power, logarithm, basis)(samples)
    np.testing.assert_allclose(rows, np.column_stack((expected, energy)), rtol=2e-5)


@given(framings())
def test_the_autocorrelation_equals_its_numpy_twin(vector_path, framing):
    samples, arguments = framing
    windows, energy = slow_windows(samples, *arguments)
    lags = np.array([np.correlate(window, window, "full")[len(window) - 1 :][:13] for window in windows])
    rows = core.Windows(*arguments).autocorrelation(samples, 13)
    np.testing.assert_allclose(rows[:, :-1] / lags[:, :1], lags / lags[:, :1], atol=2e-5)
    np.testing.assert_allclose(rows[:, -1], energy, rtol=2e-5)
