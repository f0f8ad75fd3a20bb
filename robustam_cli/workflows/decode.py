"""Decoding a corpus into an MLF of hypotheses or N-best lists, or a CTM file, and perhaps lattices."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import write_text
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.ctm import CtmEntry, write_ctm
from robustam_cli.corpus.io.label_file import ALTERNATIVE, format_labels
from robustam_cli.corpus.io.mlf import format_entry, write_entries
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Label, Utterance
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.model.speaker_folder import file_name
from robustam_cli.passes.by_speaker import Listener, run_speakers
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.decoder import Decoder, Hypothesis
from robustam_cli.search.lattices.calibration import calibrated
from robustam_cli.search.lattices.confidence import word_posteriors
from robustam_cli.search.lattices.lattice import Spoken
from robustam_cli.search.lattices.nbest import nbest
from robustam_cli.search.lattices.slf import format_lattice
from robustam_cli.search.tuning import Calibration

log = logging.getLogger(__name__)

LATTICE_BEAM = 100.0


class Outputs(NamedTuple):
    """What is wanted beyond an MLF of the best hypotheses."""

    format: str = "mlf"
    nbest: int = 1
    lattices: Path | None = None
    lattice_beam: float = LATTICE_BEAM
    calibration: Calibration = Calibration()

    @property
    def need_lattices(self) -> bool:
        return self.format == "ctm" or self.nbest > 1 or self.lattices is not None


class Decoded(NamedTuple):
    """What is kept of an utterance's lattice."""

    sentences: list[list[Label]]  # best first
    confidences: list[float]  # of the best's words, if they are wanted
    complete: bool
    log_likelihood: float


def decode_corpus(
    model: HmmSet,
    corpus: Corpus,
    decoder: Decoder,
    output: Path,
    listener: Listener | None = None,
    outputs: Outputs = Outputs(),  # noqa: B008
) -> Tally:
    tally, unfinished = Tally(), []

    def work(acoustics: Acoustics, utterance: Utterance, features: Features) -> Decoded:
        beam = outputs.lattice_beam if outputs.need_lattices else 0
        best = decoder.decode(acoustics, acoustics.heard(features), beam)
        if outputs.lattices:
            assert corpus.lexicon
            path = outputs.lattices / f"{file_name(utterance.name)}.lat"
            write_lattice(path, best, utterance, features.period, corpus.lexicon)
        sentences = [found.labels(features.period) for found in nbest(best, outputs.nbest)]
        confidences = _confidences(best, outputs.calibration) if outputs.format == "ctm" else []
        return Decoded(sentences, confidences, best.complete, best.log_likelihood)

    def results() -> Iterator[tuple[str, Decoded]]:
        for heard in run_speakers(corpus, listener or Acoustics(model), work, tally, "Decoding"):
            if not heard.result.complete:
                unfinished.append(heard.utterance.name)
            yield heard.utterance.name, heard.result

    if outputs.format == "ctm":
        write_ctm(
            output, (CtmEntry(name, found.sentences[0], found.confidences) for name, found in results())
        )
    else:
        write_entries(output, (_entry(name, found.sentences) for name, found in results()))
    if unfinished:
        log.warning(
            "no path in the beam reached the end of the grammar for %s, so the best partial path is given. "
            "A wider --beam may mend that.",
            listing(unfinished),
        )
    return tally


def _entry(name: str, sentences: list[list[Label]]) -> str:
    return format_entry(f"*/{name}.rec", f"{ALTERNATIVE}\n".join(map(format_labels, sentences)))


def _confidences(best: Hypothesis, calibration: Calibration) -> list[float]:
    chances = calibrated(word_posteriors(best), calibration).tolist()
    return [chance for word, chance in zip(best.words, chances, strict=True) if word.variant.output]


def check_lattice_folder(folder: Path, utterances: Sequence[Utterance]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError("is a file, but --lattices names a folder. Choose another.", folder)
    if doubled := [name for name, count in Counter(u.name for u in utterances).items() if count > 1]:
        raise InputError(
            f"several utterances are named {listing(doubled)}, so their lattices would replace each other. "
            "Name each in the script, as NAME=FILE.",
            folder,
        )


def write_lattice(
    path: Path, best: Hypothesis, utterance: Utterance, period: float, lexicon: Lexicon
) -> None:
    assert best.lattice
    text = format_lattice(
        best.lattice, utterance.name, period, lambda way: pronunciation_number(way, lexicon)
    )
    write_text(path, text)


def pronunciation_number(variant: Spoken, lexicon: Lexicon) -> int:
    """Counted from 1. The search may have added contexts and a pause to what the dictionary has."""

    def bare(names: Sequence[str]) -> list[str]:
        return [Context.parse(name).phone for name in names]

    said = bare(variant.models)
    ways = [(bare(way.phones), way.output) for way in lexicon.words.get(variant.word, ())]
    for phones in (said, said[:-1] if is_pause(said[-1]) else said):
        if (phones, variant.output) in ways:
            return ways.index((phones, variant.output)) + 1
    return 1
