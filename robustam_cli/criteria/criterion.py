"""What every criterion answers: is this data better described by two Gaussians than by one?"""

from dataclasses import dataclass
from typing import ClassVar

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian, Moments


@dataclass(frozen=True)
class Criterion:
    """Moments are [..., folds], with one fold unless the criterion needs more. A prior is [folds, dims].

    The fields of a subclass are its options on the command line.
    """

    name: ClassVar[str]
    needs_folds: ClassVar[bool] = False
    merges_leaves: ClassVar[bool] = False
    scores_transitions: ClassVar[bool] = False

    min_occupancy: float = 10.0  # frames on each side of a split

    def fitted(self, model: HmmSet, occupancy: Array) -> "Criterion":
        """This criterion with whatever it sets from the data filled in."""
        return self

    def fitted_for_trees(self, model: HmmSet, occupancy: Array) -> "Criterion":
        return self.fitted(model, occupancy)

    @property
    def frame_weight(self) -> float:
        """What one frame counts for in a score."""
        return 1.0

    @property
    def prior_frames(self) -> float:
        """The frames that a prior is worth in an estimate; 0 for maximum likelihood."""
        return 0.0

    def frames_of(self, prior: Gaussian) -> float:
        """The same, for the prior that one node was handed."""
        return self.prior_frames

    def log_weights(self, counts: Array) -> Array | None:
        """If the criterion scores a mixture's weights: that score, for Gaussians with `counts` [..., 2] frames."""
        return None

    def score(self, node: Moments, prior: Gaussian, floor: Array) -> Array:
        """How well one Gaussian describes the node; higher is better."""
        return node.sum(axis=-2).best_log_likelihood(floor)

    def cost(self, root: Moments, choices: int) -> float:
        """What a split, chosen among `choices`, must gain."""
        raise NotImplementedError

    def hand_down(self, node: Moments, prior: Gaussian, floor: Array) -> Gaussian:
        """The prior of the node's children."""
        return node.posterior(prior, self.prior_frames, floor)

    def hand_down_from_root(self, root: Moments, prior: Gaussian, floor: Array) -> Gaussian:
        """Likewise, where `prior` is the Gaussian of all the data."""
        return self.hand_down(root, prior, floor)

    def gain(self, node: Moments, yes: Moments, no: Moments, prior: Gaussian, floor: Array) -> Array:
        """For each candidate split. `prior` is what the node hands down."""
        return self.score(yes, prior, floor) + self.score(no, prior, floor) - self.score(node, prior, floor)
