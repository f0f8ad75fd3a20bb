"""Who spoke each utterance: Kaldi's utt2spk, and HTK's masks."""

import functools
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.names import escape, split_names
from robustam_cli.base.output import write_text
from robustam_cli.base.patterns import WILDCARDS, translate
from robustam_cli.base.text import composed, read_lines
from robustam_cli.corpus.utterance import Utterance

SEXES = {"m": "m", "male": "m", "f": "f", "female": "f"}


def read_speakers(path: str | Path) -> dict[str, str]:
    speakers: dict[str, str] = {}
    for number, line in read_lines(path):
        fields = split_names(line)
        if len(fields) != 2:
            raise InputError(
                f"expected an utterance and its speaker, but found {len(fields)} fields. "
                "Give one pair a line, and put a name that has spaces in double quotes.",
                path,
                number,
            )
        name, speaker = fields[0], sys.intern(fields[1])
        if speakers.setdefault(name, speaker) != speaker:
            raise InputError(f'"{name}" already has the speaker {speakers[name]}. Keep one.', path, number)
    if not speakers:
        raise InputError("names no speakers. Give an utterance and its speaker on each line.", path)
    return speakers


def write_speakers(path: str | Path, speakers: Mapping[str, str]) -> None:
    write_text(path, "".join(f"{escape(name)} {escape(speaker)}\n" for name, speaker in speakers.items()))


def read_speaker_list(path: str | Path) -> list[str]:
    """The first name on each line, so that spk2utt and spk2gender serve too."""
    speakers = list(dict.fromkeys(split_names(line)[0] for _, line in read_lines(path)))
    if not speakers:
        raise InputError("names no speakers. List one a line.", path)
    return speakers


def speaker_from_mask(mask: str, logical_name: str) -> str | None:
    """The characters under the mask's % signs, or None if the mask does not match the whole name."""
    match = _reversed_mask(mask).fullmatch(composed(logical_name)[::-1])
    return "".join(match.groups())[::-1] if match else None


@functools.cache
def _reversed_mask(mask: str) -> re.Pattern[str]:
    """HTK's * takes all that it can. Ours takes the least, so matching backwards gives HTK's fit."""
    if "%" not in mask:
        raise InputError(f"the speaker mask {mask} has no %. Put one for each character of the speaker.")
    return re.compile(translate(composed(mask)[::-1], WILDCARDS | {"%": "(.)"}), re.DOTALL)


def assign_speakers(utterances: Sequence[Utterance], path: Path | None, mask: str | None) -> dict[str, str]:
    """The speaker of every utterance, from an utt2spk file or else from a mask."""
    if path is not None:
        known = read_speakers(path)
        speakers = {u.name: known.get(u.name) for u in utterances}
    else:
        speakers = {u.name: speaker_from_mask(mask or "", u.logical) for u in utterances}
    if missing := [u for u in utterances if not speakers[u.name]]:
        if path is not None:
            raise InputError(f"has no speaker for {listing([u.name for u in missing])}. Add them.", path)
        raise InputError(
            f"the speaker mask {mask} does not match {listing([u.logical for u in missing], 3)}. "
            "It must match the whole name: try a * at each end."
        )
    return {name: speaker for name, speaker in speakers.items() if speaker}


def read_sexes(path: str | Path) -> dict[str, str]:
    """Kaldi's spk2gender: "m" or "f" for each speaker."""
    sexes: dict[str, str] = {}
    for number, line in read_lines(path):
        speaker, *rest = split_names(line)
        sex = SEXES.get(" ".join(rest).lower())
        if not sex:
            raise InputError("expected a speaker, and then m or f. Give one pair a line.", path, number)
        if sexes.setdefault(speaker, sex) != sex:
            raise InputError(f'"{speaker}" has both m and f. Keep one.', path, number)
    return sexes
