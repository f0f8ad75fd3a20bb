# Written by `make stubs`, from the bindings.
import enum
from collections.abc import Sequence

import numpy
from numpy.typing import NDArray

def vector_paths() -> list[str]: ...
def vector_path() -> str: ...
def use_vector_path(name: str) -> bool: ...

class Mixtures:
    def __init__(
        self,
        coefficients: NDArray[numpy.float32],
        constants: NDArray[numpy.float32],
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

class Outcome:
    @property
    def found(self) -> bool: ...
    @property
    def log_likelihood(self) -> float: ...
    @property
    def shortfall(self) -> float: ...
    @property
    def shortfall_frame(self) -> int: ...
    @property
    def beam(self) -> float: ...
    @property
    def doubtful(self) -> bool: ...
    @property
    def fewest_frames(self) -> int: ...

class Posteriors(Outcome):
    def frames(self) -> NDArray[numpy.int32]: ...
    def components(self) -> NDArray[numpy.int32]: ...
    def weights(self) -> NDArray[numpy.float32]: ...
    def add_cross_products(
        self,
        frames: NDArray[numpy.float32],
        classes: NDArray[numpy.int32],
        precisions: NDArray[numpy.float32],
        columns: NDArray[numpy.int32],
        products: NDArray[numpy.float64],
    ) -> None: ...
    def add_to(
        self,
        frames: NDArray[numpy.float32],
        component_gaussians: NDArray[numpy.int32],
        occupancy: NDArray[numpy.float64],
        sums: NDArray[numpy.float64],
        squares: NDArray[numpy.float64],
        component_counts: NDArray[numpy.float64],
        transition_counts: NDArray[numpy.float64],
        examples: NDArray[numpy.float64],
        columns: NDArray[numpy.int32] | None = None,
    ) -> None: ...

class Path(Outcome):
    def scores(self) -> NDArray[numpy.float64]: ...
    def visits(self) -> NDArray[numpy.int32]: ...

def forward_backward(
    mixtures: Mixtures,
    topology: Topology,
    links: NDArray[numpy.int32],
    log_probs: NDArray[numpy.float32],
    frames: NDArray[numpy.float32],
    beams: NDArray[numpy.float64],
    memory: int,
    viterbi: bool,
    least_posterior: float,
) -> Posteriors: ...
def best_path(
    mixtures: Mixtures,
    topology: Topology,
    links: NDArray[numpy.int32],
    log_probs: NDArray[numpy.float32],
    frames: NDArray[numpy.float32],
    beams: NDArray[numpy.float64],
    memory: int,
) -> Path: ...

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

class Prefix(enum.Enum):
    none = 0

    size = 1

    ordinal = 2

    state = 3

class Records:
    def __init__(self, fields: Sequence[tuple[str, str, Prefix, int, float]]) -> None: ...
    @property
    def width(self) -> int: ...
    def read(self, content: bytes, position: int, most: int) -> tuple[bytes, int]: ...
    def format(self, rows: NDArray[numpy.float32], binary: bool) -> bytes: ...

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
    def apply(self, source: NDArray[numpy.float32]) -> NDArray[numpy.float32]: ...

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
    def apply(self, samples: NDArray[numpy.float32]) -> NDArray[numpy.float32]: ...

def principal_loadings(matrices: NDArray[numpy.float32]) -> NDArray[numpy.float32]: ...
def best_log_likelihoods(
    moments: NDArray[numpy.float64], floor: NDArray[numpy.float64]
) -> NDArray[numpy.float64]: ...
def read_small_file(path: bytes, limit: int) -> bytes | None: ...
