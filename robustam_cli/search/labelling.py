"""An alignment as HTK's labels, at the level of words, phones or states."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from robustam_cli.model.utterance import Label
from robustam_cli.search.forced import Alignment
from robustam_cli.search.pronouncer import Variant


@dataclass
class Phone:
    name: str
    start: int  # frames
    end: int
    score: float
    opens: Variant | None
    states: list[tuple[int, int, int, float]] = field(default_factory=list)  # position, start, end, score


def aligned_phones(alignment: Alignment) -> list[Phone]:
    """Each HMM on the path. One that was skipped has no states and no length."""
    phones: list[Phone] = []
    graph = alignment.graph
    for (link, position, start, end), score in zip(
        alignment.visits.tolist(), alignment.scores.tolist(), strict=True
    ):
        if position == 0:
            phones.append(Phone(graph.names[link], start, end, score, graph.openers[link]))
        else:
            phones[-1].end = end
            phones[-1].score += score
            phones[-1].states.append((position, start, end, score))
    return phones


def alignment_labels(alignment: Alignment, period: float, level: str) -> list[Label]:
    """What HVite writes by default, with -m, and with -m -f."""
    phones = aligned_phones(alignment)
    labels = {"word": _words, "phone": _phones, "state": _states}[level](phones)
    return in_ticks(labels, period)


def in_ticks(labels: Iterable[Label], period: float) -> list[Label]:
    """Turn frame numbers into times."""
    return [
        Label(name, round((start or 0) * period), round((end or 0) * period), score, levels)
        for name, start, end, score, levels in labels
    ]


def _words(phones: list[Phone]) -> Iterator[Label]:
    """A word includes the pause after it. With no dictionary, each model is a word."""
    starts = [i for i, phone in enumerate(phones) if phone.opens]
    if not starts:
        yield from _phones(phones)
    for first, end in zip(starts, [*starts[1:], len(phones)], strict=False):
        variant = phones[first].opens
        if variant and variant.output:
            score = sum(phone.score for phone in phones[first:end])
            yield Label(variant.output, phones[first].start, phones[end - 1].end, score)


def _phones(phones: list[Phone]) -> Iterator[Label]:
    for phone in phones:
        yield Label(phone.name, phone.start, phone.end, phone.score, _word_level(phone))


def _states(phones: list[Phone]) -> Iterator[Label]:
    for phone in phones:
        above: tuple[tuple[str, float | None], ...] = ((phone.name, phone.score), *_word_level(phone))
        for position, start, end, score in phone.states:
            yield Label(f"s{position + 1}", start, end, score, above)
            above = ()


def _word_level(phone: Phone) -> tuple[tuple[str, float | None], ...]:
    return ((phone.opens.word, None),) if phone.opens else ()
