"""Time whole processes beside their peers, alternating, and check that their results agree.

    HTK_BIN=FOLDER python benchmarks/compare.py SHARED WORK [--repeats N] [JOB...]

SHARED holds corpora/, htk-pipeline/ and htk-reference/. WORK keeps WAV files between runs.
"""

import sys
from collections.abc import Iterator, Sequence
from functools import partial

from bench import htk_folder, parse_options
from contests import Contest
from pipelines import Pipelines
from stages import Stages
from timing import alternate

JOBS = {
    name.replace("_", "-"): (group, job)
    for group in (Stages, Pipelines)
    for name, job in vars(group).items()
    if not name.startswith("_")
}


def rows(contests: Sequence[Contest], repeats: int) -> Iterator[tuple[bool, str]]:
    """The contests of one job share their peer."""
    ours = {f"{each.title} {cores}": partial(each.ours, cores) for each in contests for cores in (1, 2)}
    runs = alternate({"peer": contests[0].theirs, **ours}, repeats)
    for contest in contests:
        peer, one, two = runs["peer"], runs[f"{contest.title} 1"], runs[f"{contest.title} 2"]
        agrees, result = contest.agreement(peer, two)
        cells = [contest.title, f"{contest.peer}, {peer.seconds:.1f} s"]
        cells += [f"{own.seconds:.2f} s, {peer.seconds / own.seconds:.1f}×" for own in (one, two)]
        cells += [f"{two.megabytes:.0f} MB (peer {peer.megabytes:.0f})", result]
        yield agrees, f"| {' | '.join(cells)} |"


def main() -> None:
    options = parse_options(__doc__, list(JOBS), repeats=3)
    htk_folder()
    print("| work | peer | one core | two cores | peak memory | result |\n" + "| --- " * 6 + "|")
    agreed = True
    for name in options.jobs:
        group, job = JOBS[name]
        contests = job(group(options.shared, options.work))
        for agrees, row in rows(contests if isinstance(contests, list) else [contests], options.repeats):
            agreed &= agrees
            print(row, flush=True)
    if not agreed:
        sys.exit("A result differs from its peer's by more than it may.")


if __name__ == "__main__":
    main()
