"""Accumulators as sources. `weights` is what --weights takes; with none, every source counts in full."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator import Accumulator, read_accumulator, sum_accumulators
from robustam_cli.hmm.io.weights import load_weights
from robustam_cli.hmm.statistics import Statistics, total
from robustam_cli.interpolation.data_weighting import weighted


def weighted_parts(paths: Sequence[Path], model: HmmSet, weights: str | None) -> list[Statistics]:
    given = None if weights is None else load_weights(weights, len(paths), "accumulator")
    parts = [read_accumulator(path, model).statistics for path in paths]
    return weighted(model, parts, given) if given else parts


def weighted_sum(
    paths: Sequence[Path], model: HmmSet, weights: str | None, partial: bool = False
) -> Accumulator:
    """Unless the sum is `partial`, no shard may be missing."""
    whole = sum_accumulators(paths, model)
    whole.check_shards(not partial)
    return (
        whole if weights is None else replace(whole, statistics=total(weighted_parts(paths, model, weights)))
    )


def with_moments(summed: Accumulator, path: Path) -> Statistics:
    if not {"m", "v"} <= set(summed.flags):
        raise InputError("lacks the statistics of means or variances. Make it with all update flags.", path)
    return summed.statistics
