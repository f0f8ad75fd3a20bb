"""Build a seeded stream with known boundaries from a data directory.

Each turn is 3 to 10 utterances of one speaker, through a channel and in a noise of its own. OUTPUT becomes a
data directory whose utterances are spans of stream.wav, in order, and whose "speakers" are the turns.
"""

import argparse
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.directory import DataDirectory, write_data
from robustam_cli.corpus.io.audio import Audio, read_audio, write_audio
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.corpus.utterance import Utterance

TURN = (3, 10)  # utterances
PAUSE = (0.25, 0.6)  # seconds added on each side of an utterance
SNR = (10.0, 20.0)  # dB, against the mean power of the turn's utterances
CLEAN_SHARE = 0.25
FRAME = 512  # samples


def draw_turns(rng: np.random.Generator, data: DataDirectory) -> Iterator[list[Utterance]]:
    """Without end. No utterance comes again until its speaker has said all of theirs."""
    speakers, own, waiting, last = data.speakers(), {}, {}, None
    for utterance in data.audio():
        own.setdefault(speakers[utterance.name], []).append(utterance)
    for _ in count():
        for speaker in rng.permutation(sorted(own)):
            if speaker == last and len(own) > 1:
                continue
            size, queue = rng.integers(TURN[0], TURN[1] + 1), waiting.setdefault(speaker, [])
            while len(queue) < size:
                queue += [own[speaker][i] for i in rng.permutation(len(own[speaker]))]
            yield queue[:size]
            waiting[speaker], last = queue[size:], speaker


def filtered(signal: Array, gains: Array) -> Array:
    """`gains` are amplitudes at equal steps from 0 Hz to half the sample rate."""
    size = 1 << len(signal).bit_length()
    spectrum = np.fft.rfft(signal, size)
    spectrum *= np.interp(np.linspace(0, 1, len(spectrum)), np.linspace(0, 1, len(gains)), gains)
    return np.fft.irfft(spectrum)[: len(signal)]


def ripple(rng: np.random.Generator) -> Array:
    """A smooth random response, with a deviation of about 4 dB."""
    warped = np.sqrt(np.linspace(0, 1, FRAME // 2 + 1))
    return 10 ** (rng.normal(0, 3, 4) @ np.cos(np.pi * np.arange(1, 5)[:, None] * warped) / 20)


def with_pauses(rng: np.random.Generator, samples: Array, rate: float) -> tuple[Array, int]:
    """The utterance amid noise like its own background, and the sample at which it now starts."""
    frames = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME)
    quiet = frames[np.argsort(frames.var(axis=1), kind="stable")[: len(frames) // 10 + 1]]
    window = np.hanning(FRAME)
    gains = np.sqrt((np.abs(np.fft.rfft(quiet * window)) ** 2).mean(axis=0) / (window @ window))
    before, after = (filtered(rng.normal(size=int(s * rate)), gains) for s in rng.uniform(*PAUSE, 2))
    return np.concatenate([before, samples, after]), len(before)


def degraded(rng: np.random.Generator, signal: Array, spoken: Array) -> Array:
    """Through a random channel, and mostly in a noise between white and brown. `spoken` marks the utterances."""
    signal = filtered(signal, ripple(rng))
    if rng.random() >= CLEAN_SHARE:
        slope = (1 + np.arange(FRAME // 2 + 1) / 8) ** -rng.uniform(0, 1)
        noise = filtered(rng.normal(size=len(signal)), slope * ripple(rng))
        signal += noise * signal[spoken].std() / noise.std() * 10 ** (-rng.uniform(*SNR) / 20)
    return signal * min(1, 32000 / np.abs(signal).max())


def make_stream(data: DataDirectory, output: Path, turns: int, seed: int, clean: bool) -> None:
    """A clean stream has the same turns and pauses as the other of its seed."""
    order, pauses, conditions = np.random.default_rng(seed).spawn(3)
    labels, recording = data.labels(), output / "stream.wav"
    parts, utterances, transcripts, speakers, position = [], [], {}, {}, 0
    for number, turn in enumerate(islice(draw_turns(order, data), turns), 1):
        signals, spoken = [], []
        for source in turn:
            samples, rate = read_audio(source.path, source.span)
            signal, first = with_pauses(pauses, samples - samples.mean(), rate)
            name, span = f"{len(utterances) + 1:05d}_{source.name}", position + first
            utterances.append(utterance_of(str(recording), f"{name}.wav", (span, span + len(samples) - 1)))
            transcripts[name], speakers[name] = labels.find(source).names, f"turn{number:03d}"
            signals.append(signal)
            spoken.append(np.pad(np.ones(len(samples), bool), (first, len(signal) - first - len(samples))))
            position += len(signal)
        signal = np.concatenate(signals)
        signal = signal if clean else degraded(conditions, signal, np.concatenate(spoken))
        parts.append(np.rint(signal).clip(-32768, 32767).astype(np.int16))
    write_audio(recording, Audio(np.concatenate(parts), rate), "WAV")
    write_data(output, utterances, transcripts, speakers)
    print(f"{output}: {turns} turns, {len(utterances)} utterances, {position / rate / 60:.1f} minutes")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=DataDirectory)
    parser.add_argument("output", type=Path)
    parser.add_argument("--turns", type=int, required=True)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--clean", action="store_true", help="Change only the speaker.")
    make_stream(**vars(parser.parse_args()))
