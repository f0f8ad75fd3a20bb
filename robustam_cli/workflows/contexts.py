"""Which triphones a stored model needs, within words or across them, and how its `config` says which."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from robustam_cli.base.config import Config
from robustam_cli.hmm.context import (
    Contexts,
    context_mark_fault,
    has_context,
    survey,
    triphone_names,
    triphones_of,
)
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.triphone_table import TriphoneTable
from robustam_cli.model.model import Model
from robustam_cli.search.graphs import WordGraphs

if TYPE_CHECKING:
    from robustam_cli.language.lexicon import Lexicon

NET = ("HNET", "HVITE")
MOST_LISTED = 200_000  # triphones; every one of 57 phones
MOST_NAMED = 1_000_000  # for one dictionary


def declaration(cross_word: bool) -> Config:
    """Without these, HVite guesses the kind of context from the HMM list, and may guess monophones."""
    return Config.of(FORCECXTEXP=True, ALLOWXWRDEXP=cross_word)


def settled(model: Model) -> Model:
    """The model with the kind of context that its settings declare, where its names would say otherwise."""
    allowed = model.config.flag("ALLOWXWRDEXP", True, NET)
    demanded = model.config.flag("ALLOWXWRDEXP", False, NET) and model.config.flag("FORCECXTEXP", False, NET)
    if allowed and not demanded:
        return model
    if Contexts.of(model.hmms).cross_word == demanded or not (demanded or survey(model.hmms).biphones):
        return model
    return replace(model, hmms=replace(model.hmms, cross_word=demanded))


def crosses_words(model: Model) -> bool:
    return Contexts.of(settled(model).hmms).cross_word


def needed_triphones(
    monophones: HmmSet, transcripts: Iterable[Sequence[str]] | None, lexicon: Lexicon | None, cross_word: bool
) -> list[str]:
    """The models for these transcripts, which are words if there is a dictionary; or for all its words."""
    if lexicon is None:
        sequences = list(transcripts or ())
        if not cross_word:
            return triphone_names(sequences)
        plan = Contexts.planned({*monophones.logical, *(name for names in sequences for name in names)}, True)
        return sorted({name for phones in sequences for name in plan.expand(phones)})
    if fault := context_mark_fault(lexicon):
        raise fault
    plan = Contexts.planned({*monophones.logical, *lexicon.phones}, True)
    if transcripts is None:
        return plan.between_words(lexicon.windows()) if cross_word else triphones_of(lexicon)
    if cross_word:
        return WordGraphs(monophones, lexicon, plan).names_in(transcripts)
    heads = {lexicon.spelling(word) for words in transcripts for word in words}
    return triphone_names([way.phones for head in heads if head for way in lexicon.words[head]])


def with_triphones(model: Model, lexicon: Lexicon | None) -> Model:
    """The model with an HMM, from its trees, for each triphone of the dictionary that it lacks."""
    model = settled(model)
    if not (model.forest and lexicon) or isinstance(model.hmms.logical, TriphoneTable):
        return model
    if not Contexts.of(model.hmms).cross_word:
        return _with(model, triphones_of(lexicon))
    plan = _plan_of_trees(model)
    if survey(model.hmms).triphones >= len(plan.dependent) * len(plan.neighbours) ** 2 and plan.silence:
        return model
    if _are_too_many(plan, lexicon):
        from robustam_cli.tying.unseen import add_every_triphone

        contexts = sorted(plan.neighbours)
        return replace(model, hmms=add_every_triphone(model.hmms, model.forest, contexts, model.growth))
    return _with(model, plan.between_words(lexicon.windows()))


def with_triphones_of_phones(model: Model, transcripts: Iterable[Sequence[str]]) -> Model:
    """The same for transcripts of phones."""
    if not model.forest:
        return model
    plan = _plan_of_trees(model) if Contexts.of(model.hmms).cross_word else None
    sequences = {tuple(phones) for phones in transcripts}
    if plan is None:
        return _with(model, triphone_names(sequences))
    bare = (phones for phones in sequences if not any(map(has_context, phones)))
    return _with(model, sorted({name for phones in bare for name in plan.expand(phones)}))


def _are_too_many(plan: Contexts, lexicon: Lexicon) -> bool:
    """A word's first and last phones need a name for each context, which takes too long with tonal phones."""
    count = len(plan.neighbours)
    needed = sum((1 if left else count) * (1 if right else count) for left, _, right in lexicon.windows())
    return bool(plan.silence) and min(needed, len(plan.dependent) * count**2) > MOST_NAMED


def completed(model: Model, lexicon: Lexicon | None) -> Model:
    """A newly tied model as it is stored. Across words it lists every triphone, so HTK can use any dictionary."""
    model = settled(model)
    if Contexts.of(model.hmms).cross_word:
        plan = _plan_of_trees(model)
        if len(plan.dependent) * len(plan.neighbours) ** 2 <= MOST_LISTED:
            return _with(model, plan.between_words((None, phone, None) for phone in plan.neighbours))
    return with_triphones(model, lexicon)


def _plan_of_trees(model: Model) -> Contexts:
    """The contexts of the model once its trees have given all that they can."""
    assert model.forest
    known, phones = Contexts.of(model.hmms), frozenset(tree.phone for tree in model.forest.trees)
    return replace(
        known,
        names=None,
        dependent=phones,
        neighbours=known.neighbours | phones,
        transparent=known.transparent - phones,
    )


def _with(model: Model, names: Iterable[str]) -> Model:
    from robustam_cli.tying.unseen import add_unseen

    assert model.forest
    return replace(model, hmms=add_unseen(model.hmms, model.forest, names, model.growth))
