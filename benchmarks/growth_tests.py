"""Time the tests of an epoch of growth, on statistics drawn from a random model.

python benchmarks/growth_tests.py [STATES [GAUSSIANS]]
"""

import os
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from robustam_cli.features.kind import ParameterKind
from robustam_cli.growth.decisions import Rules, decide
from robustam_cli.growth.halving import GROUPS
from robustam_cli.growth.measures import MEASURES
from robustam_cli.hmm.growth import Growth
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics

DIMS = 39
FRAMES = 10  # of each Gaussian, in each group of speakers


def random_model(rng: np.random.Generator, states: int, size: int) -> HmmSet:
    """One state an HMM. A state's Gaussians lie about its own centre."""
    gaussians = np.arange(states * size)
    names = tuple(f"h{state}" for state in range(states))
    return HmmSet(
        kind=ParameterKind.parse("USER"),
        stream_widths=(DIMS,),
        means=rng.normal(0, 1, (states, DIMS)).repeat(size, 0) + rng.normal(0, 0.5, (len(gaussians), DIMS)),
        variances=rng.lognormal(0, 0.3, (len(gaussians), DIMS)),
        mean_ties=gaussians,
        variance_ties=gaussians,
        weights=np.full(len(gaussians), 1 / size),
        component_gaussians=gaussians,
        mixture_offsets=np.arange(states + 1) * size,
        stream_weights=np.ones((states, 1)),
        transitions=(np.array([[0, 1, 0], [0, 0.5, 0.5], [0, 0, 0]]),),
        hmm_names=names,
        hmm_states=tuple((state,) for state in range(states)),
        hmm_transitions=(0,) * states,
        logical={name: hmm for hmm, name in enumerate(names)},
    )


def drawn_statistics(rng: np.random.Generator, model: HmmSet) -> Statistics:
    statistics = Statistics.zeros(model)
    statistics.occupancy[:] = statistics.component_counts[:] = FRAMES
    means = rng.normal(model.means, np.sqrt(model.variances / FRAMES))
    statistics.sums[:] = FRAMES * means
    statistics.squares[:] = FRAMES * means**2 + model.variances * rng.chisquare(FRAMES - 1, means.shape)
    return statistics


def main(states: int = 3000, size: int = 16) -> None:
    rng = np.random.default_rng(0)
    model = random_model(rng, states, size)
    groups = [drawn_statistics(rng, model) for _ in range(GROUPS)]
    growth = Growth.start(np.full(states, float(GROUPS * FRAMES * size)))
    for measure in MEASURES:
        start = time.process_time()
        tested = decide(model, growth, groups, Rules(measure), jobs=1).tested
        print(
            f"{measure}: {len(tested)} states of {size} Gaussians in {time.process_time() - start:.1f} CPU-seconds"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
