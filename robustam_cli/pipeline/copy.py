"""HCopy's work: converting, cutting and joining files."""

from collections.abc import Iterator, Sequence

import numpy as np

from robustam_cli.errors import InputError
from robustam_cli.features.reader import FeatureReader
from robustam_cli.formats.config import Config
from robustam_cli.formats.script import Copy
from robustam_cli.model.utterance import Features, Utterance
from robustam_cli.parallel import ordered_map
from robustam_cli.pipeline.extract import check_targets, like_hcopy, read_frames


def copy_files(copies: Sequence[Copy], config: Config, start: float = 0, end: float = 0) -> Iterator[Copy]:
    """Make each copy from the part of its sources between two times, and yield it. A bad source is fatal."""
    check_targets([copy.target for copy in copies], [source for copy in copies for source in copy.sources])
    reader, write = FeatureReader(config), like_hcopy(config)

    def make(copy: Copy) -> Copy:
        parts = [_cut(read_frames(reader, source), start, end, source) for source in copy.sources]
        write(copy.target, _join(parts, copy.sources))
        return copy

    return ordered_map(make, copies)


def _cut(features: Features, start: float, end: float, source: Utterance) -> Features:
    """An `end` that is not above 0 counts from the end of the file."""
    count, period = len(features.frames), features.period
    first, last = int(start / period), int(end / period) + (0 if end > 0 else count)
    if not 0 <= first < min(last, count):
        raise InputError(f"ends at {count * period:.0f}, so -s and -e leave nothing of it.", source.path)
    return Features(features.frames[first:last], features.kind, period)


def _join(parts: Sequence[Features], sources: Sequence[Utterance]) -> Features:
    forms = [f"{part.frames.shape[1]} values of {part.kind} every {part.period:.0f} ticks" for part in parts]
    for form, source in zip(forms, sources, strict=True):
        if form != forms[0]:
            raise InputError(
                f"has {form}, but {sources[0].path} has {forms[0]}. Join only files that are alike.",
                source.path,
            )
    if len(parts) == 1:
        return parts[0]
    return Features(np.concatenate([part.frames for part in parts]), parts[0].kind, parts[0].period)
