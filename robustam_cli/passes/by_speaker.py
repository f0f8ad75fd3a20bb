"""Passes in which each speaker has their own acoustics. Only the speakers in hand take memory."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from robustam_cli.base.parallel import available_cores, ordered_map
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import MAX_SKIPPED, Tally
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.passes.loop import Result, run_pass
from robustam_cli.search.acoustics import Acoustics, Voices

Outcome = TypeVar("Outcome")
Listener = Callable[[str, Corpus], Voices]  # from a speaker's name and data to what scores their utterances


class QuietTally(Tally):
    """For one speaker's part of a pass. The whole pass names what was skipped, and judges if it is too much."""

    def skip(self, utterance: str, reason: str) -> None:
        self.skipped.append((utterance, reason))

    def check(self, max_skipped: float = MAX_SKIPPED) -> None:
        return


class Heard(NamedTuple, Generic[Result]):
    utterance: Utterance
    frames: int
    period: float
    result: Result


def map_speakers(
    work: Callable[[str, Corpus], Outcome], corpus: Corpus, title: str
) -> Iterator[tuple[str, Outcome]]:
    """Threads take a speaker each. Threads beyond the number of speakers share out their utterances."""
    groups = corpus.by_speaker()
    jobs = corpus.jobs or available_cores()
    inner = replace(corpus, jobs=-(-jobs // max(len(groups), 1)))
    outcomes = ordered_map(
        lambda name: work(name, inner.subset(groups[name])), list(groups), jobs, title, "speaker"
    )
    return zip(groups, outcomes, strict=True)


def run_speakers(
    corpus: Corpus,
    listener: Listener | Acoustics,
    work: Callable[[Acoustics, Utterance, Features], Result],
    tally: Tally,
    title: str,
) -> Iterator[Heard[Result]]:
    """`run_pass` with each speaker's acoustics, or with the same for all. Results keep the corpus's order."""

    def hear(part: Corpus, voices: Voices, counts: Tally, title: str) -> Iterator[Heard[Result]]:
        for utterance, features, result in run_pass(part, lambda u, f: work(voices(u), u, f), counts, title):
            yield Heard(utterance, len(features.frames), features.period, result)

    if isinstance(listener, Acoustics):
        yield from hear(corpus, lambda _: listener, tally, title)
        return

    def speaker(name: str, own: Corpus) -> deque[Heard[Result] | str]:
        counts = QuietTally()
        heard = {each.utterance: each for each in hear(own, listener(name, own), counts, "")}
        reasons = dict(counts.skipped)
        return deque(heard.get(utterance) or reasons[utterance.name] for utterance in own.utterances)

    speakers = map_speakers(speaker, corpus, title)
    ready: dict[str, deque[Heard[Result] | str]] = {}
    for utterance in corpus.utterances:
        if (name := corpus.speakers.get(utterance, utterance.name)) not in ready:
            ready[name] = next(speakers)[1]
        outcome = ready[name].popleft()
        if isinstance(outcome, str):
            tally.skip(utterance.name, outcome)
        else:
            tally.count(outcome.frames, outcome.result.log_likelihood)
            yield outcome
    tally.check(corpus.max_skipped)
