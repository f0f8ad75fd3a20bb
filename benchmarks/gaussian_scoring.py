"""Time Gaussian scoring on one core, beside a matrix product in NumPy and the core's peak.

    python benchmarks/gaussian_scoring.py SHARED

The model is HTK's for speechocean762, and every state is scored on frames drawn from it. A Gaussian costs
either side two multiply-adds a dimension. The peak is measured by peak.cpp, which needs `c++`.
"""

import os
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.kernels import core, use_vector_path

FRAMES = 400  # a typical utterance
FLAGS = {
    "baseline": ["-DLANES=4"],
    "avx2": ["-DLANES=8", "-mavx2", "-mfma"],
    "avx512": ["-DLANES=16", "-mavx512f", "-mfma"],
}


class MatrixProduct:
    """[x², x, 1] times one matrix gives the log of every weighted density."""

    def __init__(self, model: HmmSet) -> None:
        gaussians = model.component_gaussians
        means, precisions = model.means[gaussians], 1 / model.variances[gaussians]
        constants = np.log(model.weights) - (model.gconsts[gaussians] + (means**2 * precisions).sum(1)) / 2
        self.matrix = np.column_stack([-precisions / 2, means * precisions, constants]).astype(np.float32)
        self.offsets = model.mixture_offsets[:-1]
        self.sums = np.empty((len(gaussians), FRAMES), np.float32)

    def gaussians(self, frames: Array) -> Array:
        terms = np.hstack([frames**2, frames, np.ones_like(frames[:, :1])])
        return np.matmul(self.matrix, terms.T, out=self.sums)

    def states(self, frames: Array) -> Array:
        sums = self.gaussians(frames).reshape(len(self.offsets), -1, len(frames))
        top = sums.max(axis=1)
        return (top + np.log(np.exp(np.maximum(sums - top[:, None], -80)).sum(axis=1))).T


def peak(path: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder) / "peak", Path(__file__).with_name("peak.cpp")
        subprocess.run(["c++", "-O2", "-ffp-contract=fast", *FLAGS[path], source, "-o", program], check=True)
        return float(subprocess.run([program], check=True, capture_output=True).stdout.split()[0])


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1]) / "htk-reference" / "speechocean762"
    model, rng = read_mmfs([folder / "macros", folder / "hmmdefs"]), np.random.default_rng(0)
    drawn = rng.integers(model.gaussians, size=FRAMES)
    frames = rng.normal(model.means[drawn], np.sqrt(model.variances[drawn])).astype(np.float32)
    scorer, product, states = Scorer(model), MatrixProduct(model), np.arange(model.states, dtype=np.int32)
    work = 2 * model.dims * len(model.weights) * FRAMES

    def row(title: str, score: object, limit: float) -> None:
        seconds = min(timeit.repeat(score, number=1, repeat=100))
        print(f"| {title} | {1000 * seconds:.2f} ms | {limit / 1e9:.1f} | {work / seconds / limit:.0%} |")

    print(f"| scoring {FRAMES} frames | time | peak, 10⁹ multiply-adds a second | share of the peak |")
    print("| --- " * 4 + "|")
    for path in core.vector_paths():
        use_vector_path(path)
        if not np.allclose(scorer.log_densities(frames, states), product.states(frames), atol=0.01):
            sys.exit(f"The {path} path and NumPy give different scores.")
        limit = peak(path)
        row(f"ours, {path}", lambda: scorer.mixtures.score_blocks(frames, states), limit)
    row("NumPy, the product alone", lambda: product.gaussians(frames), limit)
    row("NumPy, with each state's log-sum, as ours", lambda: product.states(frames), limit)


if __name__ == "__main__":
    main()
