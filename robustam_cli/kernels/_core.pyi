# Written by `make stubs`, from the bindings.
import enum
from collections.abc import Callable, Sequence
from typing import overload

import numpy
from numpy.typing import NDArray

def unlocked_seconds() -> float: ...
def vector_paths() -> list[str]: ...
def vector_path() -> str: ...
def use_vector_path(name: str) -> bool: ...

class Mixtures:
    def __init__(
        self,
        means: NDArray[numpy.float32],
        variances: NDArray[numpy.float32],
        stream_masks: NDArray[numpy.bool_],
        gaussians: NDArray[numpy.int32],
        log_factors: NDArray[numpy.float64],
        columns: NDArray[numpy.int32],
        mixture_offsets: NDArray[numpy.int32],
        stream_weights: NDArray[numpy.float32],
    ) -> None: ...
    def score_blocks(
        self, frames: NDArray[numpy.float32], states: NDArray[numpy.int32]
    ) -> NDArray[numpy.float32]: ...

class Topology:
    def __init__(
        self,
        hmm_states: NDArray[numpy.int32],
        hmm_matrices: NDArray[numpy.int32],
        matrix_sizes: NDArray[numpy.int32],
        probabilities: NDArray[numpy.float32],
    ) -> None: ...

class Remembered:
    def __init__(self) -> None: ...

class Graph:
    @staticmethod
    def of_arrays(links: NDArray[numpy.int32], log_probs: NDArray[numpy.float32]) -> Graph: ...
    @staticmethod
    def chain(labels: tuple, hmms: object, remembered: Remembered | None = None) -> Graph: ...
    def __len__(self) -> int: ...
    def arrays(self) -> tuple[NDArray[numpy.int32], NDArray[numpy.float32], list[int], list[int]]: ...

class Parts:
    def __init__(self) -> None: ...
    def add(self, links: Sequence[tuple[int, int, int, float, int, int]]) -> int: ...
    def add_side_by_side(self, ways: Sequence[tuple[Sequence[int], Sequence[int], float, int]]) -> int: ...
    def in_series(self, labels: tuple, numbers: object) -> Graph: ...

class Outcome:
    @property
    def found(self) -> bool: ...
    @property
    def log_likelihood(self) -> float: ...
    @property
    def fewest_frames(self) -> int: ...
    @property
    def shortfall(self) -> float: ...
    @property
    def shortfall_frame(self) -> int: ...
    @property
    def beam(self) -> float: ...
    @property
    def crowded(self) -> bool: ...
    @property
    def doubtful(self) -> bool: ...
    @property
    def frame_count(self) -> int: ...
    @property
    def source(self) -> int: ...
    def features(self) -> NDArray[numpy.float32]: ...

class Path(Outcome):
    def scores(self) -> NDArray[numpy.float64]: ...
    def openers(self) -> list[int]: ...
    def visits(self) -> NDArray[numpy.int32]: ...

class ForcedSearch:
    def __init__(
        self, topology: Topology, beams: Sequence[float], memory: int, least_posterior: float
    ) -> None: ...
    def posteriors(
        self, tasks: Sequence[tuple[Mixtures, Graph, NDArray[numpy.float32]]], viterbi: bool
    ) -> list[Posteriors]: ...
    def paths(self, tasks: Sequence[tuple[Mixtures, Graph, NDArray[numpy.float32]]]) -> list[Path]: ...
    def posteriors_in(
        self, mixtures: Mixtures, graphs: Sequence[Graph | None], speech: Speech, viterbi: bool
    ) -> list[Posteriors | None]: ...
    def paths_in(
        self, mixtures: Mixtures, graphs: Sequence[Graph | None], speech: Speech
    ) -> list[Path | None]: ...
    def path_with(
        self, mixtures: Mixtures, graph: Graph, frames: NDArray[numpy.float32], given: NDArray[numpy.float32]
    ) -> Path: ...

class Chain:
    def __init__(
        self,
        mixtures: Mixtures,
        frames: NDArray[numpy.float32],
        given: NDArray[numpy.float32],
        states: NDArray[numpy.int32],
        starts: NDArray[numpy.int32],
        phones: NDArray[numpy.int32],
        reach: int,
    ) -> None: ...
    def path_scores(self) -> NDArray[numpy.float32]: ...
    def refine(
        self,
        stays: NDArray[numpy.float32],
        shapes: NDArray[numpy.float32],
        weights: tuple[float, float, float, float],
        evenness: float,
        middle: float,
    ) -> NDArray[numpy.float64]: ...

class Posteriors(Outcome):
    def frames(self) -> NDArray[numpy.int32]: ...
    def components(self) -> NDArray[numpy.int32]: ...
    def weights(self) -> NDArray[numpy.float32]: ...
    def scale(self, factor: float) -> None: ...
    def add_cross_products(
        self,
        frames: NDArray[numpy.float32],
        classes: NDArray[numpy.int32],
        precisions: NDArray[numpy.float32],
        columns: NDArray[numpy.int32],
        products: NDArray[numpy.float64],
    ) -> None: ...

class Sums:
    def __init__(
        self,
        component_gaussians: NDArray[numpy.int32],
        occupancy: NDArray[numpy.float64],
        sums: NDArray[numpy.float64],
        squares: NDArray[numpy.float64],
        component_counts: NDArray[numpy.float64],
        transition_counts: NDArray[numpy.float64],
        examples: NDArray[numpy.float64],
        threads: int,
    ) -> None: ...
    def add(
        self, addend: tuple[Posteriors, NDArray[numpy.float32] | None, NDArray[numpy.int32] | None]
    ) -> None: ...
    def queue(self, addends: list) -> None: ...
    def work(self, finish: bool) -> None: ...

class Level(enum.Enum):
    word = 0

    phone = 1

    state = 2

class LabelWriter:
    def __init__(self, level: Level, times: bool, scores: bool, words: bool) -> None: ...
    def known(self) -> tuple[int, int]: ...
    def learn(self, names: Sequence[bytes], words: Sequence[tuple[bytes, bytes, float]]) -> None: ...
    def write(self, tasks: Sequence[tuple[Path, float, int]]) -> list[bytes]: ...

class PlainEntries:
    def __init__(self, text: str, label_of: Callable) -> None: ...
    def read(self, position: int, most: int) -> tuple[list, int]: ...

class Units:
    def __init__(self, shapes: NDArray[numpy.int32], hmms: NDArray[numpy.int32], contexts: int) -> None: ...

class LexicalTree:
    def __init__(
        self,
        units: Units,
        word_offsets: NDArray[numpy.int32],
        unit_offsets: NDArray[numpy.int32],
        spelling: NDArray[numpy.int32],
        log_probs: NDArray[numpy.float32],
    ) -> None: ...

class Grammar:
    def __init__(
        self,
        arc_offsets: NDArray[numpy.int32],
        arc_words: NDArray[numpy.int32],
        arc_log_probs: NDArray[numpy.float32],
        arc_targets: NDArray[numpy.int32],
        backoff_states: NDArray[numpy.int32],
        backoff_weights: NDArray[numpy.float32],
        skip_offsets: NDArray[numpy.int32],
        skip_targets: NDArray[numpy.int32],
        skip_log_probs: NDArray[numpy.float32],
        start: int,
        final: int,
    ) -> None: ...

class Hypothesis:
    @property
    def complete(self) -> bool: ...
    @property
    def mean_active(self) -> float: ...
    def pronunciations(self) -> NDArray[numpy.int32]: ...
    def ends(self) -> NDArray[numpy.int32]: ...
    def scores(self) -> NDArray[numpy.float64]: ...
    def lattice(
        self,
    ) -> tuple[
        NDArray[numpy.int32],
        NDArray[numpy.int32],
        NDArray[numpy.int32],
        NDArray[numpy.int32],
        NDArray[numpy.float64],
        NDArray[numpy.float64],
    ]: ...

class Decoder:
    def __init__(
        self, topology: Topology, tree: LexicalTree, grammar: Grammar, scale: float, penalty: float
    ) -> None: ...
    def decode(
        self,
        mixtures: Mixtures,
        frames: NDArray[numpy.float32],
        beam: float,
        word_beam: float,
        max_active: int,
        adaptive: bool,
        lattice_beam: float,
    ) -> Hypothesis: ...

class LatticePaths:
    def __init__(self, starts: NDArray[numpy.int32], ends: NDArray[numpy.int32], nodes: int) -> None: ...
    def forward(self, scores: NDArray[numpy.float64], summed: bool) -> NDArray[numpy.float64]: ...
    def backward(self, scores: NDArray[numpy.float64], summed: bool) -> NDArray[numpy.float64]: ...
    def best(self, scores: NDArray[numpy.float64]) -> NDArray[numpy.int32]: ...
    def mean_gains(
        self, scores: NDArray[numpy.float64], gains: NDArray[numpy.float64]
    ) -> NDArray[numpy.float64]: ...

class EditDistance:
    def __init__(
        self,
        starts: NDArray[numpy.int32],
        ends: NDArray[numpy.int32],
        words: NDArray[numpy.int32],
        shares: NDArray[numpy.float64],
        nodes: int,
    ) -> None: ...
    def align(
        self, sentence: NDArray[numpy.int32]
    ) -> tuple[float, NDArray[numpy.int32], NDArray[numpy.int32], NDArray[numpy.float64]]: ...

class PhoneArcs:
    def __init__(
        self,
        topology: Topology,
        mixtures: Mixtures,
        frames: NDArray[numpy.float32],
        arcs: NDArray[numpy.int32],
    ) -> None: ...
    def log_likelihoods(self) -> NDArray[numpy.float64]: ...
    def posteriors(self, weights: NDArray[numpy.float64]) -> Posteriors: ...

class Prefix(enum.Enum):
    none = 0

    size = 1

    ordinal = 2

    state = 3

    exact = 4

    quoted = 5

class Records:
    def __init__(self, fields: Sequence[tuple[str, str, Prefix, int, int, float]]) -> None: ...
    @property
    def width(self) -> int: ...
    def read(self, content: bytes, position: int, most: int) -> tuple[bytes, int]: ...
    def read_named(self, content: bytes, position: int) -> tuple[tuple[bytes, int], str, list[int]]: ...
    def format(self, rows: NDArray[numpy.float32], binary: bool) -> bytes: ...

def name_hash(name: bytes) -> int: ...
def read_floats(
    content: bytes, position: int, count: int, least: float, binary: bool
) -> tuple[bytes, int]: ...
def format_floats(rows: NDArray[numpy.float32], binary: bool) -> bytes: ...

class Vocabulary:
    def __init__(self) -> None: ...
    def add_fields(self, text: bytes) -> tuple[NDArray[numpy.int32], NDArray[numpy.int32]]: ...
    def add_all(self, words: list[str]) -> NDArray[numpy.int32]: ...
    def find_all(self, words: list[str]) -> NDArray[numpy.int32]: ...
    def find(self, word: str) -> int: ...
    def text(self) -> bytes: ...

def cut_runs(
    values: NDArray[numpy.int32], starts: NDArray[numpy.int32], lengths: NDArray[numpy.int32]
) -> NDArray[numpy.int32]: ...
def read_ngrams(
    vocabulary: Vocabulary, text: bytes, position: int, order: int
) -> tuple[NDArray[numpy.int32], NDArray[numpy.float32], NDArray[numpy.float32], int, str]: ...
def format_ngrams(
    spellings: bytes,
    offsets: NDArray[numpy.int32],
    words: NDArray[numpy.int32],
    log_probs: NDArray[numpy.float32],
    backoffs: NDArray[numpy.float32],
) -> bytes: ...
def find_arcs(
    offsets: NDArray[numpy.int32],
    words: NDArray[numpy.int32],
    nodes: NDArray[numpy.int32],
    wanted: NDArray[numpy.int32],
) -> NDArray[numpy.int32]: ...

FEATURE_BITS: int = 60

def parameter_checksum(body: NDArray[numpy.uint8], big_endian: bool) -> int: ...
def unpack_floats(
    body: NDArray[numpy.uint8], first: int, count: int, dims: int, big_endian: bool
) -> tuple[NDArray[numpy.float32], bool]: ...

class Qualifiers:
    def __init__(
        self, columns: Sequence[Sequence[int]], weights: Sequence[Sequence[float]], centred: int, statics: int
    ) -> None: ...
    def __call__(self, source: NDArray[numpy.float32]) -> NDArray[numpy.float32]: ...

SHORTEST_WINDOW: int = 16

class Windows:
    def __init__(
        self, taper: NDArray[numpy.float32], shift: int, preemphasis: float, zero_mean: bool, raw_energy: bool
    ) -> None: ...
    def autocorrelation(self, samples: NDArray[numpy.float32], lags: int) -> NDArray[numpy.float32]: ...

class SpectralAnalysis:
    def __init__(
        self,
        windows: Windows,
        gains: NDArray[numpy.float32],
        power: bool,
        logarithm: bool,
        basis: NDArray[numpy.float32],
    ) -> None: ...
    def __call__(self, samples: NDArray[numpy.float32]) -> NDArray[numpy.float32]: ...

class LogEnergy:
    def __init__(self, normalised: bool, range: float, scale: float) -> None: ...
    def apply(self, rows: NDArray[numpy.float32]) -> None: ...

class Form:
    pass

class ParameterForm(Form):
    def __init__(self, header: bytes, big_endian: bool, qualifiers: Qualifiers | None) -> None: ...
    def pack(self, frames: NDArray[numpy.float32]) -> bytes: ...

class WaveForm(Form):
    def __init__(
        self, rate: int, analysis: SpectralAnalysis, energy: LogEnergy | None, qualifiers: Qualifiers | None
    ) -> None: ...

class Speech:
    @overload
    def __init__(
        self, paths: list, spans: Sequence[tuple[int, int] | None], forms: list, limit: int
    ) -> None: ...
    @overload
    def __init__(self, frames: Sequence[NDArray[numpy.float32]], limit: int) -> None: ...
    def load_all(
        self, near_peak: float
    ) -> list[tuple[int, NDArray[numpy.float32], tuple[int, int, int, int]] | None]: ...

def write_features(files: Sequence[tuple[str, str, ParameterForm, NDArray[numpy.float32]]]) -> list[bool]: ...
def principal_loadings(matrices: NDArray[numpy.float32]) -> NDArray[numpy.float32]: ...
def best_log_likelihoods(
    moments: NDArray[numpy.float64], floor: NDArray[numpy.float64]
) -> NDArray[numpy.float64]: ...

class Pool:
    def __init__(self, moments: NDArray[numpy.float64], answers: NDArray[numpy.bool_]) -> None: ...
    def total(self, node: NDArray[numpy.int64]) -> NDArray[numpy.float64]: ...
    def sides(
        self, node: NDArray[numpy.int64], question: int
    ) -> tuple[NDArray[numpy.int64], NDArray[numpy.int64]]: ...
    def splits(
        self, node: NDArray[numpy.int64], least: float
    ) -> tuple[NDArray[numpy.int64], NDArray[numpy.float64]]: ...
    def likeliest_split(
        self, node: NDArray[numpy.int64], least: float, floor: NDArray[numpy.float64], tolerance: float
    ) -> tuple[int, float]: ...

def read_small_file(path: bytes, limit: int) -> bytes | None: ...
