"""A long recording and its TextGrid: a tier for each speaker, and an interval for each utterance."""

import logging
import re
from collections.abc import Collection
from pathlib import Path

from robustam_cli.base.errors import InputError, listing
from robustam_cli.corpus.io.segments import Segment
from robustam_cli.corpus.io.textgrid import Interval, Tier, read_textgrid
from robustam_cli.corpus.layouts.recording import Recording
from robustam_cli.language.io.sentences import words_of

log = logging.getLogger(__name__)

# A tier's name is a speaker's, or says what the tier holds, or is both, as in "Ann - words".
TIER_NAME = re.compile(
    r"(?:(?P<speaker>.*[^-\s_:])[-\s_:]+)?(?:(?P<other>phone|phoneme|state|syllable|note|comment|translation)"
    r"|(?P<words>word)|utterance|sentence|phrase|text|transcript|transcription|orthography|ort|silence)s?",
    re.IGNORECASE,
)


def read_annotated(
    stem: str, audio: Path, textgrid: Path, speaker: str, chosen: Collection[str] = ()
) -> list[Recording]:
    """The utterances in order of time. `speaker` serves for a tier that names none."""
    tiers = [tier for tier in read_textgrid(textgrid) if any(i.text.strip() for i in tier.intervals)]
    said = [
        (interval, _part(tier, "speaker", tier.name.strip()) or speaker)
        for tier in _speech_tiers(tiers, chosen, textgrid)
        for interval in _utterances(tier)
    ]
    if not said:
        return [Recording(stem, str(audio), None, speaker, str(textgrid))]
    return [
        Recording(
            f"{stem}_{number:04d}",
            str(audio),
            words_of(text),
            who,
            f"{textgrid}:{line}",
            Segment(stem, max(start, 0), end),
        )
        for number, ((start, end, text, line), who) in enumerate(sorted(said), 1)
    ]


def _part(tier: Tier, group: str, otherwise: str = "") -> str | None:
    match = TIER_NAME.fullmatch(tier.name.strip()) if len(tier.name) < 200 else None
    return match[group] if match else otherwise


def _speech_tiers(tiers: list[Tier], chosen: Collection[str], path: Path) -> list[Tier]:
    if chosen:
        return [tier for tier in tiers if tier.name in chosen]
    speech = [tier for tier in tiers if not _part(tier, "other")]
    speech = [tier for tier in speech if not _part(tier, "words")] or speech
    if others := [tier.name for tier in tiers if tier not in speech]:
        log.warning("These tiers are not taken for transcripts: %s. To choose, pass --tier.", listing(others))
    times = [[i[:2] for i in tier.intervals if i.text.strip()] for tier in speech]
    for index, own in enumerate(times):
        if (first := times.index(own)) < index:
            raise InputError(
                f'the tiers "{speech[first].name}" and "{speech[index].name}" have the same intervals, so they '
                "cannot be two speakers. Name the tiers of transcripts with --tier.",
                path,
            )
    return speech


def _utterances(tier: Tier) -> list[Interval]:
    """A tier of single words is an old alignment, whose words make one utterance."""
    said = [interval for interval in tier.intervals if interval.text.strip()]
    if _part(tier, "words") and all(len(interval.text.split()) == 1 for interval in said):
        text = " ".join(interval.text for interval in said)
        return [Interval(tier.intervals[0].start, tier.intervals[-1].end, text, said[0].line)]
    return said
