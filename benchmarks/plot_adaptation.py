"""Draw word error rate against the amount of adaptation speech, as in Shinoda's Figure 3.

python benchmarks/plot_adaptation.py WORK/adapt/supervised.tsv adaptation.svg
"""

import csv
import sys
from pathlib import Path

from plotting import new_axes, save

with Path(sys.argv[1]).open() as table:
    rows = list(csv.DictReader(table, delimiter="\t"))
curves: dict[str, dict[int, float]] = {}
for row in rows:
    curves.setdefault(row["method"], {})[int(row["utterances"])] = float(row["wer"])
unadapted = curves.pop("none")[0]

axes = new_axes("transcribed utterances of the speaker", "word error rate (%)")
axes.axhline(unadapted, color="black", linestyle=":", label="none")
for (method, points), marker in zip(curves.items(), "xv^<>sDo" * 2, strict=False):
    axes.plot(
        list(points), list(points.values()), marker=marker, label=method, linewidth=1 + (method == "auto")
    )
sizes = sorted({size for points in curves.values() for size in points})
axes.set_xticks(sizes, map(str, sizes))
axes.minorticks_off()
save(axes, Path(sys.argv[2]))
