"""An HMM for speech whose words are not known: a loop over the model's own phones."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import offsets_of
from robustam_cli.base.errors import listing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.hmm.context import Context, is_pause, spelling_among, survey
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.triphone_table import with_name
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import GARBAGE, SENTENCE_END, SENTENCE_START, Pronunciation

log = logging.getLogger(__name__)

ANOTHER_PHONE = 0.5
# Garbage pays this much log-likelihood a frame. A free loop fits as well as the true words, so in a long
# recording a path could stay in it for good, and push them out of the beam.
FRAME_COST = 2.5


def unknown_words(lexicon: Lexicon, corpus: Corpus) -> list[str]:
    words = {name for transcript in corpus.transcripts.values() for name in transcript.names}
    return sorted(word for word in words - {SENTENCE_START, SENTENCE_END} if lexicon.spelling(word) is None)


def with_unknown_words(model: HmmSet, lexicon: Lexicon, corpus: Corpus) -> tuple[HmmSet, Lexicon]:
    if not (unknown := unknown_words(lexicon, corpus)):
        return model, lexicon
    log.warning("These are not in %s, and are aligned as garbage: %s.", lexicon.path, listing(unknown))
    return with_garbage(model, lexicon, unknown)


def with_garbage(model: HmmSet, lexicon: Lexicon, unknown: Iterable[str]) -> tuple[HmmSet, Lexicon]:
    """Pronounce each of the `unknown` words as garbage. A model that has its own `spn` keeps it."""
    name = spelling_among(GARBAGE, model.logical)
    lexicon = _pronounced(lexicon, unknown, name or GARBAGE)
    return model if name else with_phone_loop(model, GARBAGE, pauses=False, cost=FRAME_COST), lexicon


def for_training(lexicon: Lexicon, corpus: Corpus) -> Lexicon:
    """With each unknown word as the phone `spn`, which then gets an HMM like any other."""
    if not (unknown := unknown_words(lexicon, corpus)):
        return lexicon
    log.warning("These are not in %s, and are trained as garbage: %s.", lexicon.path, listing(unknown))
    return _pronounced(lexicon, unknown, spelling_among(GARBAGE, lexicon.phones) or GARBAGE)


def _pronounced(lexicon: Lexicon, words: Iterable[str], phone: str) -> Lexicon:
    return replace(
        lexicon, words={**lexicon.words, **{word: (Pronunciation((phone,), word),) for word in words}}
    )


def with_spoken_noise(model: HmmSet, lexicon: Lexicon) -> HmmSet:
    """Dictionaries made for Kaldi and MFA pronounce noises as `spn`, which a model of ours may lack."""
    name = _lacking(model, lexicon)
    return with_phone_loop(model, name, pauses=False, cost=FRAME_COST) if name else model


def _lacking(model: HmmSet, lexicon: Lexicon) -> str | None:
    name = spelling_among(GARBAGE, lexicon.phones)
    return None if not name or name in model.logical or name in survey(model).dependent else name


def without_spoken_noise(model: HmmSet, lexicon: Lexicon) -> tuple[Lexicon, list[str]]:
    """For recognition, where the loop would match anything: less such words, which are returned too."""
    if not (name := _lacking(model, lexicon)):
        return lexicon, []
    noises = [word for word, ways in lexicon.words.items() if all(name in way.phones for way in ways)]
    kept = {
        word: tuple(way for way in ways if name not in way.phones) for word, ways in lexicon.words.items()
    }
    return replace(lexicon, words={word: ways for word, ways in kept.items() if ways}), noises


def with_phone_loop(model: HmmSet, name: str, pauses: bool, cost: float = 0.0) -> HmmSet:
    """The new HMM is appended and has no states of its own, so transforms of the model still apply."""
    hmms = _typical_hmms(model, pauses)
    matrices = [model.transitions_of(hmm) for hmm in hmms]
    entries = np.concatenate([matrix[0, 1:-1] for matrix in matrices])
    exits = np.concatenate([matrix[1:-1, -1] for matrix in matrices])
    loop = np.zeros((len(entries) + 2,) * 2)
    loop[0, 1:-1] = entries = entries / entries.sum()
    loop[1:-1, 1:-1] = ANOTHER_PHONE * np.outer(exits, entries)
    loop[1:-1, -1] = (1 - ANOTHER_PHONE) * exits
    for first, matrix in zip(1 + offsets_of([len(m) - 2 for m in matrices]), matrices, strict=False):
        block = slice(first, first + len(matrix) - 2)
        loop[block, block] += matrix[1:-1, 1:-1]
    loop[1:-1] *= np.exp(-cost)
    return replace(
        model,
        transitions=(*model.transitions, loop),
        hmm_names=(*model.hmm_names, name),
        hmm_states=(*model.hmm_states, tuple(state for hmm in hmms for state in model.hmm_states[hmm])),
        hmm_transitions=(*model.hmm_transitions, len(model.transitions)),
        logical=with_name(model.logical, name, len(model.hmm_names)),
    )


def _typical_hmms(model: HmmSet, pauses: bool) -> list[int]:
    """For each phone, the HMM that serves it in most contexts."""
    uses: dict[str, Counter[int]] = {}
    for name, hmm in model.logical.items():
        uses.setdefault(Context.parse(name).phone, Counter())[hmm] += 1
    return [own.most_common(1)[0][0] for phone, own in uses.items() if pauses or not is_pause(phone)]
