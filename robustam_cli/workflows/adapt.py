"""Supervised adaptation, from statistics or speech to a model, or to a folder with a result for each speaker."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from robustam_cli.adaptation.adapter import Adapter, Estimate
from robustam_cli.adaptation.method import Method
from robustam_cli.adaptation.regression import Linear
from robustam_cli.adaptation.speaker import enrolling, warn_unadapted
from robustam_cli.base.output import together
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.io.accumulator import sum_accumulators
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.transforms import Transform
from robustam_cli.model.model import Model
from robustam_cli.model.speaker_folder import SpeakerWriter
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Job, Runner
from robustam_cli.workflows.boundaries import References
from robustam_cli.workflows.source_statistics import with_moments
from robustam_cli.workflows.speakers import each_speaker, results_of


class Summary(NamedTuple):
    tally: Tally
    speakers: int
    unadapted: list[str]


class Enrolled(NamedTuple):
    speaker: str
    tally: Tally
    reason: str  # why they keep the unadapted model, if they do


@dataclass(frozen=True, eq=False)
class Enrolment(Job[Enrolled]):
    """Each speaker's result is written at once, so that none waits in memory."""

    title = "adapt"

    speech: Pass  # of no utterance
    method: Method
    output: Path

    def run(self, runner: Runner) -> Iterator[tuple[int, Enrolled]]:
        model = self.speech.model
        adapter = enrolling(model, self.method)
        writer = _Writer(self.output, model, adapter.method, per_speaker=True)

        def enrol(own: Corpus, threads: Runner) -> Enrolled:
            estimate = adapter.supervised(replace(self.speech, corpus=own), threads)
            return writer.save(own.speaker_of(own.utterances[0]), estimate)

        yield from each_speaker(enrol, self.corpus, runner, "Adapting")
        writer.write_tree()

    @property
    def by_speaker(self) -> bool:
        return True


def adapt_to_speech(
    speech: Pass,
    method: Method,
    output: Path,
    per_speaker: bool,
    runner: Runner,
    references: References | None = None,
) -> Summary:
    corpus = speech.corpus
    if per_speaker:
        job = Enrolment(corpus, speech.on(Corpus([])), method, output)
        return _summary(list(results_of(job, runner)), corpus.max_skipped)
    names, adapter = set(corpus.speakers.values()), enrolling(speech.model, method)
    name = names.pop() if len(names) == 1 else "of these utterances"
    estimate = adapter.supervised(speech, runner.remembering())
    summary = _summary([Enrolled(name, estimate.tally, estimate.reason)], corpus.max_skipped)
    model = speech.model
    if references:
        model = replace(model, habits=references.habits(model, estimate.scorer or model.scorer, runner))
    writer = _Writer(output, model, adapter.method, per_speaker=False)
    with together(output):
        writer.save(name, estimate)
        writer.write_tree()
    return summary


def adapt_to_statistics(
    model: Model, paths: Sequence[Path], method: Method, output: Path, per_speaker: bool
) -> Summary:
    """With `per_speaker`, each file is the speaker of its name."""
    adapter, groups = Adapter(model.hmms, method), dict[str, list[Path]]()
    writer = _Writer(output, model, adapter.method, per_speaker)
    for path in paths:
        groups.setdefault(path.stem if per_speaker else paths[0].stem, []).append(path)
    enrolled = []
    with together(output):
        for name, own in groups.items():
            total = sum_accumulators(own, model.hmms)
            total.check_shards(whole=not per_speaker)
            enrolled.append(writer.save(name, adapter.from_statistics(with_moments(total, own[0]))))
        writer.write_tree()
    return _summary(enrolled, None)


class _Writer(SpeakerWriter):
    def __init__(self, folder: Path, model: Model, method: Method, per_speaker: bool) -> None:
        linear = method if isinstance(method, Linear) else None
        super().__init__(folder, model, linear.regression_tree if linear else None)
        self._unchanged = Transform.identity(linear.kind, model.hmms) if linear else Scorer(model.hmms)
        self._per_speaker = per_speaker

    def save(self, speaker: str, estimate: Estimate) -> Enrolled:
        result = estimate.transform or estimate.scorer or self._unchanged
        if self._per_speaker:
            self.write(speaker, result)
        else:
            self.write_for_everyone(result)
        return Enrolled(speaker, estimate.tally, estimate.reason)


def _summary(enrolled: Sequence[Enrolled], max_skipped: float | None) -> Summary:
    for speaker, own, reason in enrolled:
        own.warn()
        if reason:
            warn_unadapted(speaker, reason)
    tally = sum((each.tally for each in enrolled), Tally())
    adapted = sum((each.tally for each in enrolled if not each.reason), Tally())
    if max_skipped is not None:  # Whoever is left unadapted has been named, and does not fail the others.
        (adapted if tally.utterances else tally).check(max_skipped)
    return Summary(tally, len(enrolled), [each.speaker for each in enrolled if each.reason])
