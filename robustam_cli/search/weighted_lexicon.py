"""A dictionary with the probabilities of pronunciations and pauses that a model has learnt."""

from dataclasses import replace

from robustam_cli.hmm.context import is_pause
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.usage import Usage
from robustam_cli.language.words import Pronunciation
from robustam_cli.search.pronouncer import Pronouncer


def without_pause(phones: tuple[str, ...]) -> tuple[str, ...]:
    return phones[:-1] if len(phones) > 1 and is_pause(phones[-1]) else phones


def weighted(lexicon: Lexicon, usage: Usage, model: HmmSet, scale: float) -> Lexicon:
    """The probabilities are raised to the language model's `scale`, and multiply any that the dictionary has.

    Each pause becomes a pronunciation of its own, which pays the odds of a pause after that word. Since a short
    pause can be skipped, odds above even would reward its absence too, so they count as even.
    """
    endings, skippable = Pronouncer(model, lexicon).endings, set[str]()
    for name in filter(is_pause, model.logical):
        skippable |= {name} if model.transitions_of(model.logical[name])[0, -1] else set()

    def ways_of(word: str) -> tuple[Pronunciation, ...]:
        ways, odds, found = lexicon.words[word], min(usage.pause_odds(word), 1), list[Pronunciation]()
        chances = usage.probabilities(word, [without_pause(way.phones) for way in ways])
        for (phones, output, own), chance in zip(ways, chances, strict=True):
            for whole in (phones + ending for ending in (endings(phones[-1]) if phones else [()])):
                body = without_pause(whole)
                found.append(Pronunciation(whole, output, own * (chance * odds ** (body != whole)) ** scale))
                if body != whole and whole[-1] in skippable and odds < 1:
                    found.append(Pronunciation(body, output, own * chance**scale))
        return tuple(dict.fromkeys(found))

    return replace(lexicon, words={word: ways_of(word) for word in lexicon.words})
