"""Aligning and decoding a corpus, into an MLF."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from robustam_cli.errors import listing
from robustam_cli.formats.labels import write_mlf
from robustam_cli.formats.language_model import read_language_model
from robustam_cli.formats.slf import read_slf
from robustam_cli.model.corpus import Corpus
from robustam_cli.model.grammar import LanguageModel, Network
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.lexicon import Lexicon
from robustam_cli.model.tally import Tally
from robustam_cli.model.utterance import Label
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.by_speaker import Listener, run_speakers
from robustam_cli.search.decoder import Decoder, SearchSettings
from robustam_cli.search.forced import Beam, ForcedSearch
from robustam_cli.search.labelling import alignment_labels

log = logging.getLogger(__name__)


def read_grammar(lm: Path | None, network: Path | None) -> LanguageModel | Network | None:
    return read_language_model(lm) if lm else read_slf(network) if network else None


class Search(NamedTuple):
    """What a command asks of recognition."""

    lm: Path | None
    network: Path | None
    settings: SearchSettings

    def decoder(self, model: HmmSet, lexicon: Lexicon) -> Decoder:
        return Decoder(model, lexicon, read_grammar(self.lm, self.network), self.settings)


def align_corpus(
    model: HmmSet, corpus: Corpus, beam: Beam, level: str, output: Path, listener: Listener | None = None
) -> Tally:
    tally, search = Tally(), ForcedSearch(model, corpus, beam)
    results = run_speakers(
        corpus, listener or Acoustics(model), lambda a, u, f: search.using(a).align(u, f), tally, "Aligning"
    )
    entries = ((u.name, alignment_labels(alignment, period, level)) for u, _, period, alignment in results)
    write_mlf(output, entries, "lab")
    return tally


def decode_corpus(
    model: HmmSet, corpus: Corpus, decoder: Decoder, output: Path, listener: Listener | None = None
) -> Tally:
    tally, acoustics, unfinished = Tally(), listener or Acoustics(model), []

    def entries() -> Iterator[tuple[str, list[Label]]]:
        results = run_speakers(
            corpus, acoustics, lambda a, _, f: decoder.decode(a, a.heard(f)), tally, "Decoding"
        )
        for utterance, _, period, hypothesis in results:
            if not hypothesis.complete:
                unfinished.append(utterance.name)
            yield utterance.name, hypothesis.labels(period)

    write_mlf(output, entries(), "rec")
    if unfinished:
        log.warning(
            "no path in the beam reached the end of the grammar for %s, so the best partial path is given. "
            "A wider --beam may mend that.",
            listing(unfinished),
        )
    return tally
