"""Edits of a transcript. Each takes its labels and returns new ones."""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from robustam_cli.corpus.utterance import Label
from robustam_cli.hmm.context import Context
from robustam_cli.htk.editing.sequences import ContextRule, runs, with_contexts

Labels = Sequence[Label]
Edit = Callable[[Labels], Labels]


class UnknownWord(Exception):
    pass


class Pattern(NamedTuple):
    """A label between two others. None allows any neighbour."""

    left: Collection[str] | None
    name: str
    right: Collection[str] | None


def replace(labels: Labels, new: str, old: Collection[str]) -> Labels:
    return [label._replace(name=new) if label.name in old else label for label in labels]


def delete(labels: Labels, names: Collection[str]) -> Labels:
    return [label for label in labels if label.name not in names]


def merge(labels: Labels, new: str, run: Sequence[str]) -> Labels:
    return [
        labels[first]._replace(name=new, end=labels[last].end) if found else labels[first]
        for first, last, found in runs([label.name for label in labels], run)
    ]


def find(labels: Labels, pattern: Pattern, boundary: str | None, strip: bool) -> list[int]:
    """Where `pattern` fits. `boundary` stands beyond both ends, and `strip` overlooks contexts in names."""
    names = [boundary, *(label.name for label in (strip_contexts(labels) if strip else labels)), boundary]
    return [
        index
        for index, (left, name, right) in enumerate(zip(names, names[1:], names[2:], strict=False))
        if name == pattern.name
        and (pattern.left is None or left in pattern.left)
        and (pattern.right is None or right in pattern.right)
    ]


def change(labels: Labels, rules: Sequence[tuple[str, Pattern]], boundary: str | None, strip: bool) -> Labels:
    """Every rule sees the labels as they were. Where two fit, the later wins."""
    new = {index: name for name, pattern in rules for index in find(labels, pattern, boundary, strip)}
    return [label._replace(name=new[index]) if index in new else label for index, label in enumerate(labels)]


def insert_ends(labels: Labels, first: str, last: str) -> Labels:
    """As in HLEd, an empty transcript stays empty."""
    if not labels:
        return labels
    start, end = labels[0].start, labels[-1].end
    return [Label(first, start, start), *labels, Label(last, end, end)]


def fill_gaps(labels: Labels, name: str, shortest: float) -> Labels:
    filled = list(labels[:1])
    for before, label in pairwise(labels):
        if before.end is not None and label.start is not None and label.start - before.end > shortest:
            filled.append(Label(name, before.end, label.start))
        filled.append(label)
    return filled


def sort(labels: Labels) -> Labels:
    return sorted(labels, key=lambda label: label.start or 0)


def expand(labels: Labels, phones: Mapping[str, tuple[str, ...]] | None) -> Labels:
    """Words become their `phones` or, without those, A_B becomes A B. The parts share the time equally."""
    expanded: list[Label] = []
    for label in labels:
        if phones is None:
            expanded += _expand_label(label, tuple(filter(None, label.name.split("_"))) or (label.name,))
        elif label.name in phones:
            expanded += _expand_label(label, phones[label.name])
        else:
            raise UnknownWord(label.name)
    return expanded


@functools.lru_cache(1 << 16)
def _expand_label(label: Label, names: tuple[str, ...]) -> Labels:
    parts = _divide(label, names)
    return [part._replace(score=label.score, levels=label.levels) for part in parts[:1]] + parts[1:]


def _divide(label: Label, names: Sequence[str]) -> list[Label]:
    if label.start is None or label.end is None or not names:
        return [Label(name, label.start) for name in names]
    step = (label.end - label.start) / len(names)
    times = [round(label.start + step * index) for index in range(len(names) + 1)]
    return list(map(Label, names, times, times[1:]))


def add_contexts(labels: Labels, rule: ContextRule) -> Labels:
    """As in HLEd, the first and last labels stay as they are unless the rule gives their outer context."""
    names = with_contexts([label.name for label in labels], rule if labels[1:] else rule._replace(after=None))
    if labels and rule.before is None:
        names[0] = labels[0].name
    if labels[1:] and rule.after is None:
        names[-1] = labels[-1].name
    return [Label(name, *label[1:]) for name, label in zip(names, labels, strict=True)]


def strip_contexts(labels: Labels) -> Labels:
    return [label._replace(name=Context.parse(label.name).phone) for label in labels]


def without_times(labels: Labels) -> Labels:
    return [label._replace(start=None, end=None) for label in labels]


def count_levels(labels: Labels) -> int:
    return 1 + max((len(label.levels) for label in labels), default=0)


def only_level(labels: Labels, level: int) -> Labels:
    """Levels count from 1."""
    for _ in range(min(level - 1, count_levels(labels))):
        labels = delete_level(labels, 1)
    return [label._replace(levels=()) for label in labels]


def delete_level(labels: Labels, level: int) -> Labels:
    if level > 1:
        return [_with_level(label, level, None) for label in labels]
    firsts = [index for index, label in enumerate(labels) if label.levels]
    return [
        Label(name, labels[first].start, labels[after - 1].end, score, labels[first].levels[1:])
        for first, after in pairwise([*firsts, len(labels)])
        for name, score in labels[first].levels[:1]
    ]


def on_level(labels: Labels, edit: Edit, level: int) -> Labels:
    """Apply an edit that adds no label to one level."""
    if level == 1:
        return edit(labels)
    # For the edit, the time of a higher label is the line that it starts on.
    higher = [
        Label(name, line, line, score)
        for line, label in enumerate(labels)
        for name, score in label.levels[level - 2 : level - 1]
    ]
    edited = {label.start: label for label in edit(higher)}
    return [_with_level(label, level, edited.get(line)) for line, label in enumerate(labels)]


def _with_level(label: Label, level: int, higher: Label | None) -> Label:
    new = ((higher.name, higher.score),) if higher else ()
    return label._replace(levels=label.levels[: level - 2] + new + label.levels[level - 1 :])
