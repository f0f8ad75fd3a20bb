"""The section on size: the criterion against the number of states, on both sides of the chosen point."""

from collections.abc import Sequence

from robustam_cli.hmm.size_curve import SizeCurve
from robustam_cli.model.model import Model
from robustam_cli.report.charts import Chart, Point
from robustam_cli.report.markup import Content, Html, counted, note, tag

NEAR = 10  # the fewest sizes before the chosen one in the close view


def size_section(model: Model) -> Content:
    curve = model.curve
    if curve is None:
        commands = tag("code", "robustam train"), " and ", tag("code", "robustam tree-split")
        return note("No criterion is on record. Only ", commands, " keep it, when they tie states.")
    points, made = curve.points(), len(curve.made)
    near = [
        (size, gain - points[made][1])
        for size, gain in points[max(0, made - max(NEAR, len(curve.forgone))) :]
    ]
    return [
        note(_account(curve, model.hmms.states)),
        tag(
            "div.columns",
            _figure(curve, points, "All sizes", "gain over no splits (nats)"),
            _figure(curve, near, "Near the chosen size", "gain over the chosen size (nats)"),
        ),
    ]


def _account(curve: SizeCurve, states: int) -> str:
    if not curve.forgone:
        reason = "no further split had enough data on both sides"
    elif curve.forgone[0] > 0:
        reason = "--max-states allowed no more, though the criterion was still rising"
    else:
        reason = "the best split left would have cost more than it gained"
    text = (
        f"Each split of a tree adds a state, and {curve.criterion.upper()} weighs the better fit against its "
        f"cost. Splitting stopped at {counted(curve.chosen, 'state')}: {reason}."
    )
    if curve.forgone:
        text += " The dashed line follows the splits that were not made."
    if states < curve.chosen:
        text += f" Joining leaves that were alike then left {states:,}."
    return text


def _figure(curve: SizeCurve, points: Sequence[Point], caption: str, y_label: str) -> Html:
    chart, at = Chart(points, 470), curve.chosen - int(points[0][0])
    drawing = chart.drawn(
        "states",
        y_label,
        chart.rule(curve.chosen, f"chosen: {curve.chosen:,}"),
        chart.line(points[: at + 1]),
        chart.line(points[at:], "line.forgone"),
        chart.dot(points[at], counted(curve.chosen, "state"), "dot.chosen"),
    )
    return tag("figure", tag("h3", caption), drawing)
