from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.features.voices import Normaliser
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass, accumulate
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.voices import with_voices
from robustam_cli.search.aligner import Beam
from robustam_cli.search.supervision import ModelNames

from support.models import random_model
from support.speech import draw_corpus, pass_of, save_corpus


@pytest.fixture
def drawn():
    rng = np.random.default_rng(0)
    model = random_model(rng)
    corpus = draw_corpus(rng, model)
    return model, replace(corpus, speakers={u: "ab"[n % 2] for n, u in enumerate(corpus.utterances)})


@dataclass(frozen=True)
class Shift:
    speaker: str

    def apply(self, features, speaker, name):
        return replace(features, frames=features.frames + np.float32(speaker == self.speaker))


def test_a_step_of_the_models_pipeline_knows_each_speaker(drawn, here):
    model, corpus = drawn
    save_corpus(corpus, here)
    job = Pass(replace(corpus, held={}), Model(model, steps=(Shift("b"),)), ModelNames(), beam=Beam(0))
    groups = corpus.by_speaker().values()
    for (_, statistics), own, shift in zip(Runner(2).run(job.grouped(groups)), groups, (0, 1), strict=True):
        frames = np.vstack([corpus.read(utterance).frames for utterance in own]) + shift
        np.testing.assert_allclose(statistics.sums.sum(axis=0), frames.sum(axis=0), rtol=1e-3, atol=0.1)


@dataclass
class Weight:
    total: float = 0.0
    tally: Tally = field(default_factory=Tally)

    @classmethod
    def zeros(cls, model):
        return cls()

    def add(self, frames, posteriors):
        self.total += posteriors.weights.weights().sum()
        self.tally.count(len(frames), posteriors.log_likelihood)


def test_another_accumulator_sees_a_unit_of_weight_for_each_frame(drawn):
    found = accumulate(pass_of(*drawn, accumulator=Weight), Runner(2))
    assert found.total == pytest.approx(sum(len(each.frames) for each in drawn[1].held.values()), rel=1e-3)


def test_measuring_voices_keeps_the_other_steps(drawn, here):
    model, corpus = drawn
    save_corpus(corpus, here)
    stored, width = Corpus(corpus.utterances, speakers=corpus.speakers), model.dims
    normaliser = Normaliser(False, np.zeros(width), np.ones(width), np.ones(1), np.eye(width)[None])
    measured, shift = with_voices(Model(model, steps=(normaliser, Shift("a"))), stored, Runner(1)).steps
    assert (set(measured.voices), shift) == ({"a", "b"}, Shift("a"))
