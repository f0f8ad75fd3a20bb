"""Supervised adaptation, from statistics or speech to a model, or to a folder with a result for each speaker."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from robustam_cli.adaptation.adapter import Adapter, Estimate, Speech
from robustam_cli.adaptation.cascade import Cascade
from robustam_cli.adaptation.method import Method
from robustam_cli.adaptation.regression import Linear
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.io.accumulator import sum_accumulators
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import Transform
from robustam_cli.model.derived import load_canonical
from robustam_cli.model.directory import Model
from robustam_cli.model.speaker_folder import SpeakerWriter
from robustam_cli.passes.by_speaker import map_speakers
from robustam_cli.search.forced import Beam, ForcedSearch
from robustam_cli.workflows.spread_speech import SpreadSpeech

log = logging.getLogger(__name__)


class Summary(NamedTuple):
    tally: Tally
    speakers: int
    unadapted: list[str]


class Job:
    """One run of `adapt`."""

    def __init__(self, model: Model, method: Method, output: Path, per_speaker: bool) -> None:
        self.model, self.adapter, self.per_speaker = model, Adapter(model.hmms, method), per_speaker
        fitted = self.adapter.method
        self._writer = SpeakerWriter(
            output, model, fitted.regression_tree if isinstance(fitted, Linear) else None
        )
        self._unchanged = (
            Transform.identity(fitted.kind, model.hmms) if isinstance(fitted, Linear) else model.hmms
        )

    def from_accumulators(self, paths: Sequence[Path]) -> Summary:
        """With `per_speaker`, each file is the speaker of its name."""
        groups: dict[str, list[Path]] = {}
        for path in paths:
            groups.setdefault(path.stem if self.per_speaker else paths[0].stem, []).append(path)
        estimates = ((name, self.adapter.from_statistics(self._read(own))) for name, own in groups.items())
        return self._finish(((name, self._keep(name, estimate)) for name, estimate in estimates), None)

    def from_corpus(self, corpus: Corpus, beam: Beam) -> Summary:
        search = ForcedSearch(self.adapter.model, corpus, beam)
        if not self.per_speaker:
            names = set(corpus.speakers.values())
            name = names.pop() if len(names) == 1 else "of these utterances"
            corpus = replace(corpus, speakers=dict.fromkeys(corpus.utterances, name))

        adapter = (
            Cascade(self.adapter, load_canonical(self.model))
            if self.adapter.method.normalised
            else self.adapter
        )

        def work(name: str, own: Corpus) -> Estimate:
            speech = SpreadSpeech(own, search, beam) if own.cluster else Speech(own, search)
            return self._keep(name, adapter.from_speech(speech))

        return self._finish(map_speakers(work, corpus, "Adapting"), corpus.max_skipped)

    def _read(self, paths: Sequence[Path]) -> Statistics:
        total = sum_accumulators(paths, self.adapter.model)
        total.check_shards(whole=not self.per_speaker)
        if not {"m", "v"} <= set(total.flags):
            raise InputError(
                "lacks the statistics of means or variances. Make it with all update flags.", paths[0]
            )
        return total.statistics

    def _keep(self, name: str, estimate: Estimate) -> Estimate:
        """A speaker's result is written at once, so that none waits in memory."""
        if not (self.per_speaker and estimate.result):
            return estimate
        self._writer.write(name, estimate.result)
        return estimate._replace(result=self._unchanged)

    def _finish(self, estimates: Iterable[tuple[str, Estimate]], max_skipped: float | None) -> Summary:
        results, tally, adapted = {}, Tally(), Tally()
        for name, (result, own, reason) in estimates:
            results[name] = result
            tally += replace(own, skipped=[])
            for skipped in own.skipped:
                tally.skip(*skipped)
            if result:
                adapted += own
            else:
                warn_unadapted(name, reason)
        if max_skipped is not None:  # Whoever is left unadapted has been named, and does not fail the others.
            (adapted if tally.utterances else tally).check(max_skipped)
        for name, result in results.items():
            if not self.per_speaker:
                self._writer.write_for_everyone(result or self._unchanged)
            elif result is None:
                self._writer.write(name, self._unchanged)
        self._writer.write_tree()
        return Summary(tally, len(results), [name for name, result in results.items() if result is None])


def warn_unadapted(speaker: str, reason: str) -> None:
    log.warning("speaker %s keeps the unadapted model: %s", speaker, reason)
