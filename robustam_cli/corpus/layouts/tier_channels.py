"""Which channel of a recording each speaker is on, judged by where each speaks alone."""

import logging
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.binary import read_content
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.channels import parse_channel
from robustam_cli.corpus.io.audio import ALIKE, MAPPED, open_source
from robustam_cli.corpus.io.audio_formats.source import Source
from robustam_cli.corpus.io.textgrid import Tier

log = logging.getLogger(__name__)

NAMES_A_CHANNEL = re.compile(r"left|right|ch(annel)?[ _]?[1-9]", re.IGNORECASE)
STEP = 0.1  # seconds
LEAST_STEPS, MOST_STEPS = 3, 600  # of a speaker's speech that are heard
LOUDER = 4.0  # times the energy of any other channel, which is 6 dB


def count_channels(audio: Path) -> int:
    try:
        return open_source(read_content(audio, MAPPED), audio).channels
    except InputError:  # It is named when it is cut.
        return 1


def channels_of_tiers(tiers: list[Tier], audio: Path) -> list[int | None]:
    """None for a speaker whom the channels do not tell from the others."""
    named = [parse_channel(tier.name) if NAMES_A_CHANNEL.fullmatch(tier.name) else None for tier in tiers]
    if len(tiers) > 1 or named[0] is not None:
        with suppress(InputError):  # It is named when it is cut.
            if (source := open_source(read_content(audio, MAPPED), audio)).channels > 1:
                return _placed(tiers, named, source, audio)
    return [None] * len(tiers)


def _placed(tiers: list[Tier], named: list[int | None], source: Source, audio: Path) -> list[int | None]:
    speaking = [_speaking(tier, int(source.length / source.rate / STEP)) for tier in tiers]
    voices = np.sum(speaking, axis=0)
    alone = [np.flatnonzero(own & (voices == 1)) for own in speaking]
    found = [_loudest(source, own) if name is None else name for name, own in zip(named, alone, strict=True)]
    # Those who never speak alone take what is left, if that comes out even.
    left = [channel for channel in range(source.channels) if channel not in found]
    unplaced = [number for number, channel in enumerate(found) if channel is None]
    is_even = len(unplaced) == len(left) > 0 and all(len(alone[number]) < LEAST_STEPS for number in unplaced)
    if is_even and _differ(source, np.flatnonzero(voices)):
        if len(left) > 1:
            log.warning("%s: nobody speaks alone, so the tiers take the channels in their order.", audio)
        for number, channel in zip(unplaced, left, strict=True):
            found[number] = channel
    return found


def _speaking(tier: Tier, steps: int) -> Array:
    mask = np.zeros(steps, bool)
    for start, end, text, _ in tier.intervals:
        mask[max(0, int(start / STEP)) : max(0, round(end / STEP))] |= bool(text.strip())
    return mask


def _heard(source: Source, steps: Array) -> Iterable[Array]:
    """The samples of the first of these steps, a run at a time."""
    size, steps = STEP * source.rate, steps[:MOST_STEPS]
    for run in np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1) if len(steps) else ():
        yield from (block.astype(float) for block in source.read(int(run[0] * size), int(len(run) * size)))


def _loudest(source: Source, steps: Array) -> int | None:
    if len(steps) < LEAST_STEPS:
        return None
    energies = sum(
        (block.var(axis=0) * len(block) for block in _heard(source, steps)), np.zeros(source.channels)
    )
    second, first = np.sort(energies)[-2:]
    return int(energies.argmax()) if first > LOUDER * second else None


def _differ(source: Source, steps: Array) -> bool:
    """And none is dead."""
    samples = np.concatenate([np.zeros((1, source.channels)), *_heard(source, steps)])
    energies = np.square(samples).mean(axis=0)
    return bool(min(samples.var(axis=1).mean(), energies.min()) > ALIKE * energies.mean())
