"""From the models of several sources to their weights."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.tally import Tally
from robustam_cli.features.made_from import analysis_differences
from robustam_cli.features.settings import difference_settings
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.source_weights import Weights
from robustam_cli.interpolation.em import fit_weights, phone_weights
from robustam_cli.interpolation.evidence import gather_evidence
from robustam_cli.interpolation.matching import Mismatch, check_features, conformed
from robustam_cli.interpolation.union import interpolate
from robustam_cli.language.grammar import LanguageModel, Network
from robustam_cli.model.directory import load_model
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.loop import first_pass
from robustam_cli.passes.runner import Runner
from robustam_cli.search.decoder import Decoder, SearchSettings
from robustam_cli.search.supervision import Words
from robustam_cli.tying.unseen import add_unseen
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.tuned import with_model_settings

COMPATIBLE = (
    "The models must share their features and their state tying. Train one model on all the sources, and run "
    "`robustam reestimate` from it on each; `robustam train --data A --data B --target DEV` does both."
)


class Found(NamedTuple):
    weights: Weights
    history: list[float]  # the log-likelihood per frame of the aligned states, by iteration
    tally: Tally  # of the alignment

    def figures(self) -> dict[str, Any]:
        phones = {phone: own.tolist() for phone, own in self.weights.phones.items()}
        figures = {"weights": self.weights.overall.tolist(), "history": self.history, **self.tally.figures()}
        return figures | ({"phones": phones} if phones else {})


def load_sources(paths: Sequence[Path], hmm_list: Path | None = None) -> tuple[Model, list[HmmSet]]:
    """The first model, and every model on its indices. Trees supply the triphones that only others list."""
    models = [load_model([path], hmm_list) for path in paths]
    names = list(dict.fromkeys(name for model in models for name in model.hmms.logical))
    sets = [
        add_unseen(model.hmms, model.forest, names, model.growth) if model.forest else model.hmms
        for model in models
    ]
    for index in range(1, len(paths)):
        try:
            check_features(sets[index], sets[0])
            _check_settings(models[index].config, models[0].config)
            sets[index] = conformed(sets[index], sets[0])
        except Mismatch as fault:
            message = f"{fault.this}, but {paths[0]} {fault.other}.\n{COMPATIBLE}"
            raise InputError(message, paths[index]) from None
    return replace(models[0], hmms=sets[0]), sets


def weigh_models(
    first: Model,
    models: Sequence[HmmSet],
    data: DataFiles,
    runner: Runner,
    grammar: LanguageModel | Network | None,
    per_phone: bool,
) -> Found:
    """The speech is aligned by all the models in equal parts, so that the alignment favours none."""
    guide, corpus = data.for_model(
        replace(first, hmms=interpolate(models, Weights.equal(len(models))).hmms), labelled=grammar is None
    )
    return find_weights(Pass(corpus, guide, data.supervision), models, runner, grammar, per_phone)


def find_weights(
    speech: Pass,
    models: Sequence[HmmSet],
    runner: Runner,
    grammar: LanguageModel | Network | None = None,
    per_phone: bool = False,
) -> Found:
    """With a grammar, the hypotheses of the pass's model stand for the transcripts."""
    guide = speech.model.hmms
    if grammar and isinstance(speech.supervision, Words):
        settings = with_model_settings(SearchSettings(), speech.model.config)
        decoder = Decoder(guide, speech.supervision.lexicon, grammar, settings)
        said = first_pass(speech.model, speech.corpus, Scorer(guide), decoder, runner, "Decoding")
        speech = replace(speech, supervision=said)
    evidence, tally = gather_evidence(replace(speech, progress="Aligning"), [*map(Scorer, models)], runner)
    tally.warn().check(speech.corpus.max_skipped)
    overall, history = fit_weights(evidence.log_densities)
    phones = phone_weights(guide, evidence, overall) if per_phone else {}
    return Found(Weights(overall, phones), history, tally)


def _check_settings(own: Config, first: Config) -> None:
    for name, this, other in analysis_differences(own, first):
        raise Mismatch(f"is for features whose {name} is {this}", f"has {other}")
    if own and first and difference_settings(own) != difference_settings(first):
        raise Mismatch("has one DELTAWINDOW, ACCWINDOW, THIRDWINDOW or SIMPLEDIFFS", "has another")
