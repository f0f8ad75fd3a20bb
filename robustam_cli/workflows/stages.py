"""The single stages of training, on stored models. Commands call them one at a time, and `train` in a row."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError, listing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.features.reader import FeatureReader
from robustam_cli.hmm.context import Context, has_context
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator import is_accumulator
from robustam_cli.hmm.io.hmmlist import read_hmm_list
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.occupancies import read_occupancies
from robustam_cli.hmm.moments import Moments, implied_state_moments, state_moments
from robustam_cli.hmm.statistics import Statistics, total
from robustam_cli.hmm.trees import Question
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.model.directory import Model
from robustam_cli.search.forced import Beam
from robustam_cli.training.accumulate import accumulate, accumulate_groups, speaker_folds
from robustam_cli.training.flat_start import default_prototype, flat_start, global_gaussian
from robustam_cli.training.mixtures import mix_up
from robustam_cli.training.reestimate import Gather
from robustam_cli.training.sizing import MOST_GAUSSIANS, resize, size_mixtures
from robustam_cli.tying.clone import clone
from robustam_cli.tying.phone_classes import derive_questions
from robustam_cli.tying.tie import tie_states
from robustam_cli.workflows.adapt_request import Adaptation
from robustam_cli.workflows.contexts import completed, crosses_words, declaration, with_triphones
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.source_statistics import weighted_parts, weighted_sum

log = logging.getLogger(__name__)

TRAINING_BEAM = Beam(130, least_posterior=0.005)  # Less pruning finds models no better, more slowly.


def initial_model(sources: DataFiles, phone_list: Path | None, proto: Path | None) -> tuple[Model, Tally]:
    phones = [
        *(read_hmm_list(phone_list) if phone_list else ()),
        *(sources.lexicon.phones if sources.lexicon else ()),
    ]
    prototype, config = read_mmfs([proto]) if proto else None, sources.config()
    reader = FeatureReader(config, prototype.kind, prototype.dims) if prototype else FeatureReader(config)
    return flat_model(sources.corpus(reader, labelled=False), config, phones, prototype)


def flat_model(
    corpus: Corpus, config: Config, phones: Sequence[str], prototype: HmmSet | None = None
) -> tuple[Model, Tally]:
    gaussian, kind, tally = global_gaussian(corpus)
    hmms = flat_start(prototype or default_prototype(kind, len(gaussian.mean)), phones, gaussian)
    return Model(hmms, config), tally


def gather_statistics(
    model: Model,
    sources: DataFiles,
    beam: Beam,
    viterbi: bool = False,
    adaptation: Adaptation | None = None,
) -> Statistics:
    """Statistics on the model's own indices, even where its trees had to supply further triphones."""
    covered, corpus = sources.for_model(with_triphones(model, sources.lexicon))
    voices = adaptation.voices(covered.hmms, corpus) if adaptation else None
    statistics = accumulate(covered.hmms, corpus, beam, viterbi, voices)
    return replace(
        statistics,
        examples=statistics.examples[: len(model.hmms.hmm_names)],
        transition_counts=statistics.transition_counts[: model.hmms.transition_offsets[-1]],
    )


def gatherer(corpus: Corpus, criterion: Criterion | None = None) -> Gather:
    """A pass over `corpus`, in as many folds as the criterion needs."""
    groups = speaker_folds(corpus) if criterion and criterion.needs_folds else [list(corpus.utterances)]
    return lambda hmms: accumulate_groups(hmms, corpus, groups, TRAINING_BEAM)


def cloned(model: Model, names: Sequence[str], cross_word: bool = False) -> Model:
    if not any(map(has_context, names)):
        raise InputError(
            "no word has two phones, so there is no triphone to make. Check the labels and --dict."
        )
    return Model(clone(model.hmms, names), model.config | declaration(cross_word))


def read_folds(
    paths: Sequence[Path], hmms: HmmSet, criterion: Criterion | None, weights: str | None = None
) -> list[Statistics]:
    """Each accumulator as a fold if the criterion needs folds; otherwise their sum."""
    whole = weighted_sum(paths, hmms, weights)
    if not {"m", "v"} <= set(whole.flags):
        raise InputError(
            "lacks the statistics of means or variances. Make it with all update flags.", paths[0]
        )
    if not (criterion and criterion.needs_folds):
        return [whole.statistics]
    if len(paths) < 2:
        raise InputError(
            f"{criterion.name} needs one accumulator a fold. Split the speakers, and give --stats for each."
        )
    return weighted_parts(paths, hmms, weights)


def read_state_moments(
    paths: Sequence[Path], hmms: HmmSet, criterion: Criterion | None = None, weights: str | None = None
) -> Moments:
    """[states, folds], from accumulators or from HERest's `stats` file."""
    if (
        len(paths) > 1
        or weights is not None
        or is_accumulator(paths[0])
        or (criterion and criterion.needs_folds)
    ):
        return folded_state_moments(hmms, read_folds(paths, hmms, criterion, weights))
    return implied_state_moments(hmms, read_occupancies(paths[0], hmms))[:, None]


def folded_state_moments(hmms: HmmSet, folds: Sequence[Statistics]) -> Moments:
    return Moments.of_folds(state_moments(hmms, fold) for fold in folds)


def tied(
    model: Model,
    moments: Moments,
    questions: Sequence[Question] | None,
    criterion: Criterion,
    lexicon: Lexicon | None = None,
    max_states: int | None = None,
) -> Model:
    """With no questions, they are derived from the data."""
    if model.forest:
        raise InputError("the model is tied already. Tie the model that `clone` made.")
    questions = questions or derive_questions(model.hmms, moments.sum(axis=1))
    tying = tie_states(model.hmms, moments, questions, criterion, max_states)
    known = {Context.parse(name).phone for name in model.hmms.logical}
    if lexicon and (foreign := [phone for phone in lexicon.phones if phone not in known]):
        log.warning(
            "%s has phones that the model lacks, which get no HMM: %s", lexicon.path, listing(foreign)
        )
    config = model.config | declaration(crosses_words(model))
    return completed(Model(tying.model, config, tying.forest, tying.priors, curve=tying.curve), lexicon)


def derived_questions(model: Model, stats: Sequence[Path], sources: DataFiles) -> tuple[Question, ...]:
    if stats:
        moments = read_state_moments(stats, model.hmms).sum(axis=1)
    elif sources.data or sources.script:
        moments = state_moments(model.hmms, gather_statistics(model, sources, Beam()))
    else:
        moments = implied_state_moments(model.hmms, np.ones(model.hmms.states))
    return derive_questions(model.hmms, moments)


def mixed_up(
    model: Model, size: int | None, criterion: Criterion | None, stats: Sequence[Path], sources: DataFiles
) -> tuple[Model, Statistics | None]:
    """The model with larger mixtures, and the last statistics if that took passes over data."""
    most = size or MOST_GAUSSIANS
    if criterion is None:
        if (largest := model.hmms.mixture_sizes.max()) > most:
            log.warning("some states keep their %d Gaussians: only a --criterion merges any", largest)
        return replace(model, hmms=mix_up(model.hmms, most)), None
    if stats:
        return replace(
            model, hmms=resize(model.hmms, read_folds(stats, model.hmms, criterion), criterion, most)
        ), None
    model, corpus = sources.for_model(with_triphones(model, sources.lexicon))
    trained = size_mixtures(
        model.hmms, gatherer(corpus.remembering(), criterion), criterion, model.priors, most
    )
    return replace(model, hmms=trained.model), total(trained.folds)
