"""HVite's ways of printing labels (-o)."""

from robustam_cli.corpus.utterance import Label
from robustam_cli.hmm.context import Context


def styled(labels: list[Label], style: str, period: float, three_levels: bool) -> list[Label]:
    """With `three_levels`, a level of models lies between the labels and their words."""
    if "N" in style:
        labels = _per_frame(labels, period, three_levels)
    return [_styled(label, style, period, three_levels) for label in labels]


def _styled(label: Label, style: str, period: float, three_levels: bool) -> Label:
    name, start, end, score, levels = label
    models, words = levels[:three_levels], levels[three_levels:]
    if "X" in style:
        name = Context.parse(name).phone
        models = tuple((Context.parse(model).phone, own) for model, own in models)
    levels = (() if "M" in style else models) + (() if "W" in style else words)
    if "S" in style:
        score, levels = None, tuple((above, None) for above, _ in levels)
    if "T" in style:
        start = end = None
    elif "C" in style and start is not None and end is not None:
        start, end = round(start + period / 2), round(end - period / 2)
    return Label(name, start, end, score, levels)


def _per_frame(labels: list[Label], period: float, three_levels: bool) -> list[Label]:
    def normalised(score: float | None, start: int | None, end: int | None) -> float:
        frames = round(((end or 0) - (start or 0)) / period)
        return (score or 0.0) / frames if frames else 0.0

    result, model_end = [], None
    for label in reversed(labels):
        model_end, levels = model_end or label.end, label.levels
        if three_levels and levels:
            levels = ((levels[0][0], normalised(levels[0][1], label.start, model_end)), *levels[1:])
            model_end = None
        result.append(label._replace(score=normalised(label.score, label.start, label.end), levels=levels))
    return result[::-1]
