"""The manual's plots: a logarithmic x axis, and SVG that is the same from run to run."""

from pathlib import Path
from typing import Any


def new_axes(x_label: str, y_label: str) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    return figure.add_subplot(xlabel=x_label, ylabel=y_label, xscale="log")


def save(axes: Any, path: Path) -> None:
    import matplotlib as mpl

    axes.figure.legend(loc="outside right upper")
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "robustam"}):
        axes.figure.savefig(path, metadata={"Date": None})
