"""Scorers for speakers who each have their own transform."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer, transformed

if TYPE_CHECKING:
    from robustam_cli.hmm.transforms import Transform

Scorers = Callable[[Utterance], Scorer]


@dataclass(frozen=True, eq=False)
class SpeakerTransforms:
    """Each speaker's transform, or where it is stored. A speaker with None keeps the unadapted model."""

    speakers: Mapping[str, Transform | Path | None]
    folders: Sequence[Path] = ()  # that hold the base classes of stored transforms
    any_model: bool = False  # As in HTK, a stored transform may then serve a model that it was not made for.

    def scorers(self, model: HmmSet, corpus: Corpus, threads: int) -> Scorers:
        """Only the speakers that `threads` are working on stay loaded."""
        from robustam_cli.hmm.io.transforms import TransformReader
        from robustam_cli.model.speaker_folder import SpeakerReader

        reader = (TransformReader if self.any_model else SpeakerReader)(model, self.folders)

        @lru_cache(2 * threads)
        def load(transform: Transform | Path | None) -> Scorer:
            if not isinstance(transform, Path):
                return Scorer(model, transform)
            if isinstance(reader, SpeakerReader):
                return reader.load(transform)
            return transformed(model, reader.read(transform))

        return lambda utterance: load(self.speakers.get(corpus.speaker_of(utterance)))

    def on(self, part: Corpus) -> SpeakerTransforms:
        return replace(self, speakers={name: self.speakers.get(name) for name in part.by_speaker()})

    def less_models(self) -> SpeakerTransforms:
        """A speaker's own model aligns their frames, but changes none."""
        own = self.speakers.items()
        return replace(
            self, speakers={name: t for name, t in own if not (isinstance(t, Path) and t.is_dir())}
        )

    def files(self) -> list[Path]:
        paths = [path for path in self.speakers.values() if isinstance(path, Path)]
        return [path / "hmmdefs" if path.is_dir() else path for path in paths]
