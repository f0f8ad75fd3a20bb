"""Line charts in SVG. They need no plotting library, and take their colours from the page."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from robustam_cli.report.markup import Content, Html, tag

Point = tuple[float, float]

HEIGHT = 270
LEFT, RIGHT, TOP, BOTTOM = 78, 14, 24, 44  # margins


class Axis(NamedTuple):
    low: float
    high: float
    start: float  # pixels
    end: float

    @classmethod
    def spanning(cls, values: Sequence[float], margin: float, start: float, end: float) -> "Axis":
        low, high = min(values), max(values)
        return cls(low - margin, high + margin, start, end)

    def __call__(self, value: float) -> float:
        return self.start + (self.end - self.start) * (value - self.low) / (self.high - self.low)

    def ticks(self, count: int, finest: float = 0.0) -> Iterator[tuple[float, str]]:
        """Up to about `count` round values: the place and the label of each."""
        rough = max((self.high - self.low) / count, finest)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        decimals = max(0, -math.floor(math.log10(step)))
        for index in range(math.ceil(self.low / step), math.floor(self.high / step) + 1):
            yield self(index * step), f"{index * step:,.{decimals}f}".replace("-", "−")


class Chart:
    """Axes that hold `points`, whose x are whole numbers, and the marks to draw on them."""

    def __init__(self, points: Sequence[Point], width: int) -> None:
        xs, ys = zip(*points, strict=True)
        self.width = width
        self.x = Axis.spanning(xs, 0.5, LEFT, width - RIGHT)
        self.y = Axis.spanning(ys, 0.08 * max(max(ys) - min(ys), 0.1), HEIGHT - BOTTOM, TOP)

    def line(self, points: Sequence[Point], style: str = "line") -> Html:
        return tag(
            f"polyline.{style}", points=" ".join(f"{self.x(x):.1f},{self.y(y):.1f}" for x, y in points)
        )

    def dot(self, point: Point, hint: str, style: str = "dot") -> Html:
        return tag(f"circle.{style}", tag("title", hint), cx=self.x(point[0]), cy=self.y(point[1]), r=3.5)

    def band(self, first: float, last: float, label: str, shaded: bool) -> list[Html | None]:
        """A stretch of x, with its label above if that fits."""
        left, right = self.x(first - 0.5), self.x(last + 0.5)
        area = tag(
            "rect.band" if shaded else "rect.clear",
            tag("title", label),
            x=left,
            y=TOP,
            width=right - left,
            height=HEIGHT - TOP - BOTTOM,
        )
        fits = right - left > 5.5 * len(label)
        return [area, tag("text.middle", label, x=(left + right) / 2, y=TOP - 8) if fits else None]

    def rule(self, x: float, label: str) -> list[Html]:
        place = self.x(x)
        side = "end" if place > self.width - 60 else "middle"
        return [
            tag("line.rule", x1=place, x2=place, y1=TOP, y2=HEIGHT - BOTTOM),
            tag(f"text.chosen.{side}", label, x=place, y=TOP - 8),
        ]

    def drawn(self, x_label: str, y_label: str, *marks: Content) -> Html:
        grid = [
            [tag("line.grid", x1=LEFT, x2=self.x.end, y1=y, y2=y), tag("text.end", text, x=LEFT - 6, y=y + 4)]
            for y, text in self.y.ticks(6)
        ]
        numbers = [
            tag("text.middle", text, x=x, y=HEIGHT - BOTTOM + 16)
            for x, text in self.x.ticks(self.width // 70, 1)
        ]
        labels = [
            tag("text.middle", x_label, x=(LEFT + self.x.end) / 2, y=HEIGHT - 6),
            tag("text.middle", y_label, x=-(self.y.start + TOP) / 2, y=12, transform="rotate(-90)"),
        ]
        box = f"0 0 {self.width} {HEIGHT}"
        name = {"aria-label": f"{y_label} against {x_label}"}
        return tag("svg", grid, numbers, labels, *marks, viewBox=box, role="img", **name)
