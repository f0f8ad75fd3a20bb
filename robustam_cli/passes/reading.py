"""The features of a corpus's utterances, for one pass or for many."""

from collections.abc import Sequence
from typing import cast

from robustam_cli.base.errors import InputError, UnusableUtterance
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.speech import SMALL, Speech


class FeatureCache:
    """The features that a pipeline gave first, up to `room` bytes."""

    def __init__(self, pipeline: FeaturePipeline, room: int) -> None:
        self.pipeline, self.room, self.kept = pipeline, room, dict[Utterance, Features]()

    def offer(self, utterance: Utterance, features: Features) -> None:
        if features.frames.nbytes < self.room:
            self.room -= features.frames.nbytes
            self.kept[utterance] = features


class Reader:
    def __init__(self, cache: FeatureCache, corpus: Corpus) -> None:
        self._cache, self._corpus = cache, corpus

    def __call__(self, utterance: Utterance) -> Features:
        [features] = self.all([utterance])
        if isinstance(features, UnusableUtterance):
            raise features
        return features

    def all(self, utterances: Sequence[Utterance]) -> list[Features | UnusableUtterance]:
        """The core reads in one call what it can, and the rest go one by one."""
        cache = self._cache
        found: list[Features | UnusableUtterance | None] = [None] * len(utterances)
        if self._has_settled:
            found = list(map(self._settled, utterances))
        places = [place for place, features in enumerate(found) if features is None]
        wanted = [utterances[place] for place in places]
        for place, known in zip(
            places, cache.pipeline.front_end.read_known(wanted) if wanted else (), strict=True
        ):
            found[place] = features = self._read(utterances[place], known[0] if known else None)
            if cache.room and isinstance(features, Features):
                cache.offer(utterances[place], features)
        return cast("list[Features | UnusableUtterance]", found)

    def speech(self, utterances: Sequence[Utterance]) -> Speech | None:
        """Unless Python has work to do on the features, or is to keep them."""
        cache = self._cache
        settled = [*map(self._settled, utterances)] if self._has_settled else []
        if any(settled):
            held = [each for each in settled if isinstance(each, Features)]
            return Speech.in_memory(held) if len(held) == len(utterances) else None
        if cache.room > SMALL or cache.pipeline.has_steps:
            return None
        return cache.pipeline.front_end.speech_in(utterances)

    @property
    def _has_settled(self) -> bool:
        return bool(self._cache.kept or self._corpus.held or self._corpus.unusable)

    def _settled(self, utterance: Utterance) -> Features | UnusableUtterance | None:
        if self._corpus.unusable and utterance in self._corpus.unusable:
            return UnusableUtterance(self._corpus.unusable[utterance])
        return self._cache.kept.get(utterance) or self._corpus.held.get(utterance)

    def _read(self, utterance: Utterance, known: Features | None) -> Features | UnusableUtterance:
        pipeline, speaker = self._cache.pipeline, self._corpus.speaker_of(utterance)
        try:
            return (
                pipeline.finished(known, speaker, utterance) if known else pipeline.read(utterance, speaker)
            )
        except InputError as error:
            if self._corpus.unusable is None or not error.is_about(utterance.path):
                raise
            return UnusableUtterance(str(error))
        except UnusableUtterance as reason:
            return reason
