"""Corpora drawn from a known model."""

from dataclasses import dataclass

import numpy as np

from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Features, Label, Transcript, Utterance
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import Pronunciation
from robustam_cli.model.model import Model
from robustam_cli.passes import accumulation
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Aligner, Beam
from robustam_cli.search.supervision import ModelNames, Words

from support.files import put, put_mlf

PERIOD = 100_000


@dataclass(frozen=True, eq=False)
class Drawn(Corpus):
    """A corpus in memory, with the dictionary of its words if its labels are words."""

    lexicon: Lexicon | None = None

    def read(self, utterance):
        return self.held[utterance]


def pass_of(model, corpus, beam=Beam(), viterbi=False, **settings):  # noqa: B008
    supervision = Words(corpus.lexicon) if corpus.lexicon else ModelNames()
    return Pass(corpus, Model(model), supervision, beam=beam, viterbi=viterbi, **settings)


def accumulate(*arguments, **settings):
    return accumulation.accumulate(pass_of(*arguments, **settings), Runner(1))


def accumulate_groups(model, corpus, groups):
    return accumulation.accumulate_groups(pass_of(model, corpus).grouped(groups), Runner(1))


def graphs_of(model, corpus):
    return pass_of(model, corpus).supervision.graphs(model, corpus)


def align_first(model, corpus, beam=Beam()):  # noqa: B008
    utterance = corpus.utterances[0]
    return Aligner(model, graphs_of(model, corpus), beam).align(
        Scorer(model), utterance, corpus.read(utterance)
    )


def draw_states(rng, model, names):
    states = []
    for hmm in (model.logical[name] for name in names):
        bounds, position = model.transitions_of(hmm).cumsum(axis=1), 0
        while (position := np.searchsorted(bounds[position], rng.random() * 0.99999)) < len(bounds) - 1:
            states.append(model.hmm_states[hmm][position - 1])
    return states


def draw_frames(rng, model, names):
    """[frames, dims] from the HMMs of these names, in turn."""
    states = np.array(draw_states(rng, model, names), int)
    frames = np.zeros((len(states), model.dims))
    bounds = model.weights.astype(float).cumsum()
    for stream, columns in enumerate(model.stream_masks):
        draws = states * model.streams + stream + rng.uniform(1e-4, 1 - 1e-4, len(states))
        gaussians = model.component_gaussians[np.searchsorted(bounds, draws)]
        frames += columns * rng.normal(model.means[gaussians], np.sqrt(model.variances[gaussians]))
    return frames.astype(np.float32)


def corpus_of(model, examples, lexicon=None, **settings):
    """`examples` are (labels, frames). The utterances are u0, u1..."""
    utterances = [Utterance(f"u{n}", f"u{n}.usr", f"u{n}.usr") for n in range(len(examples))]
    features, transcripts = {}, {}
    for utterance, (labels, frames) in zip(utterances, examples, strict=True):
        features[utterance] = Features(np.asarray(frames, np.float32), model.kind, PERIOD)
        transcripts[utterance] = Transcript(tuple(map(Label, labels)))
    return Drawn(utterances, transcripts, held=features, lexicon=lexicon, **settings)


def draw_corpus(rng, model, utterances=20, length=4, **settings):
    """Each utterance is the first HMM and then `length` random ones."""
    names = list(model.logical)
    sentences = [[names[0], *map(str, rng.choice(names, length))] for _ in range(utterances)]
    return corpus_of(model, [(labels, draw_frames(rng, model, labels)) for labels in sentences], **settings)


def save_corpus(corpus, folder):
    """Write features and labels, and return the options that read them."""
    for utterance in corpus.utterances:
        write_parameters(folder / utterance.path, corpus.read(utterance))
    script = put(folder / "all.scp", "".join(f"{folder / u.path}\n" for u in corpus.utterances))
    labels = {u.name: " ".join(corpus.transcripts[u].names) for u in corpus.utterances}
    return "-S", script, "-I", put_mlf(folder / "all.mlf", labels)


def lexicon_of(**words):
    """lexicon_of(AB="a b | a c"): the variants of each word, all of probability 1."""
    return Lexicon(
        {
            word: tuple(Pronunciation(tuple(way.split()), word) for way in ways.split("|"))
            for word, ways in words.items()
        }
    )
