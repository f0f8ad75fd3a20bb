"""A dictionary for a corpus."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_text
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.language.guessing import Guesser, Ways
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.io.sentences import read_sentences
from robustam_cli.language.io.writing import format_dictionary
from robustam_cli.language.letters import read_rules
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.punctuation import Tokeniser
from robustam_cli.workflows.prepare import read_corpus


def guesser_of(dictionaries: Sequence[Path], rules: Path | None, language: str | None) -> Guesser:
    return Guesser(
        read_dictionary(dictionaries) if dictionaries else None,
        read_rules(rules) if rules else None,
        language,
    )


def known_ways(lexicon: Lexicon | None, words: Sequence[str]) -> Ways:
    return {head: lexicon.words[head] for head in map(lexicon.spelling, words) if head} if lexicon else {}


def write_dictionary(
    source: Path, dictionaries: Sequence[Path], rules: Path | None, language: str | None, output: Path
) -> dict[str, int]:
    guesser = guesser_of(dictionaries, rules, language)
    if source.is_dir() and not DataDirectory(source).exists():
        sentences = [recording.words or [] for recording in read_corpus(source)]
    else:
        sentences = read_sentences(source)
    is_list = source.is_file() and all(len(sentence) == 1 for sentence in sentences)
    is_prepared = DataDirectory(source).exists() or source.suffix == ".mlf"
    if not (is_list or is_prepared):
        sentences = [*map(Tokeniser(guesser.lexicon), sentences)]
    counts = Counter(word for sentence in sentences for word in sentence)
    if not counts:
        raise InputError("has no words. Give transcripts, or a list of words.", source)
    guessed = replace(guesser, counts=counts).guesses(list(counts))
    words = dict(sorted((known_ways(guesser.lexicon, list(counts)) | guessed).items()))
    write_text(output, format_dictionary(words))
    phones = {phone for ways in words.values() for way in ways for phone in way.phones}
    return {"words": len(words), "guessed": len(guessed), "phones": len(phones)}
