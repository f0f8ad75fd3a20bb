"""Voice activity detection by the rise of each band above a noise floor that follows changes of noise."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.online.segment import Arrays

FRAME_RATE = 100  # a second. The lengths below are in frames.
STEP = 20  # between decisions
BAND_EDGES = (150, 400, 700, 1100, 1600, 2300, 3100, 4000)  # Hz
LEVEL_SMOOTHING, FLOOR_SMOOTHING = 7, 21
FLOOR_WINDOW = 250  # A sound that is steady for this long is noise.
ACTIVE, VOICED = 3.0, 6.5  # dB above the floor, averaged over the bands
FEWEST_VOICED = 10
MARGIN = 40  # kept on each side of the speech
LONGEST = 3000
MIN_PAUSE = 0.7  # seconds


class Burst(NamedTuple):
    first: int  # sample of the stream
    samples: Array


class VoiceDetector:
    """Cuts audio into utterances as it arrives. The cuts do not depend on the sizes of the blocks."""

    def __init__(self, rate: float, min_pause: float = MIN_PAUSE) -> None:
        self._shift = round(rate / FRAME_RATE)
        self._pause = max(round(min_pause * FRAME_RATE), 1)
        self._window = np.hanning(2 * self._shift)
        bands = np.digitize(np.fft.rfftfreq(len(self._window), 1 / rate), BAND_EDGES)
        members = bands[:, None] == np.intersect1d(bands, np.arange(1, len(BAND_EDGES)))
        self._bank = members / members.sum(axis=0) / (self._window @ self._window)
        self._samples = np.zeros(0, np.int16)
        self._powers = np.zeros((0, self._bank.shape[1]))  # [frames, bands] of the samples so far analysed
        self._origin = 0  # the frame of the stream at which those two start
        self._done = 0  # of their frames, those that are kept only for the floor

    @property
    def position(self) -> int:
        """The samples that have arrived."""
        return self._origin * self._shift + len(self._samples)

    def cut(self, blocks: Iterable[Array]) -> Iterator[Burst]:
        """Each utterance once its pause has passed, and at the end the one still open. More blocks may follow."""
        for block in blocks:
            self._samples = np.concatenate([self._samples, block])
            while self._waiting() >= STEP:
                self._powers = np.vstack([self._powers, self._next_powers(STEP)])
                if len(self._powers) >= FLOOR_WINDOW:
                    yield from self._decide(self._powers, ended=False)
        if len(powers := np.vstack([self._powers, self._next_powers(self._waiting())])):
            yield from self._decide(powers, ended=True)

    def saved(self) -> Arrays:
        return {
            "samples": self._samples,
            "powers": self._powers,
            "place": np.array([self._origin, self._done]),
        }

    def restore(self, saved: Arrays) -> None:
        self._samples, self._powers = saved["samples"], saved["powers"]
        self._origin, self._done = saved["place"].tolist()

    def _waiting(self) -> int:
        return len(self._samples) // self._shift - 1 - len(self._powers)

    def _next_powers(self, count: int) -> Array:
        starts = (len(self._powers) + np.arange(count)) * self._shift
        frames = self._samples[starts[:, None] + np.arange(len(self._window))].astype(float)
        spectra = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * self._window)
        return np.abs(spectra) ** 2 @ self._bank + 1

    def _decide(self, powers: Array, ended: bool) -> Iterator[Burst]:
        rise, count = rise_above_floor(powers), len(powers)
        active = self._done + np.flatnonzero(rise[self._done :] > ACTIVE)
        undecided = count
        for run in np.split(active, np.flatnonzero(np.diff(active) > self._pause) + 1) if len(active) else ():
            first, end = max(run[0] - MARGIN, self._done), min(run[-1] + 1 + min(MARGIN, self._pause), count)
            if not ended and count - run[-1] <= self._pause + LEVEL_SMOOTHING:
                undecided = first
                if count - first < LONGEST:
                    break
                end = first + LONGEST // 2 + int(rise[first + LONGEST // 2 :].argmin())
            if (rise[first:end] > VOICED).sum() >= FEWEST_VOICED:
                shift = self._shift
                self._done = int(end)
                yield Burst(int(self._origin + first) * shift, self._samples[first * shift : end * shift])
            elif undecided < count:
                self._done = int(end)
        if not ended:  # What is past is never judged again, since its floor will lose its own past.
            self._done = max(self._done, int(min(undecided, count - MARGIN - FLOOR_SMOOTHING)))
            self._forget(self._done - FLOOR_WINDOW)

    def _forget(self, frames: int) -> None:
        if frames > 0:
            self._samples, self._powers = self._samples[frames * self._shift :], self._powers[frames:]
            self._origin, self._done = self._origin + frames, max(self._done - frames, 0)


def rise_above_floor(powers: Array) -> Array:
    """[frames] in dB, from [frames, bands].

    The floor is a morphological opening: the highest minimum among the windows that hold the frame. Unlike a
    running minimum, it steps up at the very frame at which a lasting noise begins.
    """
    from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

    level, slow = (
        np.maximum(uniform_filter1d(powers, size, axis=0), 1) for size in (LEVEL_SMOOTHING, FLOOR_SMOOTHING)
    )
    window = (min(FLOOR_WINDOW, len(powers)) - 1) // 2 * 2 + 1
    minima = minimum_filter1d(slow, window, axis=0, mode="constant")
    floor = maximum_filter1d(minima, window, axis=0, mode="constant")
    return 10 * np.log10(level / floor).mean(axis=1)
