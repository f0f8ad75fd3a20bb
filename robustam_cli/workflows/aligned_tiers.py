"""A recording's aligned turns as the tiers of a TextGrid or an ELAN file."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import write_text
from robustam_cli.base.text import read_bytes
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io import elan
from robustam_cli.corpus.io.textgrid import EXTENSION, Interval, Tier, format_textgrid
from robustam_cli.corpus.mismatch import UNSPOKEN, UNTRANSCRIBED
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Utterance
from robustam_cli.search.labelling import LEVELS
from robustam_cli.workflows.guard import doubled
from robustam_cli.workflows.timelines import Timelines, Turn

MARK = 0.02  # seconds for which unspoken words are shown, since an interval needs a length
OWN_TIERS = {*(f"{level}s" for level in LEVELS), "utterances", UNSPOKEN, UNTRANSCRIBED}


class TierFolder:
    """A file for each recording."""

    def __init__(
        self,
        folder: Path,
        corpus: Corpus,
        timelines: Timelines,
        format: str = "textgrid",
        mirrored: Path | None = None,
    ) -> None:
        """Each file lies in `folder` as its audio does in `mirrored`, or else under its recording's name."""
        self._folder, self._corpus, self._timelines, self._mirrored = folder, corpus, timelines, mirrored
        self._extension = elan.EXTENSION if format == "eaf" else EXTENSION

    def path(self, utterance: Utterance) -> Path:
        if self._mirrored:
            audio = Path(self._timelines.audio(utterance).path)
            return self._folder / audio.relative_to(self._mirrored).with_suffix(f".{self._extension}")
        return self._folder / f"{self._timelines.stem(utterance)}.{self._extension}"

    def write(self, turns: list[Turn]) -> None:
        duration, path = self._timelines.duration(turns), self.path(turns[0].utterance)
        tiers = self.tiers(turns, duration)
        if self._extension == EXTENSION:
            write_text(path, format_textgrid(tiers, duration))
        else:
            audio = Path(self._timelines.audio(turns[0].utterance).path)
            write_text(
                path, elan.format_eaf(tiers, elan.media_of(audio, path) if self._timelines.has_audio else {})
            )

    def tiers(self, turns: list[Turn], duration: float) -> list[Tier]:
        """Words and phones come first, so that their numbers never change."""
        recording = self._timelines.recording(turns[0].utterance)
        tracks = list(_tracks(turns, self._corpus.speakers, self._timelines.tiers.get(recording, [])))
        tiers = [
            Tier(
                form.format(f"{level}s"),
                [_interval(*label[:3]) for turn in own for label in turn.tiers[level]],
            )
            for form, own in tracks
            for level in own[0].tiers
        ]
        tiers += self._utterance_tiers(recording, {tier.name for tier in tiers})
        for form, own in tracks:
            for kind in (UNTRANSCRIBED, UNSPOKEN):
                if found := [each for turn in own for each in turn.mismatches if each.kind == kind]:
                    marks = [_interval(each.text or kind, each.start, each.end) for each in found]
                    tiers.append(Tier(form.format(kind), [_lasting(mark, duration) for mark in marks]))
        return tiers

    def _utterance_tiers(self, recording: str, taken: set[str]) -> Iterator[Tier]:
        """As they were given, with the utterances that could not be aligned too."""
        tiers: dict[tuple[str, int], list[Interval]] = {}
        for utterance, segment in self._timelines.segments_of(recording):
            if utterance.name not in self._timelines.typed:
                continue
            name, text = self._timelines.typed[utterance.name]
            name, layer = f"{name} - utterances" if name in taken else name, 1
            while (own := tiers.setdefault((name, layer), [])) and own[-1].end > segment.start:
                layer += 1
            own.append(Interval(segment.start, segment.end, text))
        return (Tier(name + f" {layer}" * (layer > 1), own) for (name, layer), own in tiers.items())

    def check(self, utterances: Iterable[Utterance]) -> None:
        """A corpus's own TextGrids have just the names that ours would take, and ours are often corrected by hand."""
        paths = [*map(self.path, utterances)]
        if twice := doubled([str(path.relative_to(self._folder)) for path in paths]):
            raise InputError(f"two recordings would both be written as {twice}. Rename one.", self._folder)
        own = OWN_TIERS | {_kind(tier) for tier, _ in self._timelines.typed.values()}
        for path in filter(Path.is_file, paths):
            tiers = elan.read_tiers(path, points=True)
            kinds = [_kind(tier.name) for tier in tiers]
            if foreign := [
                kind
                for kind, tier in zip(kinds, tiers, strict=True)
                if tier.of_points or kind not in own or "phones" not in kinds
            ]:
                raise InputError(
                    f"has the tiers {listing(foreign)}, which would be lost. Choose another output.", path
                )
            end = max((tier.intervals[-1].end for tier in tiers if tier.intervals), default=0)
            is_grid = self._extension == EXTENSION
            ours = format_textgrid(tiers, end) if is_grid else elan.format_eaf(tiers, elan.read_media(path))
            if read_bytes(path) != ours.encode("utf-8", "surrogateescape"):
                raise InputError(
                    "has been saved by another program, so its corrections would be lost. "
                    "Choose another output, or remove it.",
                    path,
                )


def _kind(name: str) -> str:
    return name.rpartition(" - ")[2].rstrip(" 0123456789")


def _tracks(
    turns: list[Turn], speakers: Mapping[Utterance, str], order: list[str]
) -> Iterator[tuple[str, list[Turn]]]:
    """Turns that share tiers, and the form of those tiers' names: after their speaker, if there are several.

    Turns that overlap get tiers of their own. `order` is that of the speakers in the recording's own TextGrid.
    """
    ranks = {speaker: rank for rank, speaker in enumerate(order)}
    tracks: dict[tuple[str, int], list[Turn]] = {}
    named = len(turns) > 1 and any(
        speakers.get(t.utterance, t.utterance.name) != t.utterance.name for t in turns
    )
    for turn in turns:
        speaker, layer = speakers.get(turn.utterance, "") if named else "", 1
        while (track := tracks.setdefault((speaker, layer), [])) and track[-1].end > turn.start:
            layer += 1
        track.append(turn)
    several = len({speaker for speaker, _ in tracks}) > 1
    for speaker, layer in sorted(tracks, key=lambda key: (ranks.get(key[0], len(ranks)), key)):
        prefix = f"{speaker} - ".replace("{", "{{").replace("}", "}}") * several
        yield prefix + "{}" + f" {layer}" * (layer > 1), tracks[speaker, layer]


def _interval(text: str, start: int | None, end: int | None) -> Interval:
    return Interval((start or 0) / TICKS_PER_SECOND, (end or 0) / TICKS_PER_SECOND, text)


def _lasting(mark: Interval, duration: float) -> Interval:
    start = max(0.0, min(mark.start, duration - MARK))
    return mark if mark.end > mark.start else Interval(start, min(start + MARK, duration), mark.text)
