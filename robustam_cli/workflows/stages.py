"""The single stages of training, on stored models. Commands call them one at a time, and `train` in a row."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array, ratio, sum_by
from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError, listing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.features.pipeline import filling_pipeline
from robustam_cli.hmm.context import Context, has_context
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator import is_accumulator
from robustam_cli.hmm.io.hmmlist import read_hmm_list
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.occupancies import read_occupancies, read_occupancy_rows
from robustam_cli.hmm.moments import Moments, implied_state_moments, state_moments
from robustam_cli.hmm.statistics import Statistics, total
from robustam_cli.hmm.trees import Question
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass, gatherer
from robustam_cli.passes.global_gaussian import global_gaussian
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Beam
from robustam_cli.training.flat_start import default_prototype, flat_start
from robustam_cli.training.mixtures import mix_up
from robustam_cli.training.reestimate import Schedule, reestimate
from robustam_cli.training.sizing import MOST_GAUSSIANS, resize, size_mixtures
from robustam_cli.tying.clone import clone
from robustam_cli.tying.phone_classes import derive_questions
from robustam_cli.tying.tie import tie_states
from robustam_cli.workflows.checkpoints import Stage
from robustam_cli.workflows.contexts import completed, crosses_words, declaration
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.gather import gather_statistics
from robustam_cli.workflows.source_statistics import weighted_parts, weighted_sum, with_moments

log = logging.getLogger(__name__)

FOLDS = 5
TRAINING_BEAM = Beam(130, least_posterior=0.005)  # Less pruning finds models no better, more slowly.


def initial_model(
    files: DataFiles, phone_list: Path | None, proto: Path | None, runner: Runner
) -> tuple[Model, Tally]:
    phones = [
        *(read_hmm_list(phone_list) if phone_list else ()),
        *(files.lexicon.phones if files.lexicon else ()),
    ]
    prototype, config = read_mmfs([proto]) if proto else None, files.config()
    return flat_model(files.corpus(labelled=False), config, phones, runner, prototype)


def flat_model(
    corpus: Corpus, config: Config, phones: Sequence[str], runner: Runner, prototype: HmmSet | None = None
) -> tuple[Model, Tally]:
    features = Model(prototype, config).features if prototype else filling_pipeline(config)
    gaussian, kind, tally = global_gaussian(corpus, features, runner)
    hmms = flat_start(prototype or default_prototype(kind, len(gaussian.mean)), phones, gaussian)
    return Model(hmms, config), tally


def reestimated(speech: Pass, passes: int, runner: Runner) -> Stage:
    model = speech.model
    return Stage.of(
        model, reestimate(model.hmms, gatherer(speech, runner), Schedule.exactly(passes), model.priors)
    )


def in_folds(speech: Pass, criterion: Criterion) -> Pass:
    """In as many folds as the criterion needs."""
    if criterion.needs_folds and len(speech.corpus.utterances) < 2:
        raise InputError("one utterance cannot be cross-validated. Choose another criterion.")
    return speech.grouped(speech.corpus.folds(FOLDS)) if criterion.needs_folds else speech


def cloned(model: Model, names: Sequence[str], cross_word: bool = False) -> Model:
    if not any(map(has_context, names)):
        raise InputError(
            "no word has two phones, so there is no triphone to make. Check the labels and --dict."
        )
    return Model(clone(model.hmms, names), model.config | declaration(cross_word), steps=model.steps)


def read_folds(
    paths: Sequence[Path], hmms: HmmSet, criterion: Criterion | None, weights: str | None = None
) -> list[Statistics]:
    """Each accumulator as a fold if the criterion needs folds; otherwise their sum."""
    whole = with_moments(weighted_sum(paths, hmms, weights), paths[0])
    if not (criterion and criterion.needs_folds):
        return [whole]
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


def read_leaving(paths: Sequence[Path], hmms: HmmSet) -> Array:
    if is_accumulator(paths[0]):
        return leaving_of(hmms, weighted_sum(paths, hmms, None).statistics)
    examples = np.zeros(len(hmms.hmm_names))
    numbers = {**hmms.logical, **{name: hmm for hmm, name in enumerate(hmms.hmm_names)}}
    occupancy = read_occupancies(paths[0], hmms)
    for _, name, count, _ in read_occupancy_rows(paths[0]):
        examples[numbers[name]] = count
    return _leaving(hmms, examples, occupancy)


def leaving_of(hmms: HmmSet, statistics: Statistics) -> Array:
    """[states]: the chance of leaving each, taken as once in each example of its HMM."""
    return _leaving(hmms, statistics.examples, statistics.state_occupancy(hmms))


def _leaving(hmms: HmmSet, examples: Array, occupancy: Array) -> Array:
    visits = np.repeat(examples, [*map(len, hmms.hmm_states)])
    return np.minimum(ratio(sum_by(np.concatenate(hmms.hmm_states), visits, hmms.states), occupancy), 1)


def folded_state_moments(hmms: HmmSet, folds: Sequence[Statistics]) -> Moments:
    return Moments.of_folds([state_moments(hmms, fold) for fold in folds])


def tied(
    model: Model,
    moments: Moments,
    questions: Sequence[Question] | None,
    criterion: Criterion,
    lexicon: Lexicon | None = None,
    max_states: int | None = None,
    leaving: Array | None = None,
) -> Model:
    """With no questions, they are derived from the data."""
    if model.forest:
        raise InputError("the model is tied already. Tie the model that `clone` made.")
    questions = questions or derive_questions(model.hmms, moments.sum(axis=1))
    tying = tie_states(model.hmms, moments, questions, criterion, max_states, leaving)
    known = {Context.parse(name).phone for name in model.hmms.logical}
    if lexicon and (foreign := [phone for phone in lexicon.phones if phone not in known]):
        log.warning(
            "%s has phones that the model lacks, which get no HMM: %s", lexicon.path, listing(foreign)
        )
    config = model.config | declaration(crosses_words(model))
    model = Model(tying.model, config, tying.forest, tying.priors, curve=tying.curve, steps=model.steps)
    return completed(model, lexicon)


def derived_questions(
    model: Model, stats: Sequence[Path], files: DataFiles, runner: Runner
) -> tuple[Question, ...]:
    if stats:
        moments = read_state_moments(stats, model.hmms).sum(axis=1)
    elif files.data or files.script:
        moments = state_moments(model.hmms, gather_statistics(model, files, runner, Beam()))
    else:
        moments = implied_state_moments(model.hmms, np.ones(model.hmms.states))
    return derive_questions(model.hmms, moments)


def mixed_up(
    model: Model,
    size: int | None,
    criterion: Criterion | None,
    stats: Sequence[Path],
    files: DataFiles,
    runner: Runner,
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
    speech = in_folds(files.pass_of(model, TRAINING_BEAM), criterion)
    trained = size_mixtures(
        speech.model.hmms, gatherer(speech, runner.remembering()), criterion, model.priors, most
    )
    return replace(speech.model, hmms=trained.model), total(trained.folds)
