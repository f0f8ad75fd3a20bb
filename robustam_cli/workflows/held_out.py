"""Training speakers who are set aside to judge models, with a language model that never saw their sentences."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.language.io.arpa import write_arpa
from robustam_cli.language.kneser_ney import estimate
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.text import encode
from robustam_cli.language.words import MARKS
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.voices import with_voices
from robustam_cli.workflows.contexts import with_triphones
from robustam_cli.workflows.recognise import Search
from robustam_cli.workflows.speakers import results_of
from robustam_cli.workflows.training_data import TrainingData
from robustam_cli.workflows.tune import Judging, comparable

FOLDS = 5  # At most one speaker in so many is set aside.
ENOUGH_WORDS = 2000
# On fewer words, the best scale and penalty are mostly chance, and far worse than the defaults.
TELLING_WORDS = 1000
FEWEST_SPEAKERS = 3  # With fewer, utterances are set aside.
BEAM_SHARE, MAX_ACTIVE = 0.7, 700  # A narrow search ranks models as a wide one does.


class HeldOut:
    def __init__(self, data: TrainingData, work: Path, runner: Runner) -> None:
        corpus, self._runner, self._lm = data.corpus, runner, work / "bigram.arpa"
        sentences = {u: _spoken(corpus.transcripts[u].names, data.lexicon) for u in corpus.utterances}
        versions = set(chosen := _set_aside(corpus, sentences))
        self.corpus = corpus.subset(_some(corpus.subset(chosen).originals(), sentences))
        aside = self.corpus.own(sentences)
        self.rest = data._replace(corpus=corpus.subset(u for u in corpus.utterances if u not in versions))
        self._references = {utterance: comparable(words) for utterance, words in aside.items()}
        self.words = sum(map(len, self._references.values()))
        if not (self.words and any(sentences[u] for u in self.rest.corpus.utterances)):
            raise InputError(
                "--best needs two transcribed utterances or more, to set some aside. Train without it."
            )

        vocabulary, unseen = (
            sorted({word for words in sentences.values() for word in words}),
            set(aside.values()),
        )
        text = [
            words for words in corpus.originals().own(sentences).values() if words and words not in unseen
        ]
        write_arpa(self._lm, estimate(encode(text or [(word,) for word in vocabulary], vocabulary), 2))
        ways = data.lexicon.words
        own = {word: tuple(way._replace(output=word) for way in ways[word]) for word in vocabulary}
        self._lexicon = replace(
            data.lexicon, words=own | {mark: ways[mark] for mark in MARKS if mark in ways}
        )

    def judged(self, model: Model, adaptation: str | None) -> dict[str, Any]:
        """Its errors by the best path and by minimum risk, and the settings that suit its lattices best."""
        model, search = self._prepared(model)
        job = Judging(self.corpus, model, adaptation, self._lexicon, search, self._references)
        found = {o.utterance: o.result for o in results_of(job, self._runner) if o.result}
        lost = sum(len(words) for u, words in self._references.items() if u not in found)
        grids, suggested = [each.grid_errors for each in found.values()], {}
        if self.words - lost >= TELLING_WORDS:
            suggested = dict(
                zip(("LMSCALE", "WORDPENALTY"), job.grid.best(sum(grids[1:], grids[0])), strict=True)
            )
        return {
            "errors": lost + sum(each.counts.errors for each in found.values()),
            "mbr_errors": lost + sum(each.mbr_errors for each in found.values()),
            "suggested": suggested,
        }

    def pass_of(self, model: Model) -> Pass:
        """Those that cannot be used are judged in the later, full passes."""
        corpus = replace(self.corpus, max_skipped=100)
        return self.rest._replace(
            corpus=corpus, steps=with_voices(model, corpus, self._runner).steps
        ).pass_of(model)

    def _prepared(self, model: Model) -> tuple[Model, Search]:
        search = Search(self._lm).with_defaults_of(model.config)
        narrow = replace(search.settings, beam=BEAM_SHARE * search.settings.beam, max_active=MAX_ACTIVE)
        model = with_voices(with_triphones(model, self._lexicon), self.corpus, self._runner)
        return model, search._replace(settings=narrow)


def _spoken(words: list[str], lexicon: Lexicon) -> tuple[str, ...]:
    """In the dictionary's spelling, and without those that print nothing."""
    heads = (head for word in words if (head := lexicon.spelling(word)) and head not in MARKS)
    return tuple(head for head in heads if any(way.output for way in lexicon.words[head]))


def _some(corpus: Corpus, sentences: dict[Utterance, tuple[str, ...]]) -> list[Utterance]:
    """Speakers who say very much are judged on a part of it."""
    words = sum(len(sentences[u]) for u in corpus.utterances)
    return list(corpus.utterances[:: max(words // ENOUGH_WORDS, 1)])


def _set_aside(corpus: Corpus, sentences: dict[Utterance, tuple[str, ...]]) -> list[Utterance]:
    """Speakers from all over the corpus. A large corpus gives a smaller share of them."""
    usable = corpus.subset(u for u in corpus.utterances if sentences[u] and u not in (corpus.unusable or ()))
    originals = usable.originals()
    words = sum(len(sentences[u]) for u in originals.utterances)
    count = max(FOLDS, min(words // ENOUGH_WORDS, len(originals.by_speaker()) // (2 * FOLDS)))
    folds = usable.folds(count, FEWEST_SPEAKERS)
    return folds[len(folds) // 2] if folds else []
