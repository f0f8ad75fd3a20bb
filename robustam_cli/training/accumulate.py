"""Embedded Baum-Welch: features, labels and a model give statistics."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import ARRAYS, Statistics, add_folds
from robustam_cli.kernels import core
from robustam_cli.passes.loop import run_pass
from robustam_cli.search.acoustics import Voices
from robustam_cli.search.forced import DEFAULT_BEAM, Beam, ForcedSearch

FOLDS = 5


class _Found(NamedTuple):
    posteriors: core.Posteriors
    frames: Array
    columns: Array | None = None

    @property
    def log_likelihood(self) -> float:
        return self.posteriors.log_likelihood


def accumulate(
    model: HmmSet,
    corpus: Corpus,
    beam: Beam = DEFAULT_BEAM,
    viterbi: bool = False,
    voices: Voices | None = None,
) -> Statistics:
    return accumulate_groups(model, corpus, [corpus.utterances], beam, viterbi, voices)[0]


def accumulate_groups(
    model: HmmSet,
    corpus: Corpus,
    groups: Sequence[Sequence[Utterance]],
    beam: Beam = DEFAULT_BEAM,
    viterbi: bool = False,
    voices: Voices | None = None,
) -> list[Statistics]:
    """Statistics for each group of the corpus's utterances, in one pass. The first notes what was skipped.

    Threads find posteriors, which are added in the corpus's order, so the sums cannot depend on the threads.
    With `voices`, each speaker's own acoustics find them, and the sums are of the features as those hear them.
    """
    if corpus.cluster and voices is None:
        group_of = {utterance: number for number, group in enumerate(groups) for utterance in group}
        work_of_shard = partial(_accumulate_shard, model, len(groups), beam, viterbi)
        return spread_pass(corpus, work_of_shard, lambda own: [group_of[corpus.utterances[p]] for p in own])
    results, tally = [Statistics.zeros(model) for _ in groups], Tally()
    later = {u: result for result, group in zip(results[1:], groups[1:], strict=True) for u in group}
    search = ForcedSearch(model, corpus, beam)

    def work(utterance: Utterance, features: Features) -> _Found:
        if voices is None:
            return _Found(search.posteriors(utterance, features, viterbi), features.frames)
        acoustics = voices(utterance)
        posteriors = search.using(acoustics).posteriors(utterance, features, viterbi)
        return _Found(posteriors, acoustics.heard(features).frames, acoustics.columns)

    if voices:
        corpus = corpus.subset(chain.from_iterable(corpus.by_speaker().values()))
    for utterance, _, found in run_pass(corpus, work, tally, "Accumulating"):
        add_posteriors(later.get(utterance, results[0]), model, found.frames, found.posteriors, found.columns)
    results[0].tally.skipped = tally.skipped
    return results


def spread_pass(
    corpus: Corpus,
    work: Callable[..., list[Statistics]],
    own: Callable[[Sequence[int]], object],
    whole_speakers: bool = False,
) -> list[Statistics]:
    """The statistics that `work` gives for each shard, added up. The arguments are those of `Spreader.spread`."""
    assert corpus.cluster
    folds = corpus.cluster.spread("pass", corpus, work, add_folds, own, whole_speakers)
    sum((fold.tally for fold in folds), Tally()).check(corpus.max_skipped)
    return folds


def _accumulate_shard(
    model: HmmSet, count: int, beam: Beam, viterbi: bool, shard: Corpus, numbers: Sequence[int]
) -> list[Statistics]:
    groups: list[list[Utterance]] = [[] for _ in range(count)]
    for utterance, number in zip(shard.utterances, numbers, strict=True):
        groups[number].append(utterance)
    return accumulate_groups(model, shard, groups, beam, viterbi)


def add_posteriors(
    statistics: Statistics,
    model: HmmSet,
    frames: Array,
    posteriors: core.Posteriors,
    columns: Array | None = None,
) -> None:
    """Frames that `Acoustics.heard` made need its `columns`."""
    arrays = {name: getattr(statistics, name) for name in ARRAYS}
    posteriors.add_to(frames, model.component_gaussians, **arrays, columns=columns)
    statistics.tally.count(len(frames), posteriors.log_likelihood)


def speaker_folds(corpus: Corpus, count: int = FOLDS) -> list[list[Utterance]]:
    """Folds that share no speaker, or no utterance if there is only one speaker."""
    parts = list(corpus.by_speaker().values())
    if len(parts) < 2:
        parts = [[utterance] for utterance in corpus.utterances]
    if len(parts) < 2:
        raise InputError("one utterance cannot be cross-validated. Choose another criterion.")
    return [[u for part in parts[fold::count] for u in part] for fold in range(min(count, len(parts)))]
