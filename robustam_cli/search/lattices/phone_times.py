"""Where the phones of each word of a lattice begin and end."""

from dataclasses import replace
from functools import cache

import numpy as np

from robustam_cli.base.names import octal
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.kernels import core
from robustam_cli.search.aligner import Aligner, Beam
from robustam_cli.search.graphs import spoken_graph
from robustam_cli.search.labelling import aligned_phones
from robustam_cli.search.lattices.lattice import Lattice
from robustam_cli.search.pronouncer import Pronouncer, Variant

ARC = Utterance("an arc", "", "")


def with_phone_times(
    lattice: Lattice, pronouncer: Pronouncer, scorer: Scorer, features: Features, detail: str = "mn"
) -> Lattice:
    """Each arc's HMMs are aligned with its frames. `detail` asks for durations (m), scores (n) and states (s)."""
    model, seconds = pronouncer.model, features.period / TICKS_PER_SECOND
    decimals = next((count for count in range(2, 7) if round(seconds, count) == seconds), 7)

    def segment(name: str, frames: int, score: float) -> str:
        spelt = name.replace("\\", "\\\\").replace(" ", "\\040")
        return (
            octal(spelt)
            + f",{frames * seconds:.{decimals}f}" * ("m" in detail)
            + f",{score:.2f}" * ("n" in detail)
        )

    @cache
    def segments(names: tuple[str, ...], start: int, end: int) -> str:
        if start == end:
            return ""
        graph = spoken_graph(model, [Variant("", "", names, 0.0)])
        stretch = replace(features, frames=features.frames[start:end])
        parts = []
        for phone in aligned_phones(Aligner(model, lambda _: graph, Beam(0)).align(scorer, ARC, stretch)):
            parts.append(
                segment(model.hmm_names[model.logical[phone.name]], phone.end - phone.start, phone.score)
            )
            if "s" in detail:
                parts += [
                    segment(f"s{at + 1}", last - first, score) for at, first, last, score in phone.states
                ]
        return f":{':'.join(parts)}:"

    spans = (lattice.frames[nodes].tolist() for nodes in (lattice.starts, lattice.ends))
    arcs = zip(_models(lattice, pronouncer), *spans, strict=True)
    return replace(lattice, phones=np.array([segments(*arc) if arc[0] else "" for arc in arcs], object))


def phone_spans(
    lattice: Lattice, pronouncer: Pronouncer, scorer: Scorer, features: Features
) -> list[list[tuple[int, int, int]]]:
    """The same alignments as numbers: for each arc, its HMMs with their first and end frames."""
    logical, frames = pronouncer.model.logical, scorer.observe(features.frames)
    spans = (lattice.frames[nodes].tolist() for nodes in (lattice.starts, lattice.ends))
    arcs = list(zip(_models(lattice, pronouncer), *spans, strict=True))
    distinct = [arc for arc in dict.fromkeys(arcs) if arc[0] and arc[2] > arc[1]]
    tasks = [
        (scorer.mixtures, core.Graph.chain(names, logical), frames[start:end])
        for names, start, end in distinct
    ]
    paths = core.ForcedSearch(pronouncer.model.topology, [0.0], Beam().memory, 0).paths(tasks)
    found = {}
    for (names, start, end), path in zip(distinct, paths, strict=True):
        times = [start + first for _, position, first, _ in path.visits().tolist() if not position]
        found[names, start, end] = list(
            zip(map(logical.__getitem__, names), times, [*times[1:], end], strict=True)
        )
    return [found.get(arc, []) for arc in arcs]


def _models(lattice: Lattice, pronouncer: Pronouncer) -> list[tuple[str, ...]]:
    """The names of each arc's HMMs. The words that meet at a node of the decoder's all give it the same contexts."""
    variants, places = lattice.spoken()
    models = [variant.models if variant else () for variant in variants]
    if not pronouncer.cross_word:
        return [models[place] for place in places.tolist()]
    contexts = pronouncer.contexts
    edges = [contexts.edges(own) for own in models]
    arcs = list(zip(lattice.starts.tolist(), lattice.ends.tolist(), places.tolist(), strict=True))
    before: dict[int, str | None] = {}
    after: dict[int, str | None] = {}
    for start, end, place in sorted(arcs):
        before[end] = edge[1] if (edge := edges[place]) else before.get(start)
    for start, end, place in sorted(arcs, reverse=True):
        after[start] = edge[0] if (edge := edges[place]) else after.get(end)
    expand = cache(lambda place, left, right: tuple(contexts.expand(models[place], left, right)))
    return [expand(place, before.get(start), after.get(end)) for start, end, place in arcs]
