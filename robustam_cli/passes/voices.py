"""Measuring each speaker for a model's normaliser."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.voices import Normaliser, Voice, spread
from robustam_cli.model.model import Model
from robustam_cli.passes.runner import Job, Runner

MOST_UTTERANCES = 40  # of a speaker
MOST_FRAMES = 20_000


def statics_of(utterances: list[Utterance], corpus: Corpus, features: FeaturePipeline) -> Array | None:
    """Static values from all over one speaker's utterances. A later pass names any that cannot be read."""
    some = utterances[:: -(-len(utterances) // MOST_UTTERANCES)]
    read = Runner(1).reader(features, corpus)
    parts = [
        spread(each.frames[:, : each.frames.shape[1] // each.kind.orders], MOST_FRAMES // len(some)).copy()
        for utterance in some
        if isinstance(each := read.all([utterance])[0], Features) and len(each.frames)
    ]
    return np.concatenate(parts) if len({part.shape[1] for part in parts}) == 1 else None


@dataclass(frozen=True, eq=False)
class Listening(Job[tuple[str, Voice | None]]):
    title = "voices"

    features: FeaturePipeline  # what comes before the normaliser
    normaliser: Normaliser

    def run(self, runner: Runner) -> Iterator[tuple[int, tuple[str, Voice | None]]]:
        corpus, width = self.corpus, len(self.normaliser.variance)
        positions = {u: position for position, u in enumerate(corpus.utterances)}

        def measure(own: list[Utterance]) -> tuple[int, tuple[str, Voice | None]]:
            statics = statics_of(own, corpus, self.features)
            voice = (
                None if statics is None or statics.shape[1] != width else self.normaliser.voice_of(statics)
            )
            return positions[own[0]], (corpus.speaker_of(own[0]), voice)

        return ordered_map(
            measure, list(corpus.by_speaker().values()), runner.threads, "Listening", "speaker"
        )

    @property
    def by_speaker(self) -> bool:
        return True


def with_voices(model: Model, corpus: Corpus, runner: Runner) -> Model:
    """The model with a voice for each known speaker of the corpus, if it has a normaliser."""
    known = corpus.subset(u for u in corpus.utterances if u in corpus.speakers)
    if not (model.normaliser and known.utterances):
        return model
    job = Listening(known, model.features.unnormalised(), model.normaliser)
    voices = {name: voice for _, (name, voice) in runner.run(job) if voice}
    voiced = replace(model.normaliser, voices=voices)
    return replace(model, steps=tuple(voiced if step is model.normaliser else step for step in model.steps))
