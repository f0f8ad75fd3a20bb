"""A data directory with altered copies of each utterance beside the original."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.names import as_file_name
from robustam_cli.base.output import batched, together
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.directory import DataDirectory, Recordings, write_data
from robustam_cli.corpus.io.audio import Audio, read_audio, write_audio
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.features import distortions
from robustam_cli.passes.outcome import Outcome, counted
from robustam_cli.passes.runner import Job, Runner

Alteration = Callable[[Array, float, np.random.Generator], Array]

# For each kind, its copies, by what their names and their speakers' names start with.
KINDS: dict[str, dict[str, Alteration]] = {
    "speed": {
        "slow": lambda samples, rate, _: distortions.at_speed(samples, rate, 0.9),
        "fast": lambda samples, rate, _: distortions.at_speed(samples, rate, 1.1),
    },
    "warp": {
        "low": lambda samples, rate, _: distortions.warped(samples, rate, 0.9),
        "high": lambda samples, rate, _: distortions.warped(samples, rate, 1.1),
    },
    "noise": {"noisy": lambda samples, _, random: distortions.with_noise(samples, random)},
    "reverb": {"room": distortions.in_a_room},
}
FOLDER = "audio"
PEAK = 32_000


@dataclass(frozen=True, eq=False)
class Altering(Job[Outcome[dict[str, Utterance]]]):
    """Writes the copies of each utterance. Its name seeds the noise, so no shard or thread changes them."""

    title = "augment"

    kinds: Sequence[str]
    folder: Path

    def run(self, runner: Runner) -> Iterator[tuple[int, Outcome[dict[str, Utterance]]]]:
        def copies_of(utterance: Utterance) -> Outcome[dict[str, Utterance]]:
            try:
                samples, rate = read_audio(utterance.path, utterance.span, channel=utterance.channel)
            except InputError as error:
                return Outcome(utterance, reason=str(error))
            if len(samples) < rate / 100:
                return Outcome(utterance, reason="it is too short to give one frame")
            copies = {}
            for prefix, alter in (item for kind in self.kinds for item in KINDS[kind].items()):
                name = f"{prefix}-{utterance.name}"
                altered = alter(
                    samples.astype(float), rate, np.random.default_rng(zlib.crc32(ascii(name).encode()))
                )
                altered = np.rint(altered * PEAK / max(abs(altered).max(), PEAK)).astype(np.int16)
                path = str(self.folder / f"{as_file_name(name)}.wav")
                write_audio(path, Audio(altered, rate), "WAV")
                copies[prefix] = Utterance(name, path, path)
            return Outcome(utterance, copies)

        with batched():
            return enumerate(list(ordered_map(copies_of, self.corpus.utterances, runner.threads, "Altering")))


def augment(
    source: Path, kinds: Sequence[str], output: Path, runner: Runner, max_skipped: float
) -> tuple[Tally, int]:
    """Each kind of copy of a speaker is a speaker of its own. Also returns the number of copies."""
    data, kinds = DataDirectory(source), [kind for kind in KINDS if kind in kinds]
    if data.exists() and not data.audio_script.exists():
        raise InputError(
            "has only features, but copies are made from audio. Prepare it from the recordings.", source
        )
    utterances, store, speakers, originals = data.audio(), data.labels(), data.speakers(), data.originals()
    names = {utterance.name for utterance in utterances}
    if taken := [
        f"{p}-{name}" for kind in kinds for p in KINDS[kind] for name in names if f"{p}-{name}" in names
    ]:
        raise InputError(f"has {listing(sorted(taken))} already. Augment the original data.", source)
    transcripts = {u.name: found.names for u in utterances if (found := store.find(u)) is not None}
    tally, copies = Tally(), list[Utterance]()
    with nullcontext() if runner.remote else together():
        for _, outcome in runner.run(Altering(Corpus(utterances), kinds, output.absolute() / FOLDER)):
            name = outcome.utterance.name
            for prefix, copy in (counted(outcome, tally) or {}).items():
                copies.append(copy)
                speakers[copy.name] = f"{prefix}-{speakers.get(name, name)}"
                originals[copy.name] = originals.setdefault(name, name)
                transcripts |= {copy.name: transcripts[name]} if name in transcripts else {}
        tally.check(max_skipped)
        write_data(output, [*utterances, *copies], transcripts, speakers, Recordings(originals=originals))
    return tally, len(copies)
