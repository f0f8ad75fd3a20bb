"""A long recording and its TextGrid or ELAN file: a tier for each speaker, and an interval for each utterance."""

import logging
import re
from collections.abc import Collection, Sequence
from enum import Enum
from pathlib import Path

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.text import composed
from robustam_cli.corpus.io.elan import read_tiers
from robustam_cli.corpus.io.segments import Segment
from robustam_cli.corpus.io.textgrid import Interval, Tier
from robustam_cli.corpus.io.typed import Typed
from robustam_cli.corpus.layouts.recording import Recording
from robustam_cli.corpus.layouts.tier_channels import channels_of_tiers, count_channels
from robustam_cli.language.io.sentences import words_of

log = logging.getLogger(__name__)

# A tier's name is a speaker's, or says what the tier holds, or is both, as in "Ann - words".
TIER_NAME = re.compile(
    r"(?:(?P<speaker>.*[^-\s_:])[-\s_:]+)?(?:(?P<other>phone|phoneme|state|syllable|note|comment|translation"
    r"|untranscribed|unspoken)"
    r"|(?P<words>word)|utterance|sentence|phrase|text|transcript|transcription|orthography|ort|silence|default|tx)s?",
    re.IGNORECASE,
)
NUMBERING = re.compile(r"(ref|id|segnum)(@.*)?", re.IGNORECASE)
TEXT = re.compile(r"(tx|txt|text|transcription|orth?)(@.*)?", re.IGNORECASE)


class Channels(Enum):
    """How the tiers get the channels of their recording."""

    HEARD = "by where each speaks alone"
    IN_ORDER = "the first tiers take the first channel"
    NOT = "they do not"


def read_annotated(
    whole: Recording, textgrid: Path, chosen: Collection[str], channels: Channels
) -> list[Recording]:
    """The utterances of a recording. Its own speaker serves for a tier that names none."""
    audio = Path(whole.path)
    tiers = [tier for tier in read_tiers(textgrid) if any(i.text.strip() for i in tier.intervals)]
    tiers = _speech_tiers(tiers, chosen)
    sides: Sequence[int | None] = [None] * len(tiers)
    if tiers and channels is Channels.HEARD:
        sides = channels_of_tiers(tiers, audio)
    elif tiers and channels is Channels.IN_ORDER:
        count = count_channels(audio)
        if count > 1 and len(tiers) % count:
            raise InputError(
                f"has {len(tiers)} tiers of speech for {count} channels. Choose with --tier.", textgrid
            )
        sides = [number * count // len(tiers) for number in range(len(tiers))]
    if not chosen:
        _check_distinct(tiers, sides, textgrid)
    said = [
        (
            interval,
            whole._replace(
                speaker=tier.speaker or _part(tier, "speaker", tier.name.strip()) or whole.speaker,
                tier=n,
                channel=side,
                typed=Typed(tier.name, composed(interval.text)),
            ),
        )
        for n, (tier, side) in enumerate(zip(tiers, sides, strict=True))
        for interval in _utterances(tier)
    ]
    return cut_up(said, textgrid) or [whole._replace(place=str(textgrid))]


def cut_up(said: list[tuple[Interval, Recording]], path: Path) -> list[Recording]:
    """An utterance for each interval of its recording, numbered in order of time."""
    ordered = sorted(said, key=lambda pair: (pair[0], pair[1].speaker))
    return [
        whole._replace(
            name=f"{whole.name}_{number:04d}",
            words=words_of(text),
            place=f"{path}:{line}",
            segment=Segment(whole.name, max(start, 0), end),
        )
        for number, ((start, end, text, line), whole) in enumerate(ordered, 1)
    ]


def _part(tier: Tier, group: str, otherwise: str = "") -> str | None:
    match = TIER_NAME.fullmatch(tier.name.strip()) if len(tier.name) < 200 else None
    return match[group] if match else otherwise


def _speech_tiers(tiers: list[Tier], chosen: Collection[str]) -> list[Tier]:
    if chosen:
        return [tier for tier in tiers if tier.name in chosen]
    # In ELAN, a dependent tier is a translation or a gloss, unless its parent only numbers the sentences.
    numbering = {tier.name for tier in tiers if NUMBERING.fullmatch(tier.name)}
    numbering &= {tier.parent for tier in tiers if TEXT.fullmatch(tier.name)}
    speech = [
        tier
        for tier in tiers
        if not (_part(tier, "other") or tier.name in numbering)
        and (not tier.parent or (tier.parent in numbering and TEXT.fullmatch(tier.name)))
    ]
    speech = [tier for tier in speech if not _part(tier, "words")] or speech
    if others := [tier.name for tier in tiers if tier not in speech]:
        log.warning("These tiers are not taken for transcripts: %s. To choose, pass --tier.", listing(others))
    return speech


def _check_distinct(speech: list[Tier], channels: Sequence[int | None], path: Path) -> None:
    times = [
        (channel, [i[:2] for i in tier.intervals if i.text.strip()])
        for tier, channel in zip(speech, channels, strict=True)
    ]
    for index, own in enumerate(times):
        if (first := times.index(own)) < index:
            raise InputError(
                f'the tiers "{speech[first].name}" and "{speech[index].name}" have the same intervals, so they '
                "cannot be two speakers. Name the tiers of transcripts with --tier.",
                path,
            )


def _utterances(tier: Tier) -> list[Interval]:
    """A tier of single words is an old alignment, whose words make one utterance."""
    said = [interval for interval in tier.intervals if interval.text.strip()]
    if _part(tier, "words") and all(len(interval.text.split()) == 1 for interval in said):
        text = " ".join(interval.text for interval in said)
        return [Interval(tier.intervals[0].start, tier.intervals[-1].end, text, said[0].line)]
    return said
