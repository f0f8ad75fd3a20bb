"""What the headings of a table of utterances mean."""

import re
from typing import NamedTuple

from robustam_cli.language.spelling import visible

HEADINGS = {  # in lower case with only letters, the likeliest first
    "path": "path audio audiopath audiofile audiofilepath filepath file filename wav wavpath wavfile wavfilename"
    " audiofilename soundfile recording",
    "text": "text transcript transcription sentence words wrd rawtext normalizedtext orthography annotation",
    "speaker": "speaker speakerid speakername spk spkid clientid speakerno speakernumber speakernum speakercode"
    " speakerlabel talker talkerid participant participantid",
    "channel": "channel chan ch channelno channelnumber channelid audiochannel",
    "start": "start starttime begin begintime onset onsettime tmin xmin from tstart segmentstart timestart",
    "end": "end endtime stop stoptime tmax xmax to tend segmentend timeend finish",
    "duration": "duration dur length",
    "offset": "offset offsettime",
}
TIMES = ("start", "end", "duration", "offset")
UNITS = {  # what may follow a time's heading, and the seconds in each
    **dict.fromkeys(
        ("", "s", "sec", "secs", "second", "seconds", "inseconds", "ssmsec", "hhmmss", "hhmmssms"), 1.0
    ),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds", "inms"), 1e-3),
    **dict.fromkeys(("sample", "samples", "frame", "frames"), 0.0),
}


class Column(NamedTuple):
    place: int
    heading: str = ""
    unit: float = 1.0  # 0 if it is not one of time


def find_columns(cells: list[str]) -> dict[str, Column]:
    plain = [re.sub(r"[\W_]", "", visible(cell).lower()) for cell in cells]
    columns = {}
    for meaning, names in HEADINGS.items():
        units = UNITS if meaning in TIMES else {"": 1.0}
        found = ((name + suffix, unit) for name in names.split() for suffix, unit in units.items())
        if match := next((each for each in found if each[0] in plain), None):
            columns[meaning] = Column(place := plain.index(match[0]), cells[place], match[1])
    # To a phonetician an offset ends what an onset starts. In a manifest it is where the utterance starts.
    if offset := columns.pop("offset", None):
        columns.setdefault("end" if "start" in columns else "start", offset)
    if "start" not in columns or "end" in columns:
        columns.pop("duration", None)
    return columns
