"""One pass over a corpus: in threads, in order, and with every skipped utterance named."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Utterance


class Scored(Protocol):
    @property
    def log_likelihood(self) -> float: ...


Result = TypeVar("Result", bound=Scored)


def run_pass(
    corpus: Corpus, work: Callable[[Utterance, Features], Result], tally: Tally, title: str
) -> Iterator[tuple[Utterance, Features, Result]]:
    """Yield the result for each usable utterance, and count it in `tally`. Fails at the end if too few were."""

    def attempt(utterance: Utterance) -> tuple[Features, Result] | str:
        try:
            features = corpus.read(utterance)
            return features, work(utterance, features)
        except UnusableUtterance as reason:
            return str(reason)

    outcomes = ordered_map(attempt, corpus.utterances, corpus.jobs, title)
    for utterance, outcome in zip(corpus.utterances, outcomes, strict=True):
        if isinstance(outcome, str):
            tally.skip(utterance.name, outcome)
        else:
            features, result = outcome
            tally.count(len(features.frames), result.log_likelihood)
            yield utterance, features, result
    tally.check(corpus.max_skipped)
