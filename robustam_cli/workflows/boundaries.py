"""Comparing alignments with those that people made, to score them or to learn from them."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from robustam_cli.base.errors import InputError, listing
from robustam_cli.corpus.io.timed import PHONES, WORDS, Tiers, of_tiers, timed_files
from robustam_cli.hmm.habits import Habits
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.model.model import Model
from robustam_cli.passes.runner import Runner
from robustam_cli.scoring.boundaries import TOUCHING, Boundary, compare, summary
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.timelines import Timelines

log = logging.getLogger(__name__)

FEWEST_BOUNDARIES = 10


def score_boundaries(reference: Path, hypothesis: Path, phone_map: Mapping[str, str]) -> dict[str, Any]:
    truths, others = timed_files(reference), timed_files(hypothesis)
    if reference.is_file() and hypothesis.is_file() and len(truths) == len(others) == 1:
        others = dict(zip(truths, others.values(), strict=True))
    missing = [name for name in truths if name not in others]
    if len(missing) == len(truths):
        raise InputError(
            f"has none of the recordings of {reference}: {listing(missing, 3)}. Check the names.", hypothesis
        )
    if missing:
        log.warning("%s lacks %s, so they are not scored.", hypothesis, listing(missing))
    found: dict[str, list[Boundary]] = {}
    possible: dict[str, int] = {}
    for name in (name for name in truths if name in others):
        comparisons = list(compare(truths[name](), others[name](), phone_map))
        if not comparisons:
            log.warning("%s has no tier of the same speaker and level in both, so it is not scored.", name)
            missing.append(name)
        for level, comparison in comparisons:
            found.setdefault(level, []).extend(comparison.boundaries)
            possible[level] = possible.get(level, 0) + comparison.possible
    if not any(found.values()):
        raise InputError(f"has no labels in common with {reference}. Give a --phone-map.", hypothesis)
    scores = {level: summary(own, possible[level]) for level, own in found.items() if own}
    return {"files": len(truths) - len(missing), "missing": missing, **scores}


class References:
    """Corrected alignments of some of a corpus's recordings. Their faults show before any training."""

    def __init__(self, folder: Path, files: DataFiles) -> None:
        self._folder, self._files = folder, files
        known, found = Timelines(files, files.config(), relative=False).recordings(), timed_files(folder)
        self._tiers = {name: read() for name, read in found.items() if name in known}
        if not self._tiers:
            cure = "Name each file as its recording, and have those among the data."
            raise InputError(
                f"has {listing(list(found), 3)}, but the data has no such recording. {cure}", folder
            )
        if foreign := [name for name in found if name not in known]:
            log.warning(
                "%s: %s are not among the data, so nothing is learnt from them.", folder, listing(foreign)
            )

    def habits(self, model: Model, scorer: Scorer, runner: Runner) -> Habits:
        from robustam_cli.alignment.habits import learn_habits

        errors = [
            (each.left, each.right, 1000 * (each.reference - each.hypothesis))
            for name, ours in self._aligned(replace(model, habits=None), scorer, runner)
            for each in _between_phones(self._tiers[name], ours)
        ]
        if len(errors) < FEWEST_BOUNDARIES:
            cure = "Keep the labels of the transcripts and of the dictionary."
            raise InputError(
                f"only {len(errors)} of its boundaries are between labels like ours. {cure}", self._folder
            )
        mean = sum(abs(ms) for *_, ms in errors) / len(errors)
        log.info(
            "Learning from %d corrected boundaries, which lie %.1f ms from ours on average", len(errors), mean
        )
        return learn_habits(model.hmms, errors)

    def _aligned(self, model: Model, scorer: Scorer, runner: Runner) -> Iterator[tuple[str, Tiers]]:
        from robustam_cli.search.aligner import DEFAULT_BEAM
        from robustam_cli.workflows.align import for_alignment
        from robustam_cli.workflows.aligned_tiers import TierFolder
        from robustam_cli.workflows.aligning import Timed

        model, corpus, supervision = for_alignment(model, self._files)
        timelines = Timelines(self._files, model.config, relative=False)
        corpus = corpus.subset(u for u in corpus.utterances if timelines.recording(u) in self._tiers)
        job = Timed(corpus, model, None, supervision, DEFAULT_BEAM, "phone")
        turns = (
            timelines.turn(each.utterance, each.frames, each.result.period, each.result.tiers, ())
            for each in job.search(corpus, scorer, runner, "Aligning")
            if each.result
        )
        folder = TierFolder(self._folder, corpus, timelines)
        for own in timelines.by_recording(turns):
            yield timelines.recording(own[0].utterance), of_tiers(folder.tiers(own, timelines.duration(own)))


def _between_phones(reference: Tiers, ours: Tiers) -> list[Boundary]:
    """Where a reference has only words, their ends stand for the phones that meet there."""
    found = list(compare(reference, ours, {}))
    if phones := [each for level, own in found if level == PHONES for each in own.boundaries]:
        return phones
    sounds = [phone for (_, level), own in ours.items() if level == PHONES for phone in own]
    lefts = {round(phone.end / TOUCHING): phone.text for phone in sounds}
    rights = {round(phone.start / TOUCHING): phone.text for phone in sounds}
    ends = {each[2:] for level, own in found if level == WORDS for each in own.boundaries}
    return [
        Boundary(lefts.get(round(time / TOUCHING), ""), rights.get(round(time / TOUCHING), ""), truth, time)
        for truth, time in sorted(ends)
    ]
