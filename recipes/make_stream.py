"""Build a seeded stream with known boundaries from a data directory.

Each turn is 3 to 10 utterances of one speaker. OUTPUT becomes a data directory whose utterances are spans of
stream.wav, in order, and whose "speakers" are the turns. The kinds of stream are:

  clean        only the speaker changes
  channel      one channel lasts, with a small change at each turn
  noise        one noise lasts, at 15 to 20 dB
  lasting      both of those, in one reverberant room
  alternating  turns as in `lasting` alternate with clean ones
  changing     each turn has its own channel, and mostly its own noise, at 10 to 20 dB
"""

import argparse
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.directory import DataDirectory, write_data
from robustam_cli.corpus.io.audio import Audio, read_audio, write_audio
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.corpus.utterance import Utterance

TURN = (3, 10)  # utterances
PAUSE = (0.25, 0.6)  # seconds added on each side of an utterance
SNR = (10.0, 20.0)  # dB, against the mean power of the turn's utterances
LASTING_SNR = (15.0, 20.0)
CLEAN_SHARE = 0.25
REVERBERATION = 0.3  # seconds to fall by 60 dB
DIRECT_TO_REVERBERANT = 6.0  # dB
KINDS = ("clean", "channel", "noise", "lasting", "alternating", "changing")
FRAME = 512  # samples


def draw_turns(rng: np.random.Generator, data: DataDirectory) -> Iterator[list[Utterance]]:
    """Without end. No utterance comes again until its speaker has said all of theirs."""
    speakers, own, waiting, last = data.speakers(), {}, {}, None
    for utterance in data.audio():
        own.setdefault(speakers[utterance.name], []).append(utterance)
    while True:
        for speaker in rng.permutation(sorted(own)):
            if speaker == last and len(own) > 1:
                continue
            size, queue = rng.integers(TURN[0], TURN[1] + 1), waiting.setdefault(speaker, [])
            while len(queue) < size:
                queue += [own[speaker][i] for i in rng.permutation(len(own[speaker]))]
            yield queue[:size]
            waiting[speaker], last = queue[size:], speaker


def each_once(rng: np.random.Generator, data: DataDirectory) -> Iterator[list[Utterance]]:
    """The same turns, less every utterance that has been heard, until all have."""
    left = set(data.audio())
    for turn in draw_turns(rng, data):
        if new := [utterance for utterance in dict.fromkeys(turn) if utterance in left]:
            yield new
        if not (left := left - set(new)):
            return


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


def coloured(rng: np.random.Generator) -> Array:
    """The spectrum of a noise between white and brown."""
    return (1 + np.arange(FRAME // 2 + 1) / 8) ** -rng.uniform(0, 1) * ripple(rng)


class Conditions(NamedTuple):
    channel: Array | None = None
    noise: Array | None = None
    snr: float = 0.0
    room: Array | None = None  # a white noise, of which the room's response is made

    def applied(self, rng: np.random.Generator, signal: Array, spoken: Array, rate: float) -> Array:
        """`spoken` marks the utterances."""
        if self.room is not None:
            times = np.arange(int(REVERBERATION * rate)) / rate
            tail = self.room[: len(times)] * 10 ** (-3 * times / REVERBERATION)
            tail *= 10 ** (-DIRECT_TO_REVERBERANT / 20) / np.linalg.norm(tail)
            signal = fftconvolve(signal, np.append(1, tail))[: len(signal)]
        if self.noise is not None:
            noise = filtered(rng.normal(size=len(signal)), self.noise)
            signal = signal + noise * signal[spoken].std() / noise.std() * 10 ** (-self.snr / 20)
        if self.channel is not None:
            signal = filtered(signal, self.channel)
        return signal * min(1, 32000 / np.abs(signal).max())


def draw_conditions(rng: np.random.Generator, kind: str) -> Iterator[Conditions]:
    """Those of each turn. Streams of one seed share the channel and the noise that last."""
    channel, noise, room = ripple(rng), coloured(rng), rng.normal(size=1 << 15)
    for turn in count():
        lasting = Conditions(channel * ripple(rng) ** 0.25, noise, rng.uniform(*LASTING_SNR), room)
        own = Conditions(
            ripple(rng), coloured(rng) if rng.random() >= CLEAN_SHARE else None, rng.uniform(*SNR)
        )
        yield {
            "clean": Conditions(),
            "channel": Conditions(lasting.channel),
            "noise": Conditions(noise=noise, snr=lasting.snr),
            "lasting": lasting,
            "alternating": Conditions() if turn % 2 else lasting,
            "changing": own,
        }[kind]


def make_stream(data: DataDirectory, output: Path, turns: int | None, seed: int, kind: str) -> None:
    """Streams of one seed have the same turns and pauses, whatever their kind."""
    order, pauses, drawing, noises = np.random.default_rng(seed).spawn(4)
    labels, recording, conditions = data.labels(), output / "stream.wav", draw_conditions(drawing, kind)
    parts, utterances, transcripts, speakers, position = [], [], {}, {}, 0
    for number, turn in enumerate(
        islice(draw_turns(order, data), turns) if turns else each_once(order, data), 1
    ):
        signals, spoken = [], []
        for source in turn:
            samples, rate = read_audio(source.path, source.span)
            signal, first = with_pauses(pauses, samples - samples.mean(), rate)
            name, span = f"{seed}_{len(utterances) + 1:05d}_{source.name}", position + first
            utterances.append(utterance_of(str(recording), f"{name}.wav", (span, span + len(samples) - 1)))
            transcripts[name], speakers[name] = labels.find(source).names, f"{seed}_turn{number:03d}"
            signals.append(signal)
            spoken.append(np.pad(np.ones(len(samples), bool), (first, len(signal) - first - len(samples))))
            position += len(signal)
        signal = next(conditions).applied(noises, np.concatenate(signals), np.concatenate(spoken), rate)
        parts.append(np.rint(signal).astype(np.int16))
    write_audio(recording, Audio(np.concatenate(parts), rate), "WAV")
    write_data(output, utterances, transcripts, speakers)
    print(f"{output}: {len(parts)} turns, {len(utterances)} utterances, {position / rate / 60:.1f} minutes")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=DataDirectory)
    parser.add_argument("output", type=Path)
    parser.add_argument("--turns", type=int, help="By default, every utterance comes once.")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kind", choices=KINDS, default="changing")
    parser.add_argument("--clean", action="store_const", dest="kind", const="clean", help="--kind clean")
    make_stream(**vars(parser.parse_args()))
