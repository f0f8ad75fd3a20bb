"""Embedded Baum-Welch: features, labels and a model give statistics."""

from collections.abc import Sequence
from functools import partial

from robustam_cli.errors import InputError
from robustam_cli.kernels import core
from robustam_cli.model.arrays import Array
from robustam_cli.model.corpus import Corpus
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.statistics import ARRAYS, Statistics
from robustam_cli.model.tally import Tally
from robustam_cli.model.utterance import Utterance
from robustam_cli.search.forced import DEFAULT_BEAM, Beam, ForcedSearch
from robustam_cli.search.passes import run_pass

FOLDS = 5


def accumulate(model: HmmSet, corpus: Corpus, beam: Beam = DEFAULT_BEAM, viterbi: bool = False) -> Statistics:
    return accumulate_groups(model, corpus, [corpus.utterances], beam, viterbi)[0]


def accumulate_groups(
    model: HmmSet,
    corpus: Corpus,
    groups: Sequence[Sequence[Utterance]],
    beam: Beam = DEFAULT_BEAM,
    viterbi: bool = False,
) -> list[Statistics]:
    """Statistics for each group of the corpus's utterances, in one pass. The first notes what was skipped.

    Threads find posteriors, which are added in the corpus's order, so the sums cannot depend on the threads.
    """
    results, tally = [Statistics.zeros(model) for _ in groups], Tally()
    result_of = {
        utterance: result for result, group in zip(results, groups, strict=True) for utterance in group
    }
    work = partial(ForcedSearch(model, corpus, beam).posteriors, viterbi=viterbi)
    for utterance, features, posteriors in run_pass(corpus, work, tally, "Accumulating"):
        add_posteriors(result_of[utterance], model, features.frames, posteriors)
    results[0].tally.skipped = tally.skipped
    return results


def add_posteriors(statistics: Statistics, model: HmmSet, frames: Array, posteriors: core.Posteriors) -> None:
    posteriors.add_to(frames, model.component_gaussians, *(getattr(statistics, name) for name in ARRAYS))
    statistics.tally.count(len(frames), posteriors.log_likelihood)


def speaker_folds(corpus: Corpus, count: int = FOLDS) -> list[list[Utterance]]:
    """Folds that share no speaker, or no utterance if there is only one speaker."""
    parts = list(corpus.by_speaker().values())
    if len(parts) < 2:
        parts = [[utterance] for utterance in corpus.utterances]
    if len(parts) < 2:
        raise InputError("one utterance cannot be cross-validated. Choose another criterion.")
    return [[u for part in parts[fold::count] for u in part] for fold in range(min(count, len(parts)))]
