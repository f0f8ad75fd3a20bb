"""Draw compare_criteria.sh's table: word error rate against tied states, at each amount of data.

plot_criteria.py TABLE PICTURE
"""

import csv
import sys
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

MARKERS = {"mdl": "s", "pic": "*", "aic": "^", "cv": "D", "monophones": "x", "untied": "+"}


def main(table: Path, picture: Path) -> None:
    rows = list(csv.DictReader(table.read_text().splitlines(), delimiter="\t"))
    shares = sorted({row["speakers"] for row in rows}, key=int)
    figure = Figure(figsize=(3.6 * len(shares), 3.4), layout="constrained")
    for axes, share in zip(figure.subplots(1, len(shares), squeeze=False)[0], shares, strict=True):
        points = {
            row["model"]: (int(row["states"]), float(row["wer"])) for row in rows if row["speakers"] == share
        }
        sweep = sorted(point for name, point in points.items() if name.startswith("ml-"))
        axes.plot(*zip(*sweep, strict=True), ".-", color="grey", label="ml, by threshold")
        for name, marker in MARKERS.items():
            axes.plot(*points[name], marker, label=name, markersize=11 if marker == "*" else 6)
        axes.set(title=f"{share}% of the speakers", xlabel="states", xscale="log")
    figure.axes[0].set_ylabel("word error rate (%)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "robustam"}):
        figure.savefig(picture, metadata={"Date": None})


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
