"""Linear transforms of means, variances or features."""

from dataclasses import dataclass

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.gaussian_tree import gaussian_streams
from robustam_cli.hmm.hmmset import HmmSet

MEANS, VARIANCES, COVARIANCES, FEATURES = KINDS = ("MLLRMEAN", "MLLRVAR", "MLLRCOV", "CMLLR")


@dataclass(frozen=True, eq=False)
class Transform:
    """x ↦ Ax + b, with an [A b] for each class of Gaussians. No matrix mixes streams."""

    kind: str
    matrices: Array  # [matrices, dims, dims + 1]
    assignment: Array  # [gaussians] the matrix of each

    @classmethod
    def identity(cls, kind: str, model: HmmSet) -> "Transform":
        return cls(kind, np.eye(model.dims, model.dims + 1)[None], np.zeros(model.gaussians, int))

    @classmethod
    def of_nodes(cls, kind: str, matrices: Array, nodes: Array) -> "Transform":
        """Each Gaussian takes the matrix of its node, or none if that is -1."""
        used, assignment = np.unique(nodes, return_inverse=True)
        identity = np.eye(*matrices.shape[1:])
        return cls(kind, np.where(used[:, None, None] < 0, identity, matrices[used]), assignment)

    def of_rows(self, rows: Array) -> Array:
        """[gaussians, dims]: each Gaussian's row under its own matrix."""
        result = np.empty(rows.shape)
        for index, matrix in enumerate(self.matrices):
            members = np.flatnonzero(self.assignment == index)
            result[members] = rows[members] @ matrix[:, :-1].T + matrix[:, -1]
        return result

    def of_frames(self, frames: Array) -> Array:
        """[frames, matrices * dims] float32: the frames under each matrix, side by side."""
        rows = self.matrices.reshape(-1, self.matrices.shape[-1]).astype(np.float32)
        return frames @ rows[:, :-1].T + rows[:, -1]

    def log_determinants(self, model: HmmSet) -> Array:
        """[gaussians]: log |A|, over the columns of each Gaussian's stream."""
        squares = self.matrices[:, :, :-1]
        by_stream = [np.linalg.slogdet(squares[:, own][:, :, own])[1] for own in model.stream_masks]
        return np.array(by_stream)[gaussian_streams(model), self.assignment]

    def after(self, first: "Transform") -> "Transform":
        pairs, assignment = np.unique([self.assignment, first.assignment], axis=1, return_inverse=True)
        outer, inner = self.matrices[pairs[0]], first.matrices[pairs[1]]
        matrices = outer[:, :, :-1] @ inner
        matrices[:, :, -1] += outer[:, :, -1]
        return Transform(self.kind, matrices, assignment.ravel())
