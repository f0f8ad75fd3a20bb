"""The part of each source that HCopy takes, by times (-s -e) or by labels (-n -x), and that part's labels."""

import logging
import math
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Features, Label, Transcript, Utterance
from robustam_cli.htk.call import Call
from robustam_cli.htk.editing.labels import count_levels, only_level
from robustam_cli.htk.labels import LabelFinder

log = logging.getLogger(__name__)


class Excerpt(NamedTuple):
    features: Features
    labels: list[Label]  # with times from its own start


class Cutter:
    def __init__(self, call: Call) -> None:
        self._call = call
        self._finder = LabelFinder(call) if any(map(call.has, "ilxGILPX")) else None
        if call.has("n") and not self._finder:
            log.warning("as in HTK, -n has no effect without another flag about labels, such as -L or -l.")
        self.has_labels = self._finder is not None
        self.takes_all = not (self.has_labels or call.has("s") or call.has("e"))

    def __call__(self, source: Utterance, features: Features) -> Excerpt:
        call, count, period = self._call, len(features.frames), features.period
        transcript = self._finder.of(source) if self._finder else Transcript(())
        start, end = call.value("s", 0.0), call.value("e", 0.0)
        if self._finder and (call.has("n") or call.has("x")):
            start, end = self._labelled(transcript, source)
            start, end = max(start - call.value("m", 0.0), 0), end + call.value("m", 0.0)
        first, last = int(start / period), min(int(end / period + (0 if end > 0 else count)), count)
        if not 0 <= first < last:
            raise InputError(
                f"ends at {count * period:.0f}, so the times asked for leave nothing of it.", source.path
            )
        end = end if end > 0 else end + count * period if end else math.inf
        labels = [moved(label, -start) for label in transcript.labels if _within(label, start, end)]
        return Excerpt(Features(features.frames[first:last], features.kind, period), labels)

    def _labelled(self, transcript: Transcript, source: Utterance) -> tuple[int, int]:
        call, level = self._call, self._call.value("a", 1)
        labels = only_level(transcript.labels, level) if 0 < level <= count_levels(transcript.labels) else []
        if call.has("x"):
            name, number = (*call.values("x"), 1)[:2]
            chosen = [label for label in labels if label.name == name][number - 1 : number]
        else:
            first, last = (
                n if n > 0 else len(labels) + 1 + n for n in (*call.values("n"), call.value("n"))[:2]
            )
            chosen = list(labels[first - 1 : last]) if 0 < first <= last <= len(labels) else []
        if not chosen or chosen[0].start is None or not chosen[-1].end:
            raise InputError("its labels have no such segment, with times. Check -n, -x and -a.", source.path)
        return chosen[0].start, chosen[-1].end


def moved(label: Label, by: float) -> Label:
    start, end = (None if time is None else round(time + by) for time in (label.start, label.end))
    return label._replace(start=start, end=end)


def _within(label: Label, start: float, end: float) -> bool:
    return label.start is None or label.end is None or (start <= label.start and label.end <= end)
