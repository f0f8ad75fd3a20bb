"""Time whole processes beside their peers, alternating, and check that their results agree.

    HTK_BIN=FOLDER KALDI_BIN=FOLDER python benchmarks/compare.py SHARED WORK [--repeats N] [JOB...]

SHARED holds corpora/, htk-pipeline/ and htk-reference/. WORK keeps WAV files and features between runs.
A job whose peer is absent is skipped. The last three jobs have no peer, and print tables of their own.
With KEEP_PEERS=1, a peer that has been timed in WORK is not run again, which saves minutes when tuning ours.
"""

import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from bench import NoPeer, parse_options
from beside_kaldi import BesideKaldi
from contests import Contest
from pipelines import Pipelines
from scaling import Scaling
from stages import Stages
from timing import Run, alternate, run

JOBS = {
    name.replace("_", "-"): (group, job)
    for group in (Stages, Pipelines, BesideKaldi)
    for name, job in vars(group).items()
    if not name.startswith("_")
}


def scoring(bench: Scaling) -> None:
    print(run([sys.executable, Path(__file__).with_name("gaussian_scoring.py"), bench.shared]).output, end="")


TABLES: dict[str, Callable[[Scaling], None]] = {
    "scoring": scoring,
    "scaling": lambda bench: bench.table("a training pass", "forced alignment"),
    "decoding-scaling": lambda bench: bench.table("bigram decoding"),
}


def rows(contests: Sequence[Contest], repeats: int, record: Path) -> Iterator[tuple[bool, str]]:
    """The contests of one job share their peer, whose run is kept in `record`."""
    ours = {f"{each.title} {cores}": partial(each.ours, cores) for each in contests for cores in (1, 2)}
    if os.environ.get("KEEP_PEERS") and record.exists():
        runs = alternate(ours, repeats) | {"peer": Run(*json.loads(record.read_text()))}
    else:
        runs = alternate({"peer": contests[0].theirs, **ours}, repeats)
        record.write_text(json.dumps(runs["peer"]))
    for contest in contests:
        peer, one, two = runs["peer"], runs[f"{contest.title} 1"], runs[f"{contest.title} 2"]
        agrees, result = contest.agreement(peer, two)
        cells = [contest.title, f"{contest.peer}, {peer.seconds:.1f} s"]
        cells += [f"{own.seconds:.2f} s, {peer.seconds / own.seconds:.1f}×" for own in (one, two)]
        cells += [f"{two.megabytes:.0f} MB (peer {peer.megabytes:.0f})", result]
        yield agrees, f"| {' | '.join(cells)} |"


def main() -> None:
    options = parse_options(__doc__, [*JOBS, *TABLES], repeats=5)
    if JOBS.keys() & options.jobs:
        print("| work | peer | one core | two cores | peak memory | result |\n" + "| --- " * 6 + "|")
    agreed = True
    for name in (name for name in options.jobs if name in JOBS):
        with suppress(NoPeer):
            group, job = JOBS[name]
            found = job(group(options.shared, options.work))
            contests = found if isinstance(found, list) else [found]
            for agrees, row in rows(contests, options.repeats, options.work / f"{name}.json"):
                agreed &= agrees
                print(row, flush=True)
    for table in (TABLES[name] for name in options.jobs if name in TABLES):
        print(flush=True)
        table(Scaling(options.shared, options.work))
    if not agreed:
        sys.exit("A result differs from its peer's by more than it may.")


if __name__ == "__main__":
    main()
