"""From a data directory to one for each cluster of its speakers."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.base.errors import InputError, listing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.directory import DataDirectory, subset_data
from robustam_cli.corpus.tally import Tally
from robustam_cli.growth.speakers import Means, k_means, squared_distances, state_classes
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian, Moments, state_moments, variance_floor
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.model.directory import Model
from robustam_cli.passes.loop import run_pass
from robustam_cli.search.forced import ForcedSearch
from robustam_cli.training.accumulate import add_posteriors
from robustam_cli.workflows.data_files import DataFiles, with_triphones

ASSIGNED = "assigned"


class Cluster(NamedTuple):
    data: Path
    speakers: list[str]
    utterances: int


class _Heard(NamedTuple):
    speakers: list[str]
    means: Means
    common: Gaussian  # [classes]
    tally: Tally


def cluster_speakers(
    model: Model, sources: DataFiles, count: int, output: Path, assign: Path | None = None
) -> tuple[list[Cluster], list[Cluster], Tally]:
    """Write `output/1` to `output/count`, and under `output/assigned` the speakers of `assign` nearest to each."""
    assert sources.data
    _check_output(output, count, [sources.data, *([assign] if assign else [])])
    model = with_triphones(model, sources.lexicon)
    corpus = sources.for_model(model)[1]
    others = replace(sources, data=assign).for_model(model)[1] if assign else None
    if (speakers := len(corpus.by_speaker())) < count:
        raise InputError(f"has {speakers} speakers, too few for {count} clusters. Lower -k.", sources.data)
    heard = _hear(model.hmms, corpus)
    if len(heard.speakers) < count:
        raise InputError(f"only {len(heard.speakers)} speakers could be aligned. Lower -k.", sources.data)
    clusters, centres = k_means(heard.means.supervectors(heard.common), count)
    assigned = []
    if assign and others:
        also = _hear(model.hmms, others)
        nearest = squared_distances(also.means.supervectors(heard.common), centres).argmin(axis=1)
        assigned = _write(assign, others, also.speakers, nearest, output / ASSIGNED)
    return _write(sources.data, corpus, heard.speakers, clusters, output), assigned, heard.tally


def _check_output(output: Path, count: int, inputs: Sequence[Path]) -> None:
    """Clusters of an earlier run must not be taken for this one's."""
    if output.is_file():
        raise InputError("is a file, not a folder. Choose another output.", output)
    if any(output.resolve() in data.resolve().parents and data.resolve().name.isdigit() for data in inputs):
        raise InputError("holds the data that is to be clustered. Choose another output.", output)
    found = [path for path in output.glob("[0-9]*") if path.name.isdigit() and int(path.name) > count]
    if stale := sorted(str(path.relative_to(output)) for path in [*found, *output.glob(ASSIGNED)]):
        raise InputError(
            f"holds {listing(stale)} from another run. Remove it, or choose another output.", output
        )


def _hear(model: HmmSet, corpus: Corpus) -> _Heard:
    """One pass, which holds the full statistics of only one speaker at a time."""
    groups, classes = corpus.by_speaker(), state_classes(model)
    speaker_of = {utterance: name for name, own in groups.items() for utterance in own}
    search, tally = ForcedSearch(model, corpus), Tally()
    results = run_pass(corpus.subset(chain(*groups.values())), search.posteriors, tally, "Accumulating")
    names, counts, sums = [], [], []
    everyone = Moments(np.zeros((classes.max() + 1, 1 + 2 * model.dims)))
    for name, own in groupby(results, key=lambda result: speaker_of[result[0]]):
        statistics = Statistics.zeros(model)
        for _, features, posteriors in own:
            add_posteriors(statistics, model, features.frames, posteriors)
        moments = Moments(sum_by(classes, state_moments(model, statistics).values, len(everyone.count)))
        everyone += moments
        names.append(name)
        counts.append(moments.count.astype(np.float32))
        sums.append(moments.sums.astype(np.float32))
    mean, variance = everyone.estimate(variance_floor(model))
    variance[everyone.count < 2] = np.inf  # A class that these speakers lack says nothing of others.
    return _Heard(names, Means(np.array(counts), np.array(sums)), Gaussian(mean, variance), tally)


def _write(
    data: Path, corpus: Corpus, speakers: Sequence[str], clusters: Array, output: Path
) -> list[Cluster]:
    groups, written = corpus.by_speaker(), []
    for cluster in np.unique(clusters):
        members = [speakers[speaker] for speaker in np.flatnonzero(clusters == cluster).tolist()]
        speaker_of = {utterance.name: name for name in members for utterance in groups[name]}
        folder = subset_data(DataDirectory(data), speaker_of, output / str(cluster + 1), speaker_of).folder
        written.append(Cluster(folder, members, len(speaker_of)))
    return written
