"""The cost of each step of interp-weights, in CPU seconds for an hour of speech.

python benchmarks/interpolation_speed.py DATA DICT MODEL_1 MODEL_2 ...
"""

import os
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the program does

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.tally import Tally
from robustam_cli.interpolation.em import fit_weights
from robustam_cli.interpolation.evidence import SourceScorer
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.forced import ForcedSearch
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.interpolate import equal_union, load_sources

HOUR = 360_000  # frames


class Metered(Acoustics):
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
    speech = DataFiles(data=data, dictionary=dictionary, jobs=1)
    guide, corpus = speech.for_model(equal_union(first, models, speech.lexicon))
    sources, tally = [Metered(model) for model in models], Tally()
    start = time.process_time()
    evidence = SourceScorer(guide.hmms, sources, ForcedSearch(guide.hmms, corpus)).evidence(corpus, tally)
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
