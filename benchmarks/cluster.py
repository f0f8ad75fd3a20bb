"""What the largest model costs: the figures of docs/speed.md.

python benchmarks/cluster.py MODEL DATA DICT WORK

MODEL and DATA are those that recipes/speechocean762/run.sh leaves. It needs 13 GB in WORK while it runs.
"""

import argparse
import resource
import shutil
import sys
from pathlib import Path

from timing import Run, run

# A child's peak memory would count ours, so what needs memory runs in this script instead.
INPUTS = Path(__file__).with_name("cluster_inputs.py")


def measured(title: str, *arguments: object) -> Run:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = run([sys.executable, "-m", "robustam_cli", *arguments], cores=1)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    busy = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"| {title} | {result.seconds:.1f} s | {busy:.1f} s | {result.megabytes:.0f} MB |", flush=True)
    return result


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
    for name in ("model", "data", "dictionary", "work"):
        parser.add_argument(name, type=Path)
    given = vars(parser.parse_args())
    print("| step | time | processor time | peak memory |\n| --- | --- | --- | --- |")
    largest_model(**given)
