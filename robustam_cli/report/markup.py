"""HTML in which every string is text. Only `tag` makes markup, so no name in the data can become any."""

import html
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from robustam_cli.base.console import printable


class Html(NamedTuple):
    source: str


Content = Html | str | None | Iterable["Content"]


def joined(*contents: Content) -> Html:
    return Html("".join(map(_source, contents)))


def _source(content: Content) -> str:
    if isinstance(content, Html):
        return content.source
    if isinstance(content, str):
        return html.escape(printable(content))
    return "".join(map(_source, content or ()))


def tag(name: str, *contents: Content, **attributes: str | float | bool) -> Html:
    """`name` may end in classes, as in "td.number". An attribute that is False is left out."""
    name, *classes = name.split(".")
    if classes:
        attributes["class"] = " ".join(classes)
    settings = "".join(
        f' {key}="{_source(_attribute(value))}"' for key, value in attributes.items() if value is not False
    )
    return Html(f"<{name}{settings}>{joined(*contents).source}</{name}>")


def _attribute(value: str | float | bool) -> str:
    return "" if value is True else value if isinstance(value, str) else f"{value:.4g}"


def table(headings: Sequence[str], rows: Iterable[Sequence[Content]], names: int = 1) -> Html:
    """The first `names` columns are set to the left, and the others, which hold numbers, to the right."""

    def line(cell: str, contents: Sequence[Content]) -> Html:
        return tag("tr", (tag(cell if i < names else f"{cell}.number", c) for i, c in enumerate(contents)))

    body = tag("tbody", (line("td", row) for row in rows))
    return tag("div.table", tag("table", tag("thead", line("th", headings)), body))


def bar(text: str, *shares: float) -> Html:
    """A number and its bar. Each share of the full length is a part in another colour."""
    parts = (tag("i", style=f"width:{100 * min(share, 1):.1f}%") for share in shares)
    return tag("span.measure", text, tag("span.bar", parts))


def note(*contents: Content) -> Html:
    return tag("p.note", *contents)


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"
