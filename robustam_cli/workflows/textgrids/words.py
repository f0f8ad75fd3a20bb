"""The corpus's dictionary: what was given, what was guessed, and what the user has corrected."""

from collections import Counter
from dataclasses import replace

from robustam_cli.base.output import write_text
from robustam_cli.base.text import read_text
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.language.guessing import Guesser, Ways
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.io.writing import format_dictionary
from robustam_cli.language.words import MARKS
from robustam_cli.workflows.pronouncing import known_ways
from robustam_cli.workflows.textgrids.place import Place


def find_pronunciations(place: Place, guesser: Guesser, key: str) -> Ways:
    """Write the dictionary, and return its guessed part. `key` changes when the guesser does.

    A guess that the user has changed stands, even above the given dictionary. The others last until the key changes.
    """
    counts = Counter(
        word for _, transcript in DataDirectory(place.data).labels().entries() for word in transcript.names
    )
    record, earlier = place.record, dict[str, tuple]()
    if place.guessed.exists() and read_text(place.guessed).strip():
        earlier = dict(read_dictionary(place.guessed).words)
    corrected = {
        w: ways for w, ways in earlier.items() if format_dictionary({w: ways}) != record.guesses.get(w)
    }
    kept = {
        word: ways for word, ways in earlier.items() if word in counts and record.guesser == key
    } | corrected
    new = replace(guesser, counts=counts).guesses([word for word in counts if word not in kept])
    guessed = dict(sorted((kept | new).items(), key=lambda item: (-counts[item[0]], item[0])))
    record.guesser = key
    record.guesses |= {word: format_dictionary({word: ways}) for word, ways in new.items()}
    if guessed != earlier or not place.guessed.exists():
        write_text(place.guessed, format_dictionary(guessed))
    place.save()
    words = known_ways(guesser.lexicon, [*counts, *MARKS])
    write_text(
        place.dictionary, format_dictionary(words | {w: ways for w, ways in guessed.items() if w in counts})
    )
    return guessed
