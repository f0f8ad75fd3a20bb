"""Scoring a file of hypotheses against stored references."""

import logging
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from robustam_cli.base.errors import InputError, listing
from robustam_cli.corpus.io.labels import LabelStore, read_labels
from robustam_cli.corpus.utterance import Transcript, Utterance
from robustam_cli.language.io.sentences import without_marks
from robustam_cli.language.spelling import visible
from robustam_cli.language.words import APOSTROPHES
from robustam_cli.scoring.counts import Counts, Pair, Transcripts, align_words, count_errors, total

log = logging.getLogger(__name__)

Entries = dict[str, tuple[Utterance, Transcript]]


@dataclass(frozen=True)
class Evaluation:
    path: Path
    utterances: list[Utterance]  # those with a hypothesis
    counts: dict[str, Counts]
    missing: dict[str, int]  # the references with no hypothesis, and their numbers of words
    references: Transcripts
    hypotheses: Transcripts

    @property
    def total(self) -> Counts:
        return total(self.counts.values())

    @property
    def wer_with_missing(self) -> float:
        """The error rate if every word of the missing utterances counts as deleted."""
        lost = sum(self.missing.values())
        return 100 * (self.total.errors + lost) / (self.total.words + lost)

    def confusions(self) -> Counter[Pair]:
        """Each error as what was said and what was heard."""
        alignments = (align_words(self.references[name], words) for name, words in self.hypotheses.items())
        return Counter((said, heard) for pairs in alignments for said, heard in pairs if said != heard)

    def figures(self) -> dict[str, Any]:
        return self.total.figures() | {
            "missing": len(self.missing),
            "wer_with_missing": self.wer_with_missing,
        }


def evaluate(store: LabelStore, path: Path, ignore_case: bool = False) -> Evaluation:
    """Score the hypotheses in the MLF or folder `path`."""
    entries = _with_distinct_names(read_labels([path]).entries())
    if not entries:
        raise InputError("holds no hypotheses. Give the MLF that `robustam decode` wrote.", path)
    found = {name: reference for name, (u, _) in entries.items() if (reference := store.find(u)) is not None}
    if strays := [name for name in entries if name not in found]:
        raise InputError(f"{store.path} has no reference for {listing(strays)}. Check the test set.", path)
    references = {name: _words(transcript, ignore_case) for name, transcript in found.items()}
    hypotheses = {name: _words(transcript, ignore_case) for name, (_, transcript) in entries.items()}
    if not any(references.values()):
        raise InputError("the references have no words, so there is no error rate. Check them.", store.path)
    _warn_of_case(references, hypotheses)
    evaluation = Evaluation(
        path,
        [utterance._replace(name=name) for name, (utterance, _) in entries.items()],
        {name: count_errors(references[name], words) for name, words in hypotheses.items()},
        _missing(store, entries, found),
        references,
        hypotheses,
    )
    if evaluation.missing:
        log.warning(
            "%s has no hypothesis for %d references: %s. With their words as deletions the WER is %.2f%%.",
            *(
                path,
                len(evaluation.missing),
                listing(list(evaluation.missing), 4),
                evaluation.wer_with_missing,
            ),
        )
    return evaluation


def _with_distinct_names(entries: list[tuple[Utterance, Transcript]]) -> Entries:
    """Key the entries by utterance name or, if folders share names, by whole name without extension."""
    by_name = {utterance.name: (utterance, transcript) for utterance, transcript in entries}
    if len(by_name) == len(entries):
        return by_name
    return {u.logical.rpartition(".")[0] or u.logical: (u, transcript) for u, transcript in entries}


def _missing(store: LabelStore, hypotheses: Entries, found: dict[str, Transcript]) -> dict[str, int]:
    used = {(hypotheses[name][0].name, reference) for name, reference in found.items()}
    return {
        name: len(without_marks(reference.names))
        for name, (utterance, reference) in _with_distinct_names(store.entries()).items()
        if (utterance.name, reference) not in used
    }


def _words(transcript: Transcript, ignore_case: bool) -> list[str]:
    words = without_marks(visible(name).translate(APOSTROPHES) for name in transcript.names)
    return [word.casefold().replace("i\u0307", "i") for word in words] if ignore_case else words


def _warn_of_case(references: Transcripts, hypotheses: Transcripts) -> None:
    said = {word for words in references.values() for word in words}
    folded = {word.casefold() for word in said}
    heard = {word for words in hypotheses.values() for word in words}
    if recased := sorted(word for word in heard - said if word.casefold() in folded):
        log.warning(
            "The references have these words only in another case, so they count as errors: %s. "
            "Pass --ignore-case if they are the same words.",
            listing(recased, 4),
        )
