"""A search of every utterance: in threads, in order, and going on past those that cannot be used."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Protocol, TypeVar

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.base.parallel import ordered_batches
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.speech import Speech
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
InCore = Callable[[Scorer, Sequence[Utterance], Speech], list[Outcome[Found] | None]]


def search_batches(
    model: Model,
    corpus: Corpus,
    scorers: Scorer | Scorers,
    search: Callable[[list[Task]], Sequence[Found | UnusableUtterance]],
    runner: Runner,
    title: str = "",
    in_core: InCore[Found] | None = None,
) -> Iterator[list[Outcome[Found]]]:
    """A thread takes a batch. `in_core` reads and searches all that it can of it, and `search` gets the rest."""
    read = runner.reader(model.features, corpus)
    plain = scorers if isinstance(scorers, Scorer) and not scorers.transform else None

    def attempt(utterances: Sequence[Utterance]) -> list[Outcome[Found]]:
        if not (in_core and plain and (speech := read.speech(utterances))):
            return read_and_search(utterances)
        done = in_core(plain, utterances, speech)
        left = [utterance for utterance, outcome in zip(utterances, done, strict=True) if outcome is None]
        others = iter(read_and_search(left) if left else ())
        return [outcome or next(others) for outcome in done]

    def read_and_search(utterances: Sequence[Utterance]) -> list[Outcome[Found]]:
        loaded = read.all(utterances)
        tasks = [
            (scorers if isinstance(scorers, Scorer) else scorers(utterance), utterance, features)
            for utterance, features in zip(utterances, loaded, strict=True)
            if isinstance(features, Features)
        ]
        results = iter(search(tasks))
        return [
            outcome_of(utterance, features, next(results))
            if isinstance(features, Features)
            else Outcome(utterance, reason=str(features))
            for utterance, features in zip(utterances, loaded, strict=True)
        ]

    return ordered_batches(attempt, corpus.utterances, runner.threads, title)


def outcome_of(utterance: Utterance, features: Features, found: Found | UnusableUtterance) -> Outcome[Found]:
    if isinstance(found, UnusableUtterance):
        return Outcome(utterance, reason=str(found))
    return Outcome(utterance, found, len(features.frames), found.log_likelihood, None, features)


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
