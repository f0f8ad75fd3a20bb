"""The report: one page that loads nothing and runs nothing."""

from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files

from robustam_cli.report.markup import Content, Html, joined, tag
from robustam_cli.report.passes import passes_section
from robustam_cli.report.phones import Phone, count_phones, phones_section
from robustam_cli.report.results import Results, results_section
from robustam_cli.report.size import size_section
from robustam_cli.report.subject import Subject
from robustam_cli.report.trees import trees_section

HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    """content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">"""
)


def format_page(subject: Subject, results: Results | None = None) -> str:
    hmms = subject.model.hmms
    phones = count_phones(hmms, subject.occupancy)
    sections = {
        "Training": passes_section(subject.stages),
        "Size": size_section(subject.model),
        "Phones": phones_section(phones),
        "Trees": trees_section(subject),
        "Results": results_section(results),
    }
    about = f"A GMM-HMM acoustic model of {hmms.kind} features, {hmms.dims} values a frame"
    return framed(subject.name, about, list(_figures(subject, phones, results)), sections)


def framed(name: str, about: str, figures: Sequence[tuple[str, str]], sections: Mapping[str, Content]) -> str:
    header = tag(
        "header",
        tag("nav", (tag("a", title, href=f"#{title.lower()}") for title in sections)),
        tag("h1", name),
        tag("p.note", about),
        tag("dl", (tag("div", tag("dt", n), tag("dd", v)) for n, v in figures)),
    )
    body: list[Content] = [
        [tag("section", tag("h2", title), content, id=title.lower()), "\n"]
        for title, content in sections.items()
    ]
    style = Html(files(__package__).joinpath("style.css").read_text("utf-8"))
    head = tag("head", HEAD, tag("title", f"{name}: robustam report"), tag("style", style))
    return joined(
        Html("<!DOCTYPE html>\n"), tag("html", head, tag("body", header, body), lang="en"), "\n"
    ).source


def _figures(subject: Subject, phones: Sequence[Phone], results: Results | None) -> Iterator[tuple[str, str]]:
    hmms = subject.model.hmms
    counts = {
        "phones": len(phones),
        "HMMs": len(hmms.logical),
        "states": hmms.states,
        "Gaussians": hmms.gaussians,
    }
    yield from ((name, f"{count:,}") for name, count in counts.items())
    if subject.occupancy is not None:
        frames = float(subject.occupancy.sum())
        if period := subject.frame_seconds:
            minutes = frames * period / 60
            yield "training data", f"{minutes:.1f} min" if minutes < 100 else f"{minutes / 60:,.1f} h"
        else:
            yield "training frames", f"{frames:,.0f}"
    if results:
        yield "word error rate", f"{results.evaluation.total.wer:.2f}%"
