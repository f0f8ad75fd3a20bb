"""ELAN's annotation files (EAF)."""

import mimetypes
import os
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import composed, read_bytes
from robustam_cli.corpus.io.textgrid import Interval, Tier, read_textgrid

EXTENSION = "eaf"
SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
}
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
MEND = "Open it in ELAN, and save it again."

Times = dict[str, tuple[float, float]]  # in seconds, by annotation


def read_tiers(path: Path, points: bool = False) -> list[Tier]:
    """Of an EAF file or a TextGrid."""
    return read_eaf(path) if path.suffix.lower() == f".{EXTENSION}" else read_textgrid(path, points)


def read_eaf(path: Path) -> list[Tier]:
    """An annotation with no times of its own has those of its parent, which its siblings share out."""
    root = _parsed(path)
    try:
        slots = {slot.attrib["TIME_SLOT_ID"]: slot.get("TIME_VALUE") for slot in root.iter("TIME_SLOT")}
        origin = float(next((media.get("TIME_ORIGIN", 0) for media in root.iter("MEDIA_DESCRIPTOR")), 0))
        times: Times = {}
        for tier in root.iter("TIER"):
            times |= _own_times(tier, slots, origin)
        for _ in root.iter("TIER"):  # Parents may come later, and have parents of their own.
            for tier in root.iter("TIER"):
                times |= _inherited_times(tier, times)
        return [_tier(tier, times) for tier in root.iter("TIER")]
    except (KeyError, ValueError) as error:
        raise InputError(f"has an annotation with no time, or a wrong one ({error}). {MEND}", path) from None


def _parsed(path: Path) -> Element:
    content = read_bytes(path)
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise InputError(f"defines XML entities, which ELAN never does. {MEND}", path)
    try:
        root = ElementTree.fromstring(content.lstrip())
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"is not whole XML. {MEND}", path, getattr(error, "position", [None])[0]) from None
    if root.tag != "ANNOTATION_DOCUMENT":
        raise InputError("is not an ELAN file. Check the path.", path)
    return root


def _own_times(tier: Element, slots: dict[str, str | None], origin: float) -> Times:
    """Slots that have no time are spread evenly between those that have."""
    own = list(tier.iter("ALIGNABLE_ANNOTATION"))
    order = list(dict.fromkeys(each.attrib[f"TIME_SLOT_REF{end}"] for each in own for end in "12"))
    known = [(place, float(value)) for place, slot in enumerate(order) if (value := slots[slot]) is not None]
    if not np.isfinite(known).all():
        raise ValueError("not a number")
    seconds = (
        (np.interp(range(len(order)), *np.transpose(known)) + origin) / 1000
        if known
        else np.zeros(len(order))
    )
    at = dict(zip(order, seconds.tolist(), strict=True))
    return {
        each.attrib["ANNOTATION_ID"]: (at[each.attrib["TIME_SLOT_REF1"]], at[each.attrib["TIME_SLOT_REF2"]])
        for each in own
    }


def _inherited_times(tier: Element, times: Times) -> Times:
    children: dict[str, list[str]] = {}
    for each in tier.iter("REF_ANNOTATION"):
        if each.attrib["ANNOTATION_ID"] not in times and each.attrib["ANNOTATION_REF"] in times:
            children.setdefault(each.attrib["ANNOTATION_REF"], []).append(each.attrib["ANNOTATION_ID"])
    found: Times = {}
    for parent, own in children.items():
        cuts = np.linspace(*times[parent], len(own) + 1).tolist()
        found |= {child: (cuts[n], cuts[n + 1]) for n, child in enumerate(own)}
    return found


def _tier(tier: Element, times: Times) -> Tier:
    intervals = [
        Interval(*times[each.attrib["ANNOTATION_ID"]], each.findtext("ANNOTATION_VALUE") or "")
        for each in tier.iterfind("ANNOTATION/*")
    ]
    if any(each.end < each.start for each in intervals):
        raise ValueError("it ends before it starts")
    name, speaker, parent = (composed(tier.get(key, "")) for key in ("TIER_ID", "PARTICIPANT", "PARENT_REF"))
    return Tier(name, sorted(intervals, key=lambda each: each[:2]), speaker=speaker.strip(), parent=parent)


def media_of(audio: Path, eaf: Path) -> dict[str, str]:
    """How an EAF file names its recording, so that ELAN opens it."""
    kind = "audio/x-wav" if audio.suffix.lower() == ".wav" else mimetypes.guess_type(audio)[0] or "audio/*"
    relative = quote(os.fsencode(os.path.relpath(audio, eaf.parent)))
    return {
        "MEDIA_URL": audio.absolute().as_uri(),
        "MIME_TYPE": kind,
        "RELATIVE_MEDIA_URL": f"./{relative}".replace("./../", "../", 1),
    }


def read_media(path: Path) -> dict[str, str]:
    return next((dict(media.attrib) for media in _parsed(path).iter("MEDIA_DESCRIPTOR")), {})


def format_eaf(tiers: Sequence[Tier], media: dict[str, str]) -> str:
    """Times are whole milliseconds, as in ELAN. The date is fixed, so that the same inputs give the same bytes."""
    root = Element(
        "ANNOTATION_DOCUMENT",
        SCHEMA,
        AUTHOR="robustam",
        DATE="2000-01-01T00:00:00+00:00",
        FORMAT="3.0",
        VERSION="3.0",
    )
    header = SubElement(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    if media:
        SubElement(header, "MEDIA_DESCRIPTOR", media)
    order, slots, count = SubElement(root, "TIME_ORDER"), list[tuple[int, str]](), 0
    for tier in tiers:
        own = SubElement(
            root, "TIER", LINGUISTIC_TYPE_REF="default-lt", TIER_ID=NOT_IN_XML.sub("\ufffd", tier.name)
        )
        for start, end, text, _ in tier.intervals:
            if text and (first := round(1000 * start)) < (last := round(1000 * end)):
                count += 1
                slots += (first, f"ts{2 * count - 1}"), (last, f"ts{2 * count}")
                references = {"TIME_SLOT_REF1": slots[-2][1], "TIME_SLOT_REF2": slots[-1][1]}
                annotation = SubElement(
                    SubElement(own, "ANNOTATION"),
                    "ALIGNABLE_ANNOTATION",
                    references,
                    ANNOTATION_ID=f"a{count}",
                )
                SubElement(annotation, "ANNOTATION_VALUE").text = NOT_IN_XML.sub("\ufffd", text)
    for time, slot in sorted(slots, key=lambda each: each[0]):
        SubElement(order, "TIME_SLOT", TIME_SLOT_ID=slot, TIME_VALUE=str(time))
    SubElement(header, "PROPERTY", NAME="lastUsedAnnotationId").text = str(count)
    SubElement(
        root,
        "LINGUISTIC_TYPE",
        GRAPHIC_REFERENCES="false",
        LINGUISTIC_TYPE_ID="default-lt",
        TIME_ALIGNABLE="true",
    )
    ElementTree.indent(root, "    ")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
