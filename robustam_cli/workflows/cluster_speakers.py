"""From a data directory to one for each cluster of its speakers."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import together
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.directory import DataDirectory, subset_data
from robustam_cli.corpus.io.speakers import read_sexes
from robustam_cli.corpus.tally import Tally
from robustam_cli.growth.speakers import Means, k_means, k_means_by_sex, squared_distances, state_classes
from robustam_cli.hmm.moments import Gaussian, Moments, state_moments, variance_floor
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Runner
from robustam_cli.workflows.data_files import DataFiles

ASSIGNED = "assigned"


class Plan(NamedTuple):
    clusters: int
    assign: Path | None = None
    sexes: Path | None = None  # a spk2gender file
    as_published: bool = False


class Cluster(NamedTuple):
    data: Path
    speakers: list[str]
    utterances: int


class _Speakers(NamedTuple):
    speakers: list[str]
    means: Means
    common: Gaussian  # [classes]
    tally: Tally


def cluster_speakers(
    model: Model, files: DataFiles, plan: Plan, output: Path, runner: Runner
) -> tuple[list[Cluster], list[Cluster], Tally]:
    """Write `output/1` to `output/count`, and under `output/assigned` the speakers of `assign` nearest to each."""
    assert files.data
    count, assign, sexes = plan.clusters, plan.assign, read_sexes(plan.sexes) if plan.sexes else None
    supervectors = Means.plain_supervectors if plan.as_published else Means.supervectors
    _check_output(output, count)
    speech, others = files.pass_of(model), replace(files, data=assign).pass_of(model) if assign else None
    corpus = speech.corpus
    if (speakers := len(corpus.by_speaker())) < count:
        raise InputError(f"has {speakers} speakers, too few for {count} clusters. Lower -k.", files.data)
    if sexes is not None:
        _check_sexes(list(corpus.by_speaker()), sexes, plan)
    found = _speaker_means(speech, runner)
    if len(found.speakers) < count:
        raise InputError(f"only {len(found.speakers)} speakers could be aligned. Lower -k.", files.data)
    points = supervectors(found.means, found.common)
    if sexes:
        _check_sexes(found.speakers, sexes, plan)
        clusters, centres = k_means_by_sex(
            points, np.array([sexes[name] == "m" for name in found.speakers]), count
        )
    else:
        clusters, centres = k_means(points, count)
    assigned = []
    with together(output):
        if assign and others:
            also = _speaker_means(others, runner)
            nearest = squared_distances(supervectors(also.means, found.common), centres).argmin(axis=1)
            assigned = _write(assign, others.corpus, also.speakers, nearest, output / ASSIGNED)
        return _write(files.data, corpus, found.speakers, clusters, output), assigned, found.tally


def _check_sexes(speakers: Sequence[str], sexes: dict[str, str], plan: Plan) -> None:
    if missing := [name for name in speakers if name not in sexes]:
        raise InputError(f"does not give the sex of {listing(missing)}. Add them.", plan.sexes)
    for sex, wanted in (("male", (plan.clusters + 1) // 2), ("female", plan.clusters // 2)):
        if (found := sum(sexes[name] == sex[0] for name in speakers)) < wanted:
            raise InputError(
                f"leaves {found} {sex} speakers for {wanted} {sex} clusters. Lower -k, or leave out --spk2gender.",
                plan.sexes,
            )


def _check_output(output: Path, count: int) -> None:
    """Clusters of an earlier run must not be taken for this one's."""
    found = [path for path in output.glob("[0-9]*") if path.name.isdigit() and int(path.name) > count]
    if stale := sorted(str(path.relative_to(output)) for path in [*found, *output.glob(ASSIGNED)]):
        raise InputError(
            f"holds {listing(stale)} from another run. Remove it, or choose another output.", output
        )


def _speaker_means(speech: Pass, runner: Runner) -> _Speakers:
    """One pass, which holds the full statistics of only one speaker at a time."""
    model, groups, tally = speech.model.hmms, speech.corpus.by_speaker(), Tally()
    classes, names, counts, sums = state_classes(model), [], [], []
    everyone = Moments(np.zeros((classes.max() + 1, 1 + 2 * model.dims)))
    for name, (_, statistics) in zip(groups, runner.run(speech.grouped(groups.values())), strict=True):
        tally += statistics.tally
        if not statistics.tally.utterances:
            continue
        moments = Moments(sum_by(classes, state_moments(model, statistics).values, len(everyone.count)))
        everyone += moments
        names.append(name)
        counts.append(moments.count.astype(np.float32))
        sums.append(moments.sums.astype(np.float32))
    tally.warn().check(speech.corpus.max_skipped)
    mean, variance = everyone.estimate(variance_floor(model))
    variance[everyone.count < 2] = np.inf  # A class that these speakers lack says nothing of others.
    return _Speakers(names, Means(np.array(counts), np.array(sums)), Gaussian(mean, variance), tally)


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
