"""Training and adapting in memory."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.adaptation.speaker import enrolling
from robustam_cli.api._inputs import AnyAudio, AnyPath, analysed, transcript_of
from robustam_cli.api._model import Model
from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.corpus.utterance import Features
from robustam_cli.criteria.registry import CRITERIA
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.rates import SPEECH_RATE, checked_rate, with_sample_rate
from robustam_cli.features.settings import DEFAULT_CONFIG
from robustam_cli.hmm.io.origin import gaussians_digest
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Runner
from robustam_cli.search.supervision import Words
from robustam_cli.workflows.contexts import with_triphones
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.train import Plan, train_stages
from robustam_cli.workflows.training_data import TrainingData


class Example(NamedTuple):
    """One utterance and what was said in it. A plain tuple serves as well."""

    audio: AnyAudio
    text: str
    speaker: str | None = None


Data = AnyPath | Iterable[Example | tuple[AnyAudio, str] | tuple[AnyAudio, str, str | None]]


def train(data: Data, dictionary: AnyPath, *, rate: float | None = None, jobs: int | None = None) -> Model:
    """Train as `robustam train` does by default, on a data directory or on examples.

    `rate` is that of the examples that are samples. All features are held in memory.
    """
    lexicon, runner = read_dictionary(Path(dictionary)), Runner(jobs)
    if isinstance(data, str | os.PathLike):
        files = DataFiles(data=Path(data), dictionary=Path(dictionary))
        config = files.config()
        corpus = _in_memory(files.corpus(), FeaturePipeline(config), runner)
    else:
        examples = [Example(*example) for example in data]
        config = _with_rate(examples, rate)
        corpus = _corpus_of(examples, rate, FeaturePipeline(config), lexicon, runner)
    speech, plan = TrainingData(corpus, config, lexicon, ""), Plan(CRITERIA["pic"]())
    return Model(train_stages(speech, plan, runner, lambda name, settings, run: run().model))


def adapt(
    model: Model,
    data: Data,
    dictionary: AnyPath,
    *,
    rate: float | None = None,
    method: str = "auto",
    jobs: int | None = None,
) -> Model:
    """The model adapted to all of `data` as one speaker, as by `robustam adapt`."""
    if method not in METHODS:
        raise InputError(f"there is no method {method!r}. Choose from {', '.join(METHODS)}.")
    runner = Runner(jobs).remembering()
    if isinstance(data, str | os.PathLike):
        speech = DataFiles(data=Path(data), dictionary=Path(dictionary)).pass_of(model._stored)
    else:
        lexicon = read_dictionary(Path(dictionary))
        stored = with_triphones(model._stored, lexicon)
        corpus = _corpus_of([Example(*example) for example in data], rate, stored.features, lexicon, runner)
        speech = Pass(corpus, stored, Words(lexicon))
    estimate = enrolling(speech.model, METHODS[method]()).supervised(speech, runner)
    estimate.tally.warn().check(speech.corpus.max_skipped)
    if estimate.scorer is None:
        raise InputError(f"the model cannot be adapted: {estimate.reason}.")
    adapted = replace(speech.model, hmms=estimate.scorer.folded(), priors=None, folder=None)
    return Model(adapted, estimate.scorer, gaussians_digest(speech.model.hmms))


def _with_rate(examples: Sequence[Example], rate: float | None) -> Config:
    if rate is None:
        paths = [os.fspath(each.audio) for each in examples if isinstance(each.audio, str | os.PathLike)]
        return with_sample_rate(DEFAULT_CONFIG, [*map(utterance_of, paths)])
    return DEFAULT_CONFIG | Config.of(
        SAMPLERATE=f"{min(checked_rate(rate, 'the samples'), SPEECH_RATE):.10g}"
    )


def _corpus_of(
    examples: Sequence[Example],
    rate: float | None,
    pipeline: FeaturePipeline,
    lexicon: Lexicon,
    runner: Runner,
) -> Corpus:
    if not examples:
        raise InputError("there are no examples. Give pairs of audio and text.")

    def features_of(example: Example) -> Features:
        own = None if isinstance(example.audio, str | os.PathLike) else rate
        return analysed(pipeline, example.audio, own, example.speaker).features

    by_utterance = {utterance_of(f"example {number}"): each for number, each in enumerate(examples)}
    return Corpus(
        list(by_utterance),
        {utterance: transcript_of(each.text, lexicon) for utterance, each in by_utterance.items()},
        {utterance: each.speaker for utterance, each in by_utterance.items() if each.speaker},
        dict(zip(by_utterance, ordered_map(features_of, examples, runner.threads), strict=True)),
    )


def _in_memory(corpus: Corpus, pipeline: FeaturePipeline, runner: Runner) -> Corpus:
    features = ordered_map(runner.reader(pipeline, corpus), corpus.utterances, runner.threads)
    return replace(corpus, held=dict(zip(corpus.utterances, features, strict=True)))
