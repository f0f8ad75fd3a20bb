"""CPU time to build SMAP's tree and to adapt from statistics in memory, with every Gaussian seen.

    python benchmarks/smap_speed.py MODEL [GAUSSIANS]

MODEL's mixtures are split until it has at least GAUSSIANS (50,000).
"""

import os
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from robustam_cli.adaptation.smap import Smap
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.model.directory import load_model
from robustam_cli.training.mixtures import mix_up


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


model = load_model([Path(sys.argv[1])]).hmms
model = mix_up(model, -(-int(sys.argv[2] if sys.argv[2:] else 50_000) // model.states))
rng, statistics = np.random.default_rng(0), Statistics.zeros(model)
statistics.occupancy += rng.exponential(5, model.gaussians)
means = rng.normal(model.means, np.sqrt(model.variances))
statistics.sums += statistics.occupancy[:, None] * means
statistics.squares += statistics.occupancy[:, None] * (means**2 + model.variances)

method, building = timed(lambda: Smap().fitted(model))
adapting = np.median([timed(lambda: method.estimate(model, statistics))[1] for _ in range(9)])
print(f"{model.gaussians} Gaussians of {model.dims} dimensions: tree {building:.2f} s, SMAP {adapting:.3f} s")
