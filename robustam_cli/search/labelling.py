"""An alignment as HTK's labels, at the level of words, phones or states."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from robustam_cli.corpus.utterance import Label
from robustam_cli.search.aligner import Alignment
from robustam_cli.search.pronouncer import Variant

LEVELS = ("word", "phone", "state")


@dataclass
class Phone:
    name: str
    start: int  # frames
    end: int
    score: float
    opens: Variant | None
    language: float | None = None  # the grammar's score for the word that it opens
    states: list[tuple[int, int, int, float]] = field(default_factory=list)  # position, start, end, score


def aligned_phones(alignment: Alignment) -> list[Phone]:
    """Each HMM on the path. One that was skipped has no states and no length."""
    phones: list[Phone] = []
    graph = alignment.graph
    for (link, position, start, end), score in zip(
        alignment.visits.tolist(), alignment.scores.tolist(), strict=True
    ):
        if position == 0:
            opens = graph.openers[link]
            phones.append(
                Phone(graph.names[link], start, end, score - (opens.log_prob if opens else 0), opens)
            )
        else:
            phones[-1].end = end
            phones[-1].score += score
            phones[-1].states.append((position, start, end, score))
    return phones


def aligned_words(alignment: Alignment) -> list[str]:
    links = alignment.visits[alignment.visits[:, 1] == 0, 0].tolist()
    return [variant.word for link in links if (variant := alignment.graph.openers[link])]


def alignment_labels(
    alignment: Alignment, period: float, level: str, language: Sequence[float] = ()
) -> list[Label]:
    """What HVite writes by default, with -m, with -m -f, and with -f. `language` holds each word's score."""
    if level == "word" and (words := _words(alignment, language)) is not None:
        return in_ticks(words, period)
    phones = aligned_phones(alignment)
    if any(language):
        for phone, score in zip((phone for phone in phones if phone.opens), language, strict=True):
            phone.language = score
    labels = {"word": _phones, "phone": _phones, "state": _states, "named state": _named_states}[level](
        phones
    )
    return in_ticks(labels, period)


def in_ticks(labels: Iterable[Label], period: float) -> list[Label]:
    """Turn frame numbers into times."""
    return [
        Label(name, round((start or 0) * period), round((end or 0) * period), score, levels)
        for name, start, end, score, levels in labels
    ]


def _words(alignment: Alignment, language: Sequence[float]) -> list[Label] | None:
    """A word includes the pause after it. None with no dictionary, where each model is a word."""
    visits, openers = alignment.visits, alignment.graph.openers
    entries = np.flatnonzero(visits[:, 1] == 0)
    opened = [
        (visit, variant)
        for visit, link in zip(entries.tolist(), visits[entries, 0].tolist(), strict=True)
        if (variant := openers[link])
    ]
    if not opened:
        return None
    firsts = [visit for visit, _ in opened]
    times = [*visits[firsts, 2].tolist(), int(visits[-1, 3])]
    scores = np.add.reduceat(alignment.scores, firsts) + (np.array(language) if any(language) else 0)
    return [
        Label(variant.output, start, end, score)
        for (_, variant), start, end, score in zip(opened, times, times[1:], scores.tolist(), strict=False)
        if variant.output
    ]


def _phones(phones: list[Phone]) -> Iterator[Label]:
    for phone in phones:
        yield Label(phone.name, phone.start, phone.end, phone.score, _word_level(phone))


def _states(phones: list[Phone]) -> Iterator[Label]:
    """As in HVite, a word's last state has the score of its pronunciation, unless a skipped HMM follows it."""
    pronunciation = 0.0
    for phone, after in zip(phones, [*phones[1:], None], strict=True):
        pronunciation = phone.opens.log_prob if phone.opens else pronunciation
        ends_word = after is None or after.opens is not None
        above: tuple[tuple[str, float | None], ...] = ((phone.name, phone.score), *_word_level(phone))
        for position, start, end, score in phone.states:
            owed = pronunciation if ends_word and end == phone.end else 0
            yield Label(f"s{position + 1}", start, end, score + owed, above)
            above = ()


def _named_states(phones: list[Phone]) -> Iterator[Label]:
    """With no level of models, a state takes what its word scores before the next: entries, and its end."""
    labels: list[Label] = []
    pronunciation = 0.0

    def credit(score: float) -> None:
        if labels:
            labels[-1] = labels[-1]._replace(score=(labels[-1].score or 0.0) + score)

    for phone in phones:
        if phone.opens:
            credit(pronunciation)
            pronunciation = phone.opens.log_prob
        else:
            credit(phone.score - sum(score for *_, score in phone.states))
        above = _word_level(phone)
        for position, start, end, score in phone.states:
            labels.append(Label(f"{phone.name}[{position + 1}]", start, end, score, above))
            above = ()
    credit(pronunciation)
    yield from labels


def _word_level(phone: Phone) -> tuple[tuple[str, float | None], ...]:
    return ((phone.opens.word, phone.language),) if phone.opens else ()
