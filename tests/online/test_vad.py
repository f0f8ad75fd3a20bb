from itertools import pairwise

import numpy as np
import pytest

from robustam_cli.online.vad import FLOOR_WINDOW, FRAME_RATE, LONGEST, VoiceDetector

RATE = 8000


def syllables(rng, seconds):
    time = np.arange(int(seconds * RATE)) / RATE
    return 2000 * rng.normal(size=len(time)) * np.abs(np.sin(2 * np.pi * 2 * time)) * (time % 1 < 0.75)


def recording(floors, seed=0):
    """Each 4 seconds have a noise of their own, and speech from 1 to 2.75."""
    rng = np.random.default_rng(seed)
    parts = [np.pad(syllables(rng, 2), RATE) + rng.normal(0, floor, 4 * RATE) for floor in floors]
    return np.concatenate(parts).astype(np.int16)


def spans(blocks, detector=None):
    bursts = (detector or VoiceDetector(RATE)).cut(blocks)
    return [(first / RATE, (first + len(samples)) / RATE) for first, samples in bursts]


def test_speech_is_found_with_its_margins_while_the_noise_steps_up_and_down():
    floors = [0, 5, 400, 400, 20, 300, 300, 0]
    expected = [(4 * index + 0.6, 4 * index + 3.15) for index in range(len(floors))]
    np.testing.assert_allclose(spans([recording(floors)]), expected, atol=0.1)


@pytest.mark.parametrize("size", [77, 4096])
def test_the_cuts_do_not_depend_on_the_blocks(size):
    samples = recording([5, 400, 400, 20])
    assert spans(np.split(samples, range(size, len(samples), size))) == spans([samples])


def test_an_utterance_is_given_within_a_second_of_its_end():
    samples, detector = recording([50, 50]), VoiceDetector(RATE)
    next(detector.cut(np.split(samples, 80)))
    assert detector.position / RATE <= 2.75 + 1.1


@pytest.mark.parametrize("count", [0, 1, 100, 500, 30 * RATE])
@pytest.mark.parametrize("level", [0, 3000])
def test_silence_and_steady_noise_hold_no_speech_and_are_not_kept(count, level):
    detector = VoiceDetector(RATE)
    assert spans([np.random.default_rng(0).normal(0, level, count).astype(np.int16)], detector) == []
    assert len(detector.saved()["samples"]) < 2 * FLOOR_WINDOW / FRAME_RATE * RATE


def test_speech_without_a_pause_is_cut_but_none_is_lost():
    found = spans([syllables(np.random.default_rng(0), 70).astype(np.int16)])
    assert max(end - start for start, end in found) <= LONGEST / FRAME_RATE + 0.2
    assert found[0][0] == 0 and found[-1][1] > 69.9
    assert all(first[1] == second[0] for first, second in pairwise(found))
