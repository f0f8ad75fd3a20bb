"""The section on phones: the data, states and Gaussians of each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import listing
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.report.markup import Content, Html, bar, note, table, tag

SCARCE = 100  # frames
ONE_COLUMN = 12  # phones


class Phone(NamedTuple):
    name: str
    states: int
    gaussians: int
    frames: float


def count_phones(model: HmmSet, occupancy: Array | None) -> list[Phone]:
    """Those with the most data first. A state that two phones share counts for both."""
    states: dict[str, set[int]] = {}
    for name, hmm in model.logical.items():
        states.setdefault(Context.parse(name).phone, set()).update(model.hmm_states[hmm])
    phones = []
    for name, own in states.items():
        indices = np.fromiter(own, int)
        gaussians = np.unique(model.component_gaussians[model.components_of(indices)])
        frames = 0.0 if occupancy is None else float(occupancy[indices].sum())
        phones.append(Phone(name, len(own), len(gaussians), frames))
    return sorted(phones, key=lambda phone: (-phone.frames, phone.name))


def phones_section(phones: Sequence[Phone]) -> Content:
    with_data = any(phone.frames for phone in phones)
    speech = [phone for phone in phones if not is_pause(phone.name)] or phones
    frames, states = max(phone.frames for phone in speech) or 1, max(phone.states for phone in speech)

    def row(phone: Phone) -> list[Content]:
        data = [bar(f"{phone.frames:,.0f}", phone.frames / frames)] if with_data else []
        return [phone.name, *data, bar(f"{phone.states:,}", phone.states / states), f"{phone.gaussians:,}"]

    headings = ["Phone", *(["Frames"] if with_data else []), "States", "Gaussians"]
    half = max(ONE_COLUMN, (len(phones) + 1) // 2)
    tables = [table(headings, map(row, part)) for part in (phones[:half], phones[half:]) if part]
    return [_remarks(phones) if with_data else _without_data(), tag("div.columns", tables)]


def _remarks(phones: Sequence[Phone]) -> list[Html]:
    remarks = [
        note(
            "The training frames that each phone drew, and the size that it was given. A state that phones share, "
            "as sil and sp do, counts for each."
        )
    ]
    if unheard := [phone.name for phone in phones if phone.frames < 1]:
        remarks.append(tag("p.warning", f"No data: {listing(unheard, 30)}. Record words that have these."))
    if scarce := [phone.name for phone in phones if 1 <= phone.frames < SCARCE]:
        remarks.append(tag("p.warning", f"Under {SCARCE} frames: {listing(scarce, 30)}."))
    return remarks


def _without_data() -> Html:
    return note(
        "To see the data of each phone too, give HERest's stats file with ", tag("code", "--stats"), "."
    )
