"""An HTK model and its dictionary in Kaldi's text formats, with the same Gaussians, transitions and words.

Each physical HMM becomes one of Kaldi's phones, so its tree needs no contexts. Phone p is HMM p - 1.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.search.pronouncer import Pronouncer


def vector(values: Iterable[float]) -> str:
    return f"[ {' '.join(map(str, values))} ]"


def matrix(rows: Array) -> str:
    return "[\n" + "\n".join(" ".join(map(str, row)) for row in rows) + " ]"


def tree(model: HmmSet) -> str:
    phones = (f"TE -1 {len(own)} ( {' '.join(f'CE {state}' for state in own)} )" for own in model.hmm_states)
    table = f"TE 0 {len(model.hmm_states) + 1} ( NULL {' '.join(phones)} )"
    return f"ContextDependency 1 0 ToPdf {table} EndContextDependency"


def acoustic_model(model: HmmSet) -> Iterator[str]:
    """An HMM must start in its first state. That it may be skipped is left to the lexicon."""
    yield "<TransitionModel> <Topology>"
    for index in sorted(set(model.hmm_transitions)):
        phones = (str(hmm + 1) for hmm, own in enumerate(model.hmm_transitions) if own == index)
        yield f"<TopologyEntry> <ForPhones> {' '.join(phones)} </ForPhones>"
        rows = model.transitions[index][1:-1, 1:]
        for state, row in enumerate(rows):
            arcs = " ".join(f"<Transition> {to} {row[to]}" for to in np.flatnonzero(row))
            yield f"<State> {state} <PdfClass> {state} {arcs} </State>"
        yield f"<State> {len(rows)} </State> </TopologyEntry>"
    yield f"</Topology> <Triples> {sum(map(len, model.hmm_states))}"
    log_probs = [0.0]
    for hmm, states in enumerate(model.hmm_states):
        for position, (state, row) in enumerate(zip(states, model.transitions_of(hmm)[1:], strict=False)):
            yield f"{hmm + 1} {position} {state}"
            log_probs += np.log(row[row > 0]).tolist()
    yield f"</Triples> <LogProbs> {vector(log_probs)} </LogProbs> </TransitionModel>"
    yield f"<DIMENSION> {model.dims} <NUMPDFS> {model.states}"
    for state in range(model.states):
        components = model.components_of(np.array([state]))
        gaussians = model.component_gaussians[components]
        precisions = 1 / model.variances[gaussians]
        yield f"<DiagGMM> <WEIGHTS> {vector(model.weights[components])}"
        yield f"<MEANS_INVVARS> {matrix(model.means[gaussians] * precisions)}"
        yield f"<INV_VARS> {matrix(precisions)} </DiagGMM>"


def lexicon(
    pronouncer: Pronouncer, words: Sequence[str], scale: float, penalty: float
) -> tuple[list[str], range]:
    """The arcs of L, and the phones that only tell pronunciations apart. Word w is `words[w - 1]`; the next is #0.

    Silence starts and ends a sentence. Every word ends with `sp`, which may be skipped. `scale` is the acoustic one.
    """
    model, first_mark = pronouncer.model, len(pronouncer.model.hmm_names) + 1
    silence, pause = model.logical["sil"] + 1, model.logical["sp"] + 1
    skipping = float(model.transitions_of(pause - 1)[0, -1])
    ways = [
        (number, tuple(model.logical[name] + 1 for name in variant.models[:-1]))
        for number, word in enumerate(words, 1)
        if word not in ("<s>", "</s>")
        for variant in pronouncer.variants(word)
    ]
    counts, marks = Counter(phones for _, phones in ways), Counter[tuple[int, ...]]()
    prefixes = {phones[:end] for _, phones in ways for end in range(1, len(phones))}
    arcs = [f"0 1 {silence} 0", f"1 3 {silence} 0", "3", f"1 1 {first_mark} {len(words) + 1}"]
    arcs += [f"2 1 0 0 {-scale * math.log(skipping)}", f"2 1 {pause} 0 {-scale * math.log1p(-skipping)}"]
    free = 4
    for number, phones in ways:
        if counts[phones] > 1 or phones in prefixes:
            marks[phones] += 1
            phones = (*phones, first_mark + marks[phones])
        states = [1, *range(free, free + len(phones) - 1), 2]
        free += len(phones) - 1
        for place, phone in enumerate(phones):
            arcs.append(
                f"{states[place]} {states[place + 1]} {phone} "
                + ("0" if place else f"{number} {-scale * penalty}")
            )
    return arcs, range(first_mark, first_mark + max(marks.values(), default=0) + 1)
