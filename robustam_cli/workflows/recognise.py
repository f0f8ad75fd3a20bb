"""What a command asks of recognition, and the job that does it."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

from robustam_cli.base.config import Config
from robustam_cli.base.errors import listing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.grammar import LanguageModel, Network
from robustam_cli.language.io.compiled_lm import read_language_model
from robustam_cli.language.io.slf import read_slf
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.model.model import Model
from robustam_cli.passes.loop import decode_each
from robustam_cli.passes.outcome import Outcome
from robustam_cli.passes.runner import Runner
from robustam_cli.search.decoder import Decoder, Hypothesis, SearchSettings
from robustam_cli.search.garbage import without_spoken_noise
from robustam_cli.search.speaker_transforms import Scorers
from robustam_cli.search.tuning import Calibration
from robustam_cli.search.weighted_lexicon import weighted
from robustam_cli.workflows.speakers import AdaptedSearch, kept
from robustam_cli.workflows.tuned import MODEL_KEYS, Saved, with_model_settings

log = logging.getLogger(__name__)

Result = TypeVar("Result")
LATTICE_BEAM = 100.0  # for a model with the usual beam


def read_grammar(lm: Path | None, network: Path | None) -> LanguageModel | Network | None:
    return read_language_model(lm) if lm else read_slf(network) if network else None


class Recogniser(NamedTuple):
    decoder: Decoder
    calibration: Calibration


class Search(NamedTuple):
    """The grammar's file, and the settings."""

    lm: Path | None
    network: Path | None = None
    settings: SearchSettings = SearchSettings()
    saved: Saved = Saved()
    unset: Sequence[str] = tuple(MODEL_KEYS)  # the settings that the model's configuration may give

    def with_defaults_of(self, config: Config) -> "Search":
        """A word loop keeps its own penalty, which follows its size."""
        names = [name for name in self.unset if name != "word_penalty" or self.lm or self.network]
        return self._replace(settings=with_model_settings(self.settings, config, names), unset=())

    def recogniser(self, whole: Model, lexicon: Lexicon) -> Recogniser:
        grammar, model = read_grammar(self.lm, self.network), whole.hmms
        settings = self.with_defaults_of(whole.config).settings
        settings, calibration = self.saved.applied(settings, model, grammar or lexicon)
        lexicon, noises = without_spoken_noise(model, lexicon)
        if noises:
            log.warning("The model has no `spn`, so these cannot be recognised: %s.", listing(noises))
        if whole.usage:
            lexicon = weighted(lexicon, whole.usage, model, settings.lm_scale)
        return Recogniser(Decoder(model, lexicon, grammar, settings), calibration)


@dataclass(frozen=True, eq=False)
class Recognition(AdaptedSearch[Result]):
    """A subclass says what to keep of each hypothesis."""

    title, progress = "decode", "Decoding"

    lexicon: Lexicon
    request: Search

    @property
    def lattice_beam(self) -> float:
        return 0

    @cached_property
    def usual_lattice_beam(self) -> float:
        """A model whose scores spread wider brings a wider beam, and this grows with it."""
        usual = SearchSettings()
        return LATTICE_BEAM * max(with_model_settings(usual, self.model.config).beam / usual.beam, 1)

    def keep(self, utterance: Utterance, features: Features, best: Hypothesis) -> Result:
        raise NotImplementedError

    @cached_property
    def recogniser(self) -> Recogniser:
        return self.request.recogniser(self.model, self.lexicon)

    def guide(self) -> Decoder:
        return self.recogniser.decoder

    def search(
        self, corpus: Corpus, scorers: Scorer | Scorers, runner: Runner, title: str
    ) -> Iterator[Outcome[Result]]:
        outcomes = decode_each(self.model, corpus, scorers, self.guide(), runner, title, self.lattice_beam)
        return kept(outcomes, self.keep)

    def reads(self) -> Sequence[Path]:
        return [
            *super().reads(),
            *filter(None, (self.request.lm, self.request.network, self.request.saved.path)),
        ]
