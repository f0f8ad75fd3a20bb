"""Every path of a lattice that the decoder makes is a true path, with its true scores."""

from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.search.lattices.lattice import SILENT

from support.oracles import START
from support.tasks import EXACT, KINDS, Task, random_language_model, random_network

BEAM = 12.0
GRAMMARS = [1, 2, 3, 4, "network"]


def case(seed, grammar, kind):
    rng = np.random.default_rng([seed, GRAMMARS.index(grammar)])
    return Task(rng, kind), *(
        random_network(rng) if grammar == "network" else random_language_model(rng, grammar)
    )


def best_through_arcs(lattice):
    before, after = np.full((2, lattice.nodes), -np.inf)
    before[0] = after[-1] = 0
    arcs = sorted(zip(lattice.starts, lattice.ends, lattice.scores(), strict=True))
    for start, end, score in arcs:
        before[end] = max(before[end], before[start] + score)
    for start, end, score in reversed(arcs):
        after[start] = max(after[start], score + after[end])
    return before[lattice.starts] + lattice.scores() + after[lattice.ends]


def random_path(rng, lattice):
    node, path = 0, []
    while node < lattice.nodes - 1:
        path.append(rng.choice(np.flatnonzero(lattice.starts == node)))
        node = lattice.ends[path[-1]]
    return path


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("grammar", GRAMMARS)
@pytest.mark.parametrize("pruning", [{}, {"beam": 6.0, "max_active": 8}], ids=["exact", "pruned"])
def test_the_best_path_is_the_hypothesis_and_every_arc_is_within_the_beam(pruning, grammar, kind):
    task, model, _ = case(0, grammar, kind)
    settings = replace(EXACT, **pruning)
    found = task.decode(model, BEAM, settings)
    assert found._replace(lattice=None) == task.decode(model, settings=settings)
    lattice, through = found.lattice, best_through_arcs(found.lattice)
    assert through.max() == pytest.approx(found.log_likelihood, abs=0.01)
    assert through.min() >= found.log_likelihood - BEAM - 0.01
    assert (lattice.starts < lattice.ends).all() and (np.diff(lattice.frames) >= 0).all()
    best = (through > through.max() - 0.01) & (lattice.said != SILENT)
    columns = lattice.said[best], lattice.frames[lattice.starts[best]], lattice.frames[lattice.ends[best]]
    said = {(lattice.variants[way].word, start, end) for way, start, end in zip(*columns, strict=True)}
    assert said >= {(way.word, start, end) for way, start, end, _ in found.words}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_any_path_has_the_scores_of_its_own_history_and_contexts(order, kind):
    task, model, follow = case(1, order, kind)
    lattice, rng = task.decode(model, 3 * BEAM).lattice, np.random.default_rng(0)
    assert lattice.arcs > lattice.nodes
    shortfalls = []
    for _ in range(20):
        path = random_path(rng, lattice)
        arcs = [arc for arc in path if lattice.said[arc] != SILENT]
        ways = [lattice.variants[lattice.said[arc]] for arc in arcs]
        names = list(task.names([phone for way in ways for phone in way.models], task.edge, task.edge))
        for arc, way in zip(arcs, ways, strict=True):
            spans = task.spans([names.pop(0) for _ in way.models])
            start, end = lattice.frames[[lattice.starts[arc], lattice.ends[arc]]]
            shortfalls.append(spans[start, end] - lattice.acoustic[arc])
        state, total, words = START, 0.0, [way.word for way in ways]
        for word in ["<s>", *words, "</s>"] if task.silent else words:
            state, log_prob = {said: (target, log_prob) for said, target, log_prob in follow(state)}[word]
            total += log_prob
        assert lattice.log_probs[path].sum() == pytest.approx(total, abs=1e-3)
    # A word that lost at its end may have lost its best alignment earlier, to a rival that began elsewhere.
    assert min(shortfalls) > -0.02 and np.mean(np.abs(shortfalls) < 0.02) > 0.85


@pytest.mark.parametrize("kind", ["sil and sp", "cross-word, sil and sp"])
def test_a_word_is_joined_to_predecessors_that_the_search_merged(kind):
    """The search keeps one predecessor for each way to end a word at a frame."""
    task, model, _ = case(1, 2, kind)
    lattice = task.decode(model, 3 * BEAM).lattice
    ways = lattice.said, lattice.frames[lattice.starts], lattice.ends
    assert lattice.arcs > 1.5 * len(set(zip(*ways, strict=True)))
