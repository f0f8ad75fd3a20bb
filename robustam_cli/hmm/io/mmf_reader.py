"""From the definitions in MMFs to an `HmmSet`."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robustam_cli.base.arrays import Array, offsets_of, owners_of
from robustam_cli.base.errors import InputError, listing
from robustam_cli.features.projection import Projection
from robustam_cli.hmm.hmmset import HmmSet, stream_of_columns
from robustam_cli.hmm.io.hmmlist import read_hmm_list
from robustam_cli.hmm.io.mmf_definitions import Definitions, State
from robustam_cli.hmm.io.mmf_gaps import with_gaps
from robustam_cli.hmm.io.mmf_parser import EXACT_SUM, FLOOR_NAME, Parser, near_one

FREELY_EXPANDED = 10_000_000  # A model may have more means' values than this
MOST_EXPANSION = 100  # only if its files hold one number for every so many.


def read_mmfs(paths: Sequence[Path], hmm_list: Path | None = None) -> HmmSet:
    """The HMMs that the list names, or all of them. Every named state is kept, since trees may need it."""
    return assemble(read_definitions(paths), hmm_list)


def read_definitions(
    paths: Sequence[Path], is_prototype: bool = False, folders: Sequence[Path] = ()
) -> Definitions:
    definitions = Definitions(is_prototype, folders=folders)
    for path in paths:
        Parser(Path(path), definitions).parse()
    return definitions


def read_floor(path: Path, model: HmmSet) -> Array:
    """[dims]: the variance floor in a file such as HCompV's `vFloors`."""
    defined = Definitions(stream_widths=model.stream_widths)
    Parser(path, defined).parse()
    floor = _variance_floor(
        defined, np.frombuffer(defined.pool, np.float32), model.stream_masks.argmax(axis=0)
    )
    if floor is None:
        raise InputError('holds no ~v "varFloor1". Give the vFloors file that HCompV -f wrote.', path)
    return floor


def assemble(
    defined: Definitions, hmm_list: Path | None = None, logical: Mapping[str, str] | None = None
) -> HmmSet:
    """`logical` is the list's content, if it has been read already."""
    macros = defined.macros
    files = listing([str(path) for path in dict.fromkeys(defined.origins.values())]) or "the model"
    if not macros["h"] or defined.stream_widths is None:
        raise InputError("holds no HMM. Add the file with the ~h definitions, such as hmmdefs.", files)
    if defined.kind is None:
        raise InputError("names no parameter kind. Add one, such as <MFCC_0_D_A>, after ~o.", files)
    logical = logical or (read_hmm_list(hmm_list) if hmm_list else {name: name for name in macros["h"]})
    physical = _numbered(dict.fromkeys(logical.values()))
    if missing := [name for name in physical if name not in macros["h"]]:
        raise InputError(
            f"lists {listing(missing)}, with no model in {files}. "
            "Take them off the list, or add the file that defines them.",
            hmm_list,
        )
    hmms = [macros["h"][name] for name in physical]
    state_index = _numbered(sorted({s for hmm in hmms for s in hmm.states}.union(macros["s"].values())))
    matrix_index = _numbered(sorted({hmm.transitions for hmm in hmms}))
    states = [defined.states[state] for state in state_index]

    pool = np.frombuffer(defined.pool, np.float32)
    streams = len(defined.stream_widths)
    stored = defined.input_transform
    projection = stored.for_model(defined.kind, sum(defined.stream_widths)) if stored else None
    if (matrix := defined.semi_tied) is not None:
        projection = projection.then(matrix) if projection else Projection(matrix, defined.kind)
    kind = projection.kind if projection else defined.kind
    columns = stream_of_columns(kind, defined.stream_widths)
    offsets, weight_starts, mean_starts, variance_starts, macro_numbers = _components(states)
    component_streams = owners_of(offsets) % streams
    identities = np.where(macro_numbers < 0, -1 - np.arange(len(macro_numbers)), macro_numbers)
    gaussians, firsts = _in_order_of_use(identities)
    _check_expansion(len(firsts), states, len(columns), len(pool), files)
    for starts in (mean_starts, variance_starts) if streams > 1 else ():
        if len(np.unique(starts * streams + component_streams)) > len(np.unique(starts)):
            raise InputError("sharing a mean or variance between streams is not supported. Untie it.", files)
    mean_ties, mean_firsts = _in_order_of_use(mean_starts[firsts])
    variance_ties, variance_firsts = _in_order_of_use(variance_starts[firsts])

    weight_names = {vector: name for name, vector in macros["w"].items()}
    variance_macros = {name: v.start for name, v in macros["v"].items() if not FLOOR_NAME.fullmatch(name)}
    mean_macros = {name: vector.start for name, vector in macros["u"].items()}
    macro_names = {
        "s": {state_index[state]: name for name, state in macros["s"].items()},
        "t": {matrix_index[t]: name for name, t in macros["t"].items() if t in matrix_index},
        "m": _names_in_use(macros["m"], identities[firsts]),
        "u": _names_in_use(mean_macros, mean_starts[firsts[mean_firsts]]),
        "v": _names_in_use(variance_macros, variance_starts[firsts[variance_firsts]]),
        "w": {i: weight_names[s.weights] for i, s in enumerate(states) if s.weights in weight_names},
    }
    model = HmmSet(
        kind=kind,
        stream_widths=defined.stream_widths,
        means=_rows(pool, mean_starts[firsts], component_streams[firsts], columns, 0),
        variances=_rows(pool, variance_starts[firsts], component_streams[firsts], columns, 1),
        mean_ties=mean_ties,
        variance_ties=variance_ties,
        weights=_checked_weights(pool[weight_starts], offsets, states),
        component_gaussians=gaussians,
        mixture_offsets=offsets,
        stream_weights=_stream_weights(pool, states, streams),
        transitions=tuple(defined.transitions[matrix] for matrix in matrix_index),
        hmm_names=tuple(physical),
        hmm_states=tuple([tuple([state_index[state] for state in hmm.states]) for hmm in hmms]),
        hmm_transitions=tuple([matrix_index[hmm.transitions] for hmm in hmms]),
        logical={name: physical[model] for name, model in logical.items()},
        variance_floor=_variance_floor(defined, pool, columns),
        macro_names={letter: names for letter, names in macro_names.items() if names},
        identifier=defined.identifier,
        input_transform=projection,
    )
    return with_gaps(model, [gaps for state in states for gaps in state.gaps])


def _check_expansion(gaussians: int, states: list[State], dims: int, given: int, files: str) -> None:
    """Each Gaussian takes a whole vector, even if it shares one, has only a stream of it, or is left out."""
    absent = sum(gaps[0] - len(gaps[1]) for state in states for gaps in state.gaps if gaps)
    if (gaussians + absent) * dims > max(FREELY_EXPANDED, MOST_EXPANSION * given):
        raise InputError(
            f"claims {gaussians + absent} Gaussians of {dims} dimensions, but holds only {given} numbers. "
            "Check its sizes, or use fewer streams and shared vectors.",
            files,
        )


def _numbered(keys: Iterable) -> dict:
    return {key: index for index, key in enumerate(keys)}


def _components(states: list[State]) -> tuple[Array, ...]:
    """The mixtures' offsets; and each component's weight, mean and variance in the pool, and its macro."""
    mixtures = [mixture for state in states for mixture in state.mixtures]
    lengths, strides, *starts, macros = np.array([run for mixture in mixtures for run in mixture]).T
    run_offsets = offsets_of(lengths)
    runs = owners_of(run_offsets)
    steps = (np.arange(len(runs)) - run_offsets[runs]) * strides[runs]
    offsets = run_offsets[offsets_of([len(mixture) for mixture in mixtures])]
    return offsets, *(start[runs] + steps for start in starts), macros[runs]


def _in_order_of_use(keys: Array) -> tuple[Array, Array]:
    """Number the distinct keys as they appear. Returns each key's number, and where each is first."""
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return np.argsort(order)[groups], firsts[order]


def _names_in_use(macros: Mapping[str, int], keys: Array) -> dict[int, str]:
    index = _numbered(keys.tolist()) if macros else {}
    return {index[key]: name for name, key in macros.items() if key in index}


def _rows(pool: Array, starts: Array, streams: Array, columns: Array, filler: float) -> Array:
    """[gaussians, dims]: the vectors at `starts`, each in the columns of its stream."""
    if not columns.any():
        return sliding_window_view(pool, len(columns))[starts]
    rows = np.full((len(starts), len(columns)), filler, np.float32)
    for stream in np.unique(columns):
        chosen, own = streams == stream, columns == stream
        rows[np.ix_(chosen, own)] = sliding_window_view(pool, own.sum())[starts[chosen]]
    return rows


def _checked_weights(weights: Array, offsets: Array, states: list[State]) -> Array:
    sums = np.add.reduceat(weights, offsets[:-1], dtype=np.float64)
    for mixture in np.flatnonzero(abs(sums - 1) > EXACT_SUM):
        place = states[mixture // len(states[0].mixtures)].place
        total = near_one(sums[mixture], "the mixture weights of this state", place)
        weights[offsets[mixture] : offsets[mixture + 1]] /= total
    return weights


def _stream_weights(pool: Array, states: list[State], streams: int) -> Array:
    weights = np.ones((len(states), streams), np.float32)
    for index, state in enumerate(states):
        if state.weights:
            weights[index] = pool[state.weights.start :][:streams]
    return weights


def _variance_floor(defined: Definitions, pool: Array, columns: Array) -> Array | None:
    floor = np.zeros(len(columns), np.float32)
    for stream, width in enumerate(defined.stream_widths or ()):
        name = f"varFloor{stream + 1}"
        if vector := defined.macros["v"].get(name):
            if vector.size != width:
                raise InputError(
                    f"{name} has {vector.size} values, but its stream has {width}. Use a floor that fits.",
                    defined.origins["v", name],
                )
            floor[columns == stream] = pool[vector.start :][:width]
    return floor if floor.any() else None
