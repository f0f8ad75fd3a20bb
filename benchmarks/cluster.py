"""How a pass grows with the data, and what the largest model costs: the figures of docs/clusters.md.

python benchmarks/cluster.py data|model MODEL DATA DICT WORK

MODEL and DATA are those that recipes/speechocean762/run.sh leaves. `model` needs 13 GB in WORK while it runs.
"""

import argparse
import resource
import shutil
import sys
from pathlib import Path

from timing import Run, run

INPUTS = Path(__file__).with_name(
    "cluster_inputs.py"
)  # A child's peak memory would count ours, so we stay small.


def measured(title: str, *arguments: object) -> Run:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = run([sys.executable, "-m", "robustam_cli", *arguments], cores=1)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    busy = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"| {title} | {result.seconds:.1f} s | {busy:.1f} s | {result.megabytes:.0f} MB |", flush=True)
    return result


def more_data(model: Path, data: Path, dictionary: Path, work: Path) -> None:
    if not (work / "tenfold/feats.scp").exists():
        run([sys.executable, INPUTS, "repeat", data, work / "tenfold"])
    call = "align-stats", "-H", model, "--dict", dictionary, "-o", work / "pass.acc", "--data"
    once, tenfold = measured("A pass", *call, data), measured("Ten times the data", *call, work / "tenfold")
    print(
        f"Time: {tenfold.seconds / once.seconds:.2f} times. Memory: {tenfold.megabytes / once.megabytes:.2f} times."
    )


def largest_model(model: Path, data: Path, dictionary: Path, work: Path) -> None:
    large, shards = ["-H", work / "large"], work / "shards"
    if not (work / "large/hmmdefs").exists():
        run([sys.executable, INPUTS, "enlarge", model, work / "large"])
    speech = "--data", data, "--dict", dictionary
    measured("Loading", "inspect", work / "large")
    measured("One shard's pass", "align-stats", *large, *speech, "-o", work / "large.acc")
    try:
        run([sys.executable, INPUTS, "copy", work / "large.acc", shards])
        measured("Summing 100", "sum-stats", *large, *sorted(shards.iterdir()), "-o", work / "sum.acc")
    finally:
        shutil.rmtree(shards, ignore_errors=True)
    measured("Updating", "update", *large, work / "sum.acc", "-o", work / "updated")
    print(f"An accumulator has {(work / 'sum.acc').stat().st_size / 1e6:.0f} MB.")
    print(run([sys.executable, INPUTS, "add", work / "large", work / "result"], cores=1).output.strip())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["data", "model"])
    for name in ("model", "data", "dictionary", "work"):
        parser.add_argument(name, type=Path)
    given = vars(parser.parse_args())
    print("| step | time | processor time | peak memory |\n| --- | --- | --- | --- |")
    {"data": more_data, "model": largest_model}[given.pop("what")](**given)
