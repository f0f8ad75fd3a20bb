"""The section on training: the likelihood of each pass, and the size of each stage."""

from collections.abc import Sequence

from robustam_cli.report.charts import Chart
from robustam_cli.report.history import Stage
from robustam_cli.report.markup import Content, Html, note, table, tag

HEADINGS = ("Stage", "Passes", "Utterances", "Skipped", "States", "Gaussians", "Log-likelihood per frame")


def passes_section(stages: Sequence[Stage]) -> Content:
    trained = [stage for stage in stages if stage.passes]
    if not trained:
        return note(
            "No passes are on record. Only ", tag("code", "robustam train"), " keeps them, in stages/."
        )
    caveat = "A dip where Gaussians are split or merged is normal."
    if len({stage.utterances + stage.skipped for stage in trained}) > 1:
        caveat += " Stages that ran on different utterances do not compare."
    return [
        note(
            f"How well the model fits its training data at the start of each pass; higher is better. {caveat}"
        ),
        _chart(trained),
        table(HEADINGS, map(_row, stages)),
    ]


def _chart(stages: Sequence[Stage]) -> Html:
    points = list(enumerate((value for stage in stages for value in stage.passes), 1))
    chart, done = Chart(points, 960), 0
    marks: list[Content] = []
    for index, stage in enumerate(stages):
        own = points[done : done + len(stage.passes)]
        done += len(own)
        marks += [chart.band(own[0][0], own[-1][0], stage.name, shaded=index % 2 == 0), chart.line(own)]
        marks += [chart.dot((n, value), f"Pass {n} ({stage.name}): {value:.3f}") for n, value in own]
    return chart.drawn("pass", "log-likelihood per frame", marks)


def _row(stage: Stage) -> list[str]:
    counts = len(stage.passes), stage.utterances, stage.skipped, stage.states, stage.gaussians
    last = f"{stage.passes[-1]:.3f}".replace("-", "−") if stage.passes else ""
    return [stage.name, *(f"{count:,}" for count in counts), last]
