"""The stage of `train --untranscribed` that takes a model's best hypotheses as the transcripts."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.mlf import write_mlf
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Label, Utterance
from robustam_cli.language.io.sentences import without_marks
from robustam_cli.model.model import Model
from robustam_cli.passes.outcome import counted
from robustam_cli.passes.runner import Runner
from robustam_cli.search.decoder import Hypothesis
from robustam_cli.workflows.checkpoints import Checkpoints, Stage
from robustam_cli.workflows.mixed_data import Mix
from robustam_cli.workflows.recognise import Recognition, Search
from robustam_cli.workflows.speakers import results_of
from robustam_cli.workflows.training_data import TrainingData

HYPOTHESES = "words.mlf"


class Guess(NamedTuple):
    words: list[str]
    fit: float  # nats a frame, against the best state for every frame


@dataclass(frozen=True, eq=False)
class Guessing(Recognition[Guess]):
    ranks: bool  # whether `fit` is wanted

    def keep(self, utterance: Utterance, features: Features, best: Hypothesis) -> Guess:
        # The likelihood alone would rank voices and microphones, not hypotheses.
        frames, states = features.frames, np.arange(self.model.hmms.states)
        ceiling = self.model.scorer.log_densities(frames, states).max(axis=1).sum() if self.ranks else 0.0
        words = without_marks(variant.word for variant in best.variants) if best.complete else []
        return Guess(words, float(best.log_likelihood - ceiling) / len(frames))


def transcribe(
    checkpoints: Checkpoints, model: Model, data: TrainingData, mix: Mix, runner: Runner
) -> TrainingData:
    """The utterances that are worth training on, with their hypotheses. The stage's folder keeps those."""

    def run() -> Stage:
        job, tally = (
            Guessing(data.corpus, model, None, data.lexicon, Search(mix.lm), bool(mix.drop_worst)),
            Tally(),
        )
        guesses = {
            each.utterance: guess for each in results_of(job, runner) if (guess := counted(each, tally))
        }
        tally.check(data.corpus.max_skipped)
        kept = best_fitting(guesses, mix.drop_worst)
        if not kept:
            raise InputError("no word was recognised in it. Check the audio and --lm.", mix.untranscribed)
        entries = ((utterance.name, list(map(Label, guess.words))) for utterance, guess in kept.items())
        write_mlf(checkpoints.last / HYPOTHESES, entries)
        return Stage(model, {**tally.figures(), "kept": len(kept)})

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
