"""The cost of each step of interp-weights, in CPU seconds for an hour of speech.

python benchmarks/interpolation_speed.py DATA DICT MODEL_1 MODEL_2 ...
"""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the program does

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.source_weights import Weights
from robustam_cli.interpolation.em import fit_weights
from robustam_cli.interpolation.evidence import gather_evidence
from robustam_cli.interpolation.union import interpolate
from robustam_cli.passes.runner import Runner
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.interpolate import load_sources

HOUR = 360_000  # frames


class Metered(Scorer):
    """Counts the densities that it is asked for, and their time."""

    densities, seconds = 0, 0.0

    def log_densities(self, frames: Array, states: Array) -> Array:
        start = time.process_time()
        scores = super().log_densities(frames, states)
        self.densities += scores.size
        self.seconds += time.process_time() - start
        return scores


def main(data: Path, dictionary: Path, *paths: Path) -> None:
    first, models = load_sources(paths)
    guide = replace(first, hmms=interpolate(models, Weights.equal(len(models))).hmms)
    speech, sources = DataFiles(data=data, dictionary=dictionary).pass_of(guide), [*map(Metered, models)]
    start = time.process_time()
    evidence, tally = gather_evidence(speech, sources, Runner(1))
    aligned = time.process_time()
    fit = fit_weights(evidence.log_densities)
    em, scoring = time.process_time() - aligned, sum(source.seconds for source in sources)
    print(f"{tally.frames / HOUR:.2f} hours, {len(models)} models")
    print("densities for each frame, by model:", *(source.densities / tally.frames for source in sources))
    steps = {"reading and aligning": aligned - start - scoring, "scoring": scoring}
    for step, seconds in (steps | {f"EM, {len(fit.history)} iterations": em}).items():
        print(f"{step}: {seconds * HOUR / tally.frames:.2f} s an hour")


if __name__ == "__main__":
    if len(sys.argv) < 5:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
