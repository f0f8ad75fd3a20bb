"""Counting the pronunciations and pauses that alignments choose."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.language.usage import Usage, Way
from robustam_cli.language.words import MARKS
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.loop import search_batches
from robustam_cli.passes.runner import Job, Runner
from robustam_cli.search.aligner import Aligner, Alignment
from robustam_cli.search.labelling import Phone, aligned_phones
from robustam_cli.search.weighted_lexicon import without_pause


@dataclass(eq=False)
class WayCounts:
    said: dict[Way, int] = field(default_factory=dict)
    paused: dict[Way, int] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)

    def add(self, alignment: Alignment) -> None:
        """The silence that ends a sentence is no pause."""
        words = list[tuple[str, list[Phone]]]()
        for phone in aligned_phones(alignment):
            words += [(phone.opens.word, [])] if phone.opens else []
            words[-1][1].append(phone)
        words = [each for each in words if each[0] not in MARKS]
        for place, (word, phones) in enumerate(words, 1):
            way, last = (word, without_pause(tuple(Context.parse(p.name).phone for p in phones))), phones[-1]
            self.said[way] = self.said.get(way, 0) + 1
            if is_pause(last.name) and last.end > last.start and place < len(words):
                self.paused[way] = self.paused.get(way, 0) + 1

    def merge(self, other: "WayCounts") -> None:
        self.said = dict(Counter(self.said) + Counter(other.said))
        self.paused = dict(Counter(self.paused) + Counter(other.paused))
        self.tally += other.tally


@dataclass(frozen=True, eq=False)
class Counting(Job[WayCounts]):
    title = "pronunciations"
    sums = True

    speech: Pass  # of no utterance

    def run(self, runner: Runner) -> Iterator[tuple[int, WayCounts]]:
        speech, counts = replace(self.speech, corpus=self.corpus), WayCounts()
        hmms, scorers = speech.model.hmms, speech.scorers(speech.transforms, runner)
        aligner = Aligner(hmms, speech.supervision.graphs(hmms, self.corpus), speech.beam)
        for batch in search_batches(
            speech.model, self.corpus, scorers, aligner.align_all, runner, "Aligning"
        ):
            for outcome in batch:
                if outcome.result:
                    counts.add(outcome.result)
                    counts.tally.count(outcome.frames, outcome.result.log_likelihood)
                else:
                    counts.tally.skipped.append((outcome.utterance.name, str(outcome.reason)))
        yield 0, counts


def count_usage(speech: Pass, runner: Runner) -> tuple[Usage, Tally]:
    """An utterance is counted once, however many copies it has."""
    corpus = speech.corpus.originals()
    [(_, counts)] = runner.run(Counting(corpus, replace(speech, corpus=Corpus([]))))
    counts.tally.warn().check(corpus.max_skipped)
    return Usage(counts.said, counts.paused), counts.tally
