"""What a command asks of recognition."""

from pathlib import Path
from typing import NamedTuple

from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.language.grammar import LanguageModel, Network
from robustam_cli.language.io.compiled_lm import read_language_model
from robustam_cli.language.io.slf import read_slf
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.search.decoder import Decoder, SearchSettings
from robustam_cli.search.tuning import Calibration
from robustam_cli.workflows.tuned import Saved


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
