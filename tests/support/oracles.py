"""Slow, obvious twins of the kernels, in float64."""

from functools import cache
from typing import NamedTuple

import numpy as np

from robustam_cli.hmm.statistics import Statistics

START, END = "start", "end"


def component_scores(model, frames):
    """[frames, components]: log weight plus log density."""
    scores = np.empty((len(frames), len(model.weights)))
    for component, gaussian in enumerate(model.component_gaussians):
        columns = model.stream_masks[model.component_mixtures[component] % model.streams]
        mean, variance = (part[gaussian, columns].astype(float) for part in (model.means, model.variances))
        terms = np.log(2 * np.pi * variance) + (frames[:, columns] - mean) ** 2 / variance
        with np.errstate(divide="ignore"):
            scores[:, component] = np.log(float(model.weights[component])) - terms.sum(axis=1) / 2
    return scores


def mixture_scores(model, frames):
    return np.logaddexp.reduceat(component_scores(model, frames), model.mixture_offsets[:-1], axis=1)


def state_scores(model, frames):
    """[frames, states]."""
    by_stream = mixture_scores(model, frames).reshape(len(frames), model.states, model.streams)
    return (by_stream * model.stream_weights).sum(axis=2)


class Step(NamedTuple):
    """From one emitting node to the next, through any number of junctions and skipped HMMs."""

    source: object  # START or (link, position)
    target: object  # END or (link, position)
    log_prob: float
    taken: tuple  # (HMM, from, to) for each transition


def steps_of(model, links):
    """`links` are (source junction, target junction, HMM, log probability)."""
    last = max(link[1] for link in links)

    def from_junction(junction):
        if junction == last:
            yield END, 0.0, ()
        for link, (source, _, _, extra) in enumerate(links):
            if source == junction:
                yield from ((node, extra + log_prob, taken) for node, log_prob, taken in from_state(link, 0))

    def from_state(link, position):
        _, junction, hmm, _ = links[link]
        row = model.transitions_of(hmm)[position].astype(float)
        for to in np.flatnonzero(row):
            rest = from_junction(junction) if to == len(row) - 1 else [((link, to), 0.0, ())]
            for node, log_prob, taken in rest:
                yield node, np.log(row[to]) + log_prob, ((hmm, position, to), *taken)

    steps = [Step(START, *rest) for rest in from_junction(0)]
    for link, (_, _, hmm, _) in enumerate(links):
        for position in range(1, len(model.hmm_states[hmm]) + 1):
            steps += [Step((link, position), *rest) for rest in from_state(link, position)]
    return steps


def chain(hmms):
    return [(index, index + 1, hmm, 0.0) for index, hmm in enumerate(hmms)]


class Trellis:
    """Forward and backward over every node at every frame. Row t follows t frames; the last row follows END."""

    def __init__(self, model, links, frames, viterbi=False):
        self.model, self.frames, self.viterbi = model, frames.astype(float), viterbi
        self.steps = steps_of(model, links)
        self.nodes = [START, END, *dict.fromkeys(s.source for s in self.steps if s.source != START)]
        self.states = [model.hmm_states[links[link][2]][position - 1] for link, position in self.nodes[2:]]
        self.sources, self.targets = np.array([[*map(self.nodes.index, s[:2])] for s in self.steps]).T
        self.log_probs = np.array([step.log_prob for step in self.steps])

        self.emissions = np.full((len(frames) + 2, len(self.nodes)), -np.inf)
        self.emissions[1:-1, 2:] = state_scores(model, self.frames)[:, self.states]
        self.emissions[-1, 1] = 0
        self.alpha, self.beta = np.full((2, *self.emissions.shape), -np.inf)
        self.alpha[0, 0] = self.beta[-1, 1] = 0
        add = np.maximum if viterbi else np.logaddexp
        for t in range(len(frames) + 1):
            add.at(self.alpha[t + 1], self.targets, self.alpha[t, self.sources] + self._stepping(t))
        for t in reversed(range(len(frames) + 1)):
            add.at(self.beta[t], self.sources, self._stepping(t) + self.beta[t + 1, self.targets])
        self.log_likelihood = self.alpha[-1, 1]

    def _stepping(self, t):
        return self.log_probs + self.emissions[t + 1, self.targets]

    def _posterior(self, scores):
        gap = scores - self.log_likelihood
        return (gap > -1e-8).astype(float) if self.viterbi else np.exp(gap)

    def occupation(self):
        """[frames, emitting nodes]."""
        return self._posterior(self.alpha + self.beta)[1:-1, 2:]

    def statistics(self):
        model, frames, result = self.model, self.frames, Statistics.zeros(self.model)
        in_state = self.occupation() @ np.eye(model.states)[self.states]
        shares = np.exp(
            component_scores(model, frames) - mixture_scores(model, frames)[:, model.component_mixtures]
        )
        for component, gamma in enumerate((in_state[:, model.component_states] * shares).T):
            gaussian = model.component_gaussians[component]
            result.component_counts[component] = gamma.sum()
            result.occupancy[gaussian] += gamma.sum()
            result.sums[gaussian] += gamma @ frames
            result.squares[gaussian] += gamma @ frames**2
        counts = sum(
            self._posterior(self.alpha[t, self.sources] + self._stepping(t) + self.beta[t + 1, self.targets])
            for t in range(len(frames) + 1)
        )
        for step, count in zip(self.steps, counts, strict=True):
            for hmm, source, target in step.taken:
                result.transition_matrix(model, model.hmm_transitions[hmm])[source, target] += count
                result.examples[hmm] += count * (source == 0)
        result.tally.count(len(frames), self.log_likelihood)
        return result


def span_scores(model, hmms, scores):
    """[start, end]: the best path through `hmms` that takes these frames, and at least one."""
    count = len(scores)
    between = np.where(np.eye(count + 1), 0, -np.inf)
    for hmm in hmms:
        with np.errstate(divide="ignore"):
            matrix = np.log(model.transitions_of(hmm).astype(float))
        entering, between = between, np.full_like(between, -np.inf)
        tokens = np.full((count + 1, len(matrix)), -np.inf)
        for t in range(count + 1):
            tokens[:, 0] = entering[:, t]
            moved = (tokens[:, :, None] + matrix).max(axis=1)
            between[:, t] = moved[:, -1]
            if t < count:
                tokens[:, 1:-1] = moved[:, 1:-1] + scores[t, list(model.hmm_states[hmm])]
    np.fill_diagonal(between, -np.inf)
    return between


def best_sentence(spans, follow, start, count):
    """The best score of `count` frames, over every path and every division of the frames into words.

    `spans[word]` is [start, end]. `follow(state)` yields (word, next state, score), where the word None
    takes no frame. A path ends in the state END.
    """

    @cache
    def rest(state, t, silent):
        best = 0.0 if state == END and t == count else -np.inf
        for word, target, score in follow(state):
            if word is None:
                if target not in silent:
                    best = max(best, score + rest(target, t, silent | {target}))
                continue
            for end in np.flatnonzero(np.isfinite(spans[word][t])).tolist():
                best = max(best, score + spans[word][t, end] + rest(target, end, frozenset()))
        return best

    return rest(start, 0, frozenset())
