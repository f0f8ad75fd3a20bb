"""The tables and the plot of interpolate.sh, from the scores that it leaves in WORK."""

import json
import sys
from pathlib import Path
from statistics import mean

TARGETS = {"children": "children", "adults": "adults", "an4": "AN4"}
METHODS = {
    "pooled": "pooled",
    "weighted": "data weighting, automatic",
    "equal": "GMM interpolation, equal",
    "auto": "GMM interpolation, automatic",
    "phone": "… weights per phone",
    "speaker": "… weights per speaker",
    "map": "MAP",
}
SUPERVISION = {
    "seed": "the tenth alone",
    "round1": "`--rounds 1`",
    "round2": "`--rounds 2`",
    "dropped": "`--rounds 2 --drop-worst 20`",
    "full": "all transcribed",
}
SWEPT = {"data": "data weighting", "gmm": "GMM interpolation"}
STEPS = ("0.2,0.8", "0.5,0.5", "0.8,0.2")


def read(folder: Path, name: str) -> dict:
    return json.loads((folder / f"{name}.json").read_text())


def cell(folder: Path, name: str) -> str:
    """The error rate and its interval, starred if it differs significantly from the table's first row."""
    if not (path := folder / f"{name}.json").exists() or not path.stat().st_size:
        return ""
    score = read(folder, name)
    star = "\\*" * score["against"]["significant"]
    return "{:.1f}{} ({:.1f}–{:.1f})".format(score["wer"], star, *score["interval"])


def table(head: list[str], rows: list[list[str]]) -> None:
    print(*(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows)), "", sep="\n")


def methods(work: Path) -> None:
    rows = []
    for name, title in METHODS.items():
        cells = [cell(work / target, name) for target in TARGETS]
        scores = [read(work / target, name) for target in TARGETS] if all(cells) else []
        changes = [100 * (score["wer"] / score["against"]["wer"] - 1) for score in scores]
        rows.append([title, *cells, f"{mean(changes):+.1f}%" if changes else ""])
    table(["model", *TARGETS.values(), "mean relative change"], rows)


def weights(work: Path) -> None:
    rows = []
    for target, title in TARGETS.items():
        if not (work / target / "decoded.weights").exists():
            continue
        pairs = zip(
            *(read(work / target, f"{name}.weights")["weights"] for name in ("auto", "decoded")), strict=True
        )
        rows.append([title, *(f"{true:.3f} / {decoded:.3f}" for true, decoded in pairs)])
    table(["target", "children", "women", "men", "AN4"], rows)


def plot(folder: Path, output: Path) -> None:
    from matplotlib.figure import Figure

    true, decoded = (read(folder, f"two-{name}.weights")["weights"][0] for name in ("true", "decoded"))
    axes = Figure(figsize=(6, 3.6), layout="constrained").subplots()
    for method, title in SWEPT.items():
        names = {float(step.split(",")[0]): f"{method}-{step}" for step in STEPS}
        names |= {0.0: "0,1", 1.0: "1,0", true: f"{method}-two-true.weights"}
        rates = {weight: read(folder, f"sweep-{names[weight]}")["wer"] for weight in sorted(names)}
        axes.plot(rates.keys(), rates.values(), marker="o", label=title)
        print(f"{title}:", ", ".join(f"{rate:.1f} at {weight:.3f}" for weight, rate in rates.items()))
    axes.axvline(true, color="black", linestyle="--", label=f"automatic, from transcripts ({true:.3f})")
    axes.axvline(decoded, color="grey", linestyle=":", label=f"automatic, from hypotheses ({decoded:.3f})")
    axes.set(xlabel="weight of AN4, against speechocean762", ylabel="WER on AN4's test set (%)")
    axes.legend(frameon=False)
    axes.figure.savefig(output, dpi=110)


def main(work: Path) -> None:
    weights(work)
    methods(work)
    rows = [
        [title, *(cell(work / f"{corpus}-tenth", name) for corpus in ("an4", "so762"))]
        for name, title in SUPERVISION.items()
    ]
    table(["training", "AN4", "speechocean762"], rows)
    try:
        plot(work / "an4", work / "interpolation.png")
    except ImportError:
        print("The plot needs matplotlib: pip install matplotlib.", file=sys.stderr)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
