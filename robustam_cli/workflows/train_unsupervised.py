"""The stage of `train --untranscribed` that takes a model's best hypotheses as the transcripts."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.labels import read_labels, write_mlf
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Label, Utterance
from robustam_cli.language.io.sentences import without_marks
from robustam_cli.model.directory import Model
from robustam_cli.passes.loop import run_pass
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.decoder import Decoder, SearchSettings
from robustam_cli.workflows.checkpoints import Checkpoints, Outcome
from robustam_cli.workflows.mixed_data import Mix
from robustam_cli.workflows.training_data import TrainingData

HYPOTHESES = "words.mlf"


class Guess(NamedTuple):
    words: list[str]
    log_likelihood: float
    fit: float  # nats a frame, against the best state for every frame


Guesses = tuple[dict[Utterance, Guess], Tally]


def transcribe(checkpoints: Checkpoints, model: Model, data: TrainingData, mix: Mix) -> TrainingData:
    """The utterances that are worth training on, with their hypotheses. The stage's folder keeps those."""

    def run() -> Outcome:
        corpus, work = data.corpus, partial(_guesses, model, mix, mix.grammar_key)
        guesses, tally = (
            corpus.cluster.spread("decode", corpus, work, _joined) if corpus.cluster else work(corpus)
        )
        tally.check(corpus.max_skipped)
        kept = best_fitting({u: guesses[u] for u in corpus.utterances if u in guesses}, mix.drop_worst)
        if not kept:
            raise InputError("no word was recognised in it. Check the audio and --lm.", mix.untranscribed)
        entries = ((utterance.name, list(map(Label, guess.words))) for utterance, guess in kept.items())
        write_mlf(checkpoints.last / HYPOTHESES, entries)
        return Outcome(model, {**tally.figures(), "kept": len(kept)})

    checkpoints.stage("decoded", (data.key, mix.grammar_key, mix.drop_worst), run)
    store = read_labels([checkpoints.last / HYPOTHESES])
    transcripts = {u: found for u in data.corpus.utterances if (found := store.find(u)) is not None}
    return data._replace(corpus=replace(data.corpus.subset(transcripts), transcripts=transcripts))


def best_fitting(guesses: dict[Utterance, Guess], drop_worst: float) -> dict[Utterance, Guess]:
    """Those with words, in their order, less the `drop_worst` per cent that fit worst."""
    spoken = [utterance for utterance, guess in guesses.items() if guess.words]
    worst = sorted(spoken, key=lambda utterance: guesses[utterance].fit)
    dropped = set(worst[: int(len(spoken) * drop_worst / 100)])
    return {utterance: guesses[utterance] for utterance in spoken if utterance not in dropped}


def _joined(some: Guesses, more: Guesses) -> Guesses:
    some[0].update(more[0])
    return some[0], some[1] + more[1]


def _guesses(model: Model, mix: Mix, grammar_key: str, corpus: Corpus) -> Guesses:
    """The key keeps a resumed run from taking what its jobs found with another language model."""
    assert corpus.lexicon
    acoustics, states = Acoustics(model.hmms), np.arange(model.hmms.states)
    decoder = Decoder(model.hmms, corpus.lexicon, mix.grammar, SearchSettings())

    def guess(utterance: Utterance, features: Features) -> Guess:
        found, frames = decoder.decode(acoustics, features), features.frames
        # The likelihood alone would rank voices and microphones, not hypotheses.
        best = acoustics.log_densities(frames, states).max(axis=1).sum() if mix.drop_worst else 0.0
        words = without_marks(word.variant.word for word in found.words) if found.complete else []
        return Guess(words, found.log_likelihood, float(found.log_likelihood - best) / len(frames))

    tally = Tally()
    return {utterance: found for utterance, _, found in run_pass(corpus, guess, tally, "Decoding")}, tally
