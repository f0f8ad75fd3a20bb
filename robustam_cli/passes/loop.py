"""A search of every utterance: in threads, in order, and going on past those that cannot be used."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Protocol, TypeVar

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.base.parallel import ordered_batches
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.model.model import Model
from robustam_cli.passes.outcome import Outcome
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Task
from robustam_cli.search.speaker_transforms import Scorers
from robustam_cli.search.supervision import Hypothesised

if TYPE_CHECKING:  # A pass needs no decoder, and starts faster without one.
    from robustam_cli.search.decoder import Decoder, Hypothesis


class Scored(Protocol):
    @property
    def log_likelihood(self) -> float: ...


Found = TypeVar("Found", bound=Scored)


def search_batches(
    model: Model,
    corpus: Corpus,
    scorers: Scorer | Scorers,
    search: Callable[[list[Task]], Sequence[Found | UnusableUtterance]],
    runner: Runner,
    title: str = "",
) -> Iterator[list[Outcome[Found]]]:
    """A thread reads a batch and searches it. Each is one call of the core, unless Python has work there."""
    read = runner.reader(model.features, corpus)

    def attempt(utterances: Sequence[Utterance]) -> list[Outcome[Found]]:
        loaded = read.all(utterances)
        tasks = [
            (scorers if isinstance(scorers, Scorer) else scorers(utterance), utterance, features)
            for utterance, features in zip(utterances, loaded, strict=True)
            if isinstance(features, Features)
        ]
        results, outcomes = iter(search(tasks)), list[Outcome[Found]]()
        for utterance, features in zip(utterances, loaded, strict=True):
            if isinstance(features, UnusableUtterance):
                outcomes.append(Outcome(utterance, reason=str(features)))
            elif isinstance(found := next(results), UnusableUtterance):
                outcomes.append(Outcome(utterance, reason=str(found)))
            else:
                outcomes.append(
                    Outcome(utterance, found, len(features.frames), found.log_likelihood, None, features)
                )
        return outcomes

    return ordered_batches(attempt, corpus.utterances, runner.threads, title)


def search_each(
    model: Model,
    corpus: Corpus,
    scorers: Scorer | Scorers,
    search: Callable[[Scorer, Utterance, Features], Found],
    runner: Runner,
    title: str = "",
) -> Iterator[Outcome[Found]]:
    """The same for a search that takes one utterance."""

    def attempt(task: Task) -> Found | UnusableUtterance:
        try:
            return search(*task)
        except UnusableUtterance as reason:
            return reason

    batches = search_batches(model, corpus, scorers, lambda tasks: [*map(attempt, tasks)], runner, title)
    return chain.from_iterable(batches)


def decode_each(
    model: Model,
    corpus: Corpus,
    scorers: Scorer | Scorers,
    decoder: "Decoder",
    runner: Runner,
    title: str = "",
    lattice_beam: float = 0,
) -> Iterator[Outcome["Hypothesis"]]:
    def decode(scorer: Scorer, _: Utterance, features: Features) -> "Hypothesis":
        return decoder.decode(scorer, features, lattice_beam)

    return search_each(model, corpus, scorers, decode, runner, title)


def first_pass(
    model: Model, corpus: Corpus, scorer: Scorer, decoder: "Decoder", runner: Runner, title: str = ""
) -> Hypothesised:
    outcomes = decode_each(model, corpus, scorer, decoder, runner, title)
    return Hypothesised({each.utterance: each.result.variants for each in outcomes if each.result})
