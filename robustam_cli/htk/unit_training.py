"""Training one HMM on examples of its unit, whole files or labelled stretches, as HInit and HRest do."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.base.errors import InputError
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Label, Transcript, Utterance
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Moments
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass, accumulate
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Beam
from robustam_cli.search.supervision import ModelNames
from robustam_cli.training.mixtures import PERTURBATION

Update = Callable[[HmmSet, Statistics], HmmSet]

NO_PRUNING = Beam(0)
MOST_CLUSTERING_PASSES = 20


def examples_of(model: Model, corpus: Corpus, shortest: int, fewest: int) -> Corpus:
    """The utterances of `shortest` frames or more, held in memory and labelled with the model's one HMM."""
    read = Runner().reader(model.features, corpus)
    features = {u: found for u in corpus.utterances if len((found := read(u)).frames) >= shortest}
    if len(features) < max(fewest, 1):
        raise InputError(
            f"only {len(features)} examples have {shortest} frames or more, and {max(fewest, 1)} are needed. "
            "Add data, or lower -m."
        )
    transcripts = dict.fromkeys(features, Transcript((Label(model.hmms.hmm_names[0]),)))
    return replace(corpus, utterances=list(features), held=features, transcripts=transcripts)


def uniform_statistics(model: HmmSet, examples: Corpus) -> Statistics:
    """Each example is cut into equal parts, one a state, and each state's frames are clustered."""
    states, parts = np.array(model.hmm_states[0]), [examples.held[u].frames for u in examples.utterances]
    frames = np.concatenate(parts).astype(np.float64)
    shares = [
        np.arange(len(part), dtype=np.float32) / (np.float32(len(part)) / len(states)) for part in parts
    ]
    owners = states[np.concatenate(shares).astype(int)]
    statistics = Statistics.zeros(model)
    statistics.examples[:] = len(parts)
    for mixture in model.mixtures_of(np.unique(states)):
        own, size = frames[owners == mixture // model.streams], model.mixture_sizes[mixture]
        clusters = _k_means(own[:, model.stream_masks[mixture % model.streams]], size)
        components = model.mixture_offsets[mixture] + clusters
        gaussians = model.component_gaussians[components]
        statistics.component_counts += np.bincount(components, minlength=len(model.weights))
        statistics.occupancy += np.bincount(gaussians, minlength=model.gaussians)
        statistics.sums += sum_by(gaussians, own, model.gaussians)
        statistics.squares += sum_by(gaussians, own**2, model.gaussians)
    return statistics


def converging(
    model: HmmSet, examples: Corpus, update: Update, viterbi: bool, most: int, tolerance: float
) -> Iterator[tuple[HmmSet, Tally]]:
    """The model after each pass, until an example's average log-likelihood changes by less than `tolerance`."""
    before = -np.inf
    for _ in range(most):
        statistics = accumulate(
            Pass(examples, Model(model), ModelNames(adds_contexts=False), beam=NO_PRUNING, viterbi=viterbi),
            Runner(),
        )
        model = update(model, statistics)
        yield model, statistics.tally
        if abs(statistics.tally.per_utterance - before) < tolerance:
            return
        before = statistics.tally.per_utterance


def _k_means(frames: Array, count: int) -> Array:
    """The cluster of each frame. Clusters are added one at a time, by splitting the most scattered."""
    clusters, centres = np.zeros(len(frames), int), frames.mean(axis=0, keepdims=True)
    while len(centres) < count:
        scatter = sum_by(clusters, ((frames - centres[clusters]) ** 2).sum(axis=1), len(centres))
        widest = scatter.argmax()
        step = PERTURBATION * np.sqrt(Moments.of_frames(frames[clusters == widest]).estimate().variance)
        centres = np.vstack([centres, centres[widest] - step])
        centres[widest] += step
        for _ in range(MOST_CLUSTERING_PASSES):
            clusters, old = ((centres**2).sum(axis=1) - 2 * frames @ centres.T).argmin(axis=1), clusters
            sizes = np.bincount(clusters, minlength=len(centres))
            if not sizes.all():
                raise InputError(
                    f"a state's {len(frames)} frames do not fill {count} Gaussians. Use fewer, or add data."
                )
            centres = sum_by(clusters, frames, len(centres)) / sizes[:, None]
            if (clusters == old).all():
                break
    return clusters


def labelled_segments(corpus: Corpus, pipeline: FeaturePipeline, name: str) -> Corpus:
    """Each stretch with this label, held in memory. As in HTK, the frame at its end time is included."""

    def cut(utterance: Utterance) -> dict[Utterance, Features]:
        transcript, segments = corpus.transcripts[utterance], {}
        features = pipeline.read(utterance)
        for index, label in enumerate(transcript.labels):
            if label.name != name:
                continue
            if label.start is None or label.end is None:
                raise InputError(f'"{name}" has no times. Give aligned labels.', *transcript.place(index))
            first, last = int(label.start / features.period), int(label.end / features.period)
            if len(frames := features.frames[first : last + 1]):
                segment = utterance._replace(name=f"{utterance.name}[{first},{last}]")
                segments[segment] = replace(features, frames=frames.copy())
        return segments

    holders = [utterance for utterance in corpus.utterances if name in corpus.transcripts[utterance].names]
    segments = {key: value for part in ordered_map(cut, holders) for key, value in part.items()}
    if not segments:
        raise InputError(f'no segment has the label "{name}". Check its spelling, and the labels.')
    return replace(corpus, utterances=list(segments), held=segments, transcripts={})
