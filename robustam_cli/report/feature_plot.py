"""A picture of one utterance: its features, and under them each level of its alignment."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from robustam_cli.base.config import Config
from robustam_cli.base.console import printable
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import replacing
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Label, Utterance
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.hmm.context import Context

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Span = tuple[str, float, float]  # a name, and its start and end in seconds

# With their dates left out, the same inputs give the same bytes.
METADATA: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "robustam", "font.size": 9}
INCHES_PER_SECOND = 4
WIDTHS = 9, 120  # inches


def plot_features(path: Path, config: Config, labels: Sequence[Path], output: Path) -> None:
    """`path` holds features or audio. `labels` are searched for its name."""
    kind = output.suffix[1:].lower()
    if kind not in METADATA:
        raise InputError("is not the name of a picture. End it in .png, .svg or .pdf.", output)
    try:
        from matplotlib import rc_context
    except ImportError:
        raise InputError("--plot needs matplotlib. Install it: pip install matplotlib") from None
    utterance = utterance_of(str(path))
    features = FeaturePipeline(config).read(utterance)
    if not len(features.frames):
        raise InputError("has no frames to draw. Check that it is whole.", path)
    levels = tiers(_timed_labels(utterance, labels)) if labels else []
    with rc_context(STYLE), replacing(output) as file:
        draw(utterance.name, features, levels).savefig(file, format=kind, dpi=110, metadata=METADATA[kind])


def _timed_labels(utterance: Utterance, sources: Sequence[Path]) -> Sequence[Label]:
    store = read_labels(sources)
    transcript = store.find(utterance)
    if transcript is None:
        raise InputError(f'has no labels for "{utterance.name}". Give its alignment.', store.path)
    if any(label.start is None or label.end is None for label in transcript.labels):
        raise InputError(
            f'the labels of "{utterance.name}" have no times. Give what `robustam align` wrote.',
            *transcript.place(0),
        )
    return transcript.labels


def tiers(labels: Sequence[Label]) -> list[list[Span]]:
    """The spans of each level, finest first. A label of a higher level lasts until the next one starts."""
    levels: list[list[Span]] = []
    for label in labels:
        start, end = ((time or 0) / TICKS_PER_SECOND for time in (label.start, label.end))
        names = [label.name, *(name for name, _ in label.levels)]
        levels += [[] for _ in names[len(levels) :]]
        for spans, name in zip(levels, names, strict=False):
            spans.append((name, start, end))
        for spans in levels[len(names) :]:
            spans[-1] = (*spans[-1][:2], end)
    return [[span for span in spans if span[2] > span[1]] for spans in levels]


def draw(name: str, features: Features, levels: Sequence[Sequence[Span]]) -> "Figure":
    from matplotlib.figure import Figure

    frames = features.frames
    seconds = len(frames) * features.period / TICKS_PER_SECOND
    width = float(np.clip(seconds * INCHES_PER_SECOND, *WIDTHS))
    figure = Figure(figsize=(width, 3.6 + 0.4 * len(levels)), layout="constrained")
    top, *rows = figure.subplots(
        1 + len(levels), sharex=True, squeeze=False, height_ratios=[8] + [1] * len(levels)
    )[:, 0]
    image = top.imshow(
        ((frames - frames.mean(axis=0)) / np.maximum(frames.std(axis=0), 1e-6)).T,
        aspect="auto",
        origin="lower",
        interpolation="nearest",
        extent=(0, seconds, 0.5, frames.shape[1] + 0.5),
        cmap="RdBu_r",
        clim=(-3, 3),
    )
    figure.colorbar(image, label="deviations from the mean", pad=0.1 / width, fraction=0.3 / width)
    top.set(title=printable(name), ylabel=str(features.kind))
    for level, (axes, spans) in enumerate(zip(rows, levels, strict=True)):
        _draw_tier(axes, spans, width / seconds, phones=level < len(levels) - 1)
    if levels:
        top.vlines([start for _, start, _ in levels[-1]], 0.5, frames.shape[1] + 0.5, "black", linewidth=0.8)
    [top, *rows][-1].set(xlabel="seconds", xlim=(0, max([seconds, *(s[-1][2] for s in levels if s)])))
    return figure


def _draw_tier(axes: "Axes", spans: Sequence[Span], inches_per_second: float, phones: bool) -> None:
    axes.set(yticks=[], ylim=(0, 1))
    boxes = [(start, end - start) for _, start, end in spans]
    axes.broken_barh(boxes, (0, 1), facecolors=["#e8edf4", "#f8fafc"], edgecolor="#5c6878", linewidth=0.6)
    for name, start, end in spans:
        text = printable(Context.parse(name).phone if phones else name)
        inches = (end - start) * inches_per_second
        if inches > 0.06:
            turn = 0 if inches > 0.085 * len(text) else 90
            axes.text((start + end) / 2, 0.5, text, ha="center", va="center", rotation=turn, clip_on=True)
