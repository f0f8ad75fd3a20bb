"""Utterances whose features the core gets by itself, so that a search of them needs no Python."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from robustam_cli.corpus.utterance import Features
from robustam_cli.features.kind import ParameterKind
from robustam_cli.kernels import core

SMALL = 2 << 20  # bytes of an utterance. Python reads a longer one in blocks.


class KnownForm(NamedTuple):
    """What is done with a file, as Python has settled it for the first of its kind."""

    of_core: core.Form
    kind: ParameterKind
    period: float
    rate: float | None = None  # of audio
    make: type[Features] = Features


class Speech(NamedTuple):
    of_core: core.Speech
    sources: Sequence[KnownForm | Features]  # A search's result has the number of its own.

    @classmethod
    def in_memory(cls, features: Sequence[Features]) -> Self:
        return cls(core.Speech([each.frames for each in features], SMALL), features)

    def period_of(self, found: core.Outcome) -> float:
        return self.sources[found.source].period

    def features_of(self, found: core.Outcome) -> Features:
        own = self.sources[found.source]
        return own if isinstance(own, Features) else own.make(found.features(), own.kind, own.period)
