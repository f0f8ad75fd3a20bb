"""Aligning and decoding a corpus, into an MLF."""

import logging
from collections.abc import Iterator
from pathlib import Path

from robustam_cli.errors import listing
from robustam_cli.formats.arpa import read_arpa
from robustam_cli.formats.labels import write_mlf
from robustam_cli.formats.slf import read_slf
from robustam_cli.model.corpus import Corpus
from robustam_cli.model.grammar import Network, NgramModel
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.tally import Tally
from robustam_cli.model.utterance import Label
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.decoder import Decoder
from robustam_cli.search.forced import Beam, ForcedSearch
from robustam_cli.search.labelling import alignment_labels
from robustam_cli.search.passes import run_pass

log = logging.getLogger(__name__)


def read_grammar(lm: Path | None, network: Path | None) -> NgramModel | Network | None:
    return read_arpa(lm) if lm else read_slf(network) if network else None


def align_corpus(model: HmmSet, corpus: Corpus, beam: Beam, level: str, output: Path) -> Tally:
    tally = Tally()
    results = run_pass(corpus, ForcedSearch(model, corpus, beam).align, tally, "Aligning")
    entries = (
        (u.name, alignment_labels(alignment, features.period, level)) for u, features, alignment in results
    )
    write_mlf(output, entries, "lab")
    return tally


def decode_corpus(model: HmmSet, corpus: Corpus, decoder: Decoder, output: Path) -> Tally:
    tally, acoustics, unfinished = Tally(), Acoustics(model), []

    def entries() -> Iterator[tuple[str, list[Label]]]:
        results = run_pass(corpus, lambda _, features: decoder.decode(acoustics, features), tally, "Decoding")
        for utterance, features, hypothesis in results:
            if not hypothesis.complete:
                unfinished.append(utterance.name)
            yield utterance.name, hypothesis.labels(features.period)

    write_mlf(output, entries(), "rec")
    if unfinished:
        log.warning(
            "no path in the beam reached the end of the grammar for %s, so the best partial path is given. "
            "A wider --beam may mend that.",
            listing(unfinished),
        )
    return tally
