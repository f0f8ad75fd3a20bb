"""Tuning on development speech: decode, rescore the lattices over a grid, and decode again at its best point."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.io.origin import gaussians_digest
from robustam_cli.language.io.sentences import without_marks
from robustam_cli.language.words import APOSTROPHES
from robustam_cli.model.model import Model
from robustam_cli.passes.outcome import counted
from robustam_cli.passes.runner import Runner
from robustam_cli.scoring.counts import Counts, align_words, count_errors, count_pairs, total
from robustam_cli.search.decoder import Hypothesis
from robustam_cli.search.lattices.calibration import (
    area_under_curve,
    calibrated,
    fit_calibration,
    normalised_cross_entropy,
)
from robustam_cli.search.lattices.confidence import word_posteriors
from robustam_cli.search.lattices.lattice import Scales
from robustam_cli.search.lattices.minimum_risk import minimum_risk
from robustam_cli.search.lattices.rescoring import Grid
from robustam_cli.search.tuning import Calibration, Tuning
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.recognise import Recognition, Search, read_grammar
from robustam_cli.workflows.speakers import Adaptation, results_of
from robustam_cli.workflows.tuned import as_flags, check_place, grammar_digest, save_tuning

log = logging.getLogger(__name__)

ROUNDS = 4
FEW_WORDS = 500

References = Mapping[Utterance, list[str]]


class Judged(NamedTuple):
    """One utterance's hypothesis, against its transcript."""

    counts: Counts
    grid_errors: Array
    posteriors: Array  # of its words
    right: list[bool]
    mbr_errors: int


class Round(NamedTuple):
    """One decoding of the corpus."""

    scales: Scales
    counts: Counts
    suggested: Scales
    posteriors: Array
    right: Array
    tally: Tally

    def calibration(self) -> Calibration:
        return fit_calibration(self.posteriors, self.right)

    def confidence_figures(self) -> dict[str, Any]:
        confidences = calibrated(self.posteriors, self.calibration())
        return {
            "auc": area_under_curve(confidences, self.right),
            "nce": normalised_cross_entropy(confidences, self.right),
            "nce_before": normalised_cross_entropy(calibrated(self.posteriors, Calibration()), self.right),
        }


@dataclass(frozen=True, eq=False)
class Judging(Recognition[Judged]):
    references: References

    @property
    def lattice_beam(self) -> float:
        return self.usual_lattice_beam

    @cached_property
    def grid(self) -> Grid:
        return Grid.around(self.guide().scales)

    def keep(self, utterance: Utterance, features: Features, best: Hypothesis) -> Judged:
        assert best.lattice
        reference = self.references[utterance]
        errors = self.grid.errors(
            best.lattice, lambda words: count_errors(reference, comparable(words)).errors
        )
        outputs = [word.variant.output for word in best.words]
        scored = np.array([bool(comparable([output])) for output in outputs], bool)
        pairs = align_words(reference, comparable(outputs))
        right = [said == found for said, found in pairs if found is not None]
        safest = count_errors(reference, comparable([way.output for way in minimum_risk(best).variants]))
        return Judged(count_pairs(pairs), errors, word_posteriors(best)[scored], right, safest.errors)


def tune_and_save(
    model: Model, files: DataFiles, adaptation: Adaptation, search: Search, output: Path, runner: Runner
) -> list[Round]:
    assert files.lexicon
    check_place(output)
    # A reference word that the dictionary lacks is only an error that no setting mends.
    model, corpus = files.for_model(model, labelled=False)
    labelled = replace(files, unknown="skip").corpus()
    corpus, transcripts = replace(corpus, unusable=labelled.unusable), labelled.transcripts
    references = {utterance: comparable(transcript.names) for utterance, transcript in transcripts.items()}
    rounds = tune(
        Judging(corpus, model, adaptation.settled(model, corpus), files.lexicon, search, references), runner
    )
    best, name = best_of(rounds), (search.lm or search.network or Path("a word loop")).name
    digests = (
        gaussians_digest(model.hmms),
        grammar_digest(read_grammar(search.lm, search.network) or files.lexicon),
    )
    save_tuning(output, Tuning(*digests, name, best.scales, best.calibration()))
    return rounds


def tune(job: Judging, runner: Runner) -> list[Round]:
    """Each round tries what the last one's lattices suggest, until that is no gain or nothing new."""
    words = sum(map(len, job.references.values()))
    if not words:
        raise InputError("the transcripts have no words, so there is no error rate to tune. Check them.")
    if words < FEW_WORDS:
        log.warning("the transcripts have only %d words, so the values may not suit other speech.", words)
    job = replace(job, request=job.request.with_defaults_of(job.model.config))
    rounds = [_round(job, runner)]
    while len(rounds) < ROUNDS and best_of(rounds) is (last := rounds[-1]):
        if last.suggested in (earlier.scales for earlier in rounds):
            break
        settings = replace(job.request.settings, **last.suggested._asdict())
        rounds.append(_round(replace(job, request=job.request._replace(settings=settings)), runner))
    if not any(each.counts.correct for each in rounds):
        raise InputError(
            "no word was recognised rightly. Check that the transcripts and the model fit the speech."
        )
    return rounds


def best_of(rounds: Sequence[Round]) -> Round:
    """By the errors of a real search, in which the scales also change what is pruned. The last wins a tie."""
    return min(reversed(rounds), key=lambda each: each.counts.errors)


def _round(job: Judging, runner: Runner) -> Round:
    tally, scales = Tally(), job.guide().scales
    judged = [each for outcome in results_of(job, runner) if (each := counted(outcome, tally))]
    tally.check(job.corpus.max_skipped)
    counts = total(each.counts for each in judged)
    if not counts.words:
        raise InputError("every utterance with words was skipped. Mend the faults that are named above.")
    log.info("%s: WER %.2f%%", as_flags(scales._asdict()), counts.wer)
    return Round(
        scales,
        counts,
        job.grid.best(np.sum([each.grid_errors for each in judged], axis=0)),
        np.concatenate([each.posteriors for each in judged]),
        np.array([right for each in judged for right in each.right], bool),
        tally,
    )


def comparable(words: Sequence[str]) -> list[str]:
    """As `score --ignore-case` compares them."""
    return [word.casefold() for word in without_marks(w.translate(APOSTROPHES) for w in words if w)]
