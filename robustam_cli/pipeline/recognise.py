"""What a command asks of recognition."""

from pathlib import Path
from typing import NamedTuple

from robustam_cli.formats.language_model import read_language_model
from robustam_cli.formats.slf import read_slf
from robustam_cli.model.grammar import LanguageModel, Network
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.lexicon import Lexicon
from robustam_cli.model.tuning import Calibration
from robustam_cli.pipeline.tuned import Saved
from robustam_cli.search.decoder import Decoder, SearchSettings


def read_grammar(lm: Path | None, network: Path | None) -> LanguageModel | Network | None:
    return read_language_model(lm) if lm else read_slf(network) if network else None


class Search(NamedTuple):
    """What a command asks of recognition."""

    lm: Path | None
    network: Path | None
    settings: SearchSettings
    saved: Saved = Saved()

    def decoder(self, model: HmmSet, lexicon: Lexicon) -> Decoder:
        return self.calibrated_decoder(model, lexicon)[0]

    def calibrated_decoder(self, model: HmmSet, lexicon: Lexicon) -> tuple[Decoder, Calibration]:
        grammar = read_grammar(self.lm, self.network)
        settings, calibration = self.saved.applied(self.settings, model, grammar or lexicon)
        return Decoder(model, lexicon, grammar, settings), calibration
