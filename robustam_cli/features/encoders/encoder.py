"""From samples to the hidden states of an encoder."""

import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Protocol

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.features.encoders.cache import Cache
from robustam_cli.features.encoders.checkpoint import Checkpoint
from robustam_cli.features.encoders.graph import Graph, Run
from robustam_cli.features.encoders.settings import RATE
from robustam_cli.features.encoders.wav2vec2 import Wav2Vec2
from robustam_cli.features.encoders.whisper import Whisper

# In seconds. Attention costs the square of a window's length, and its edges lack context.
LONGEST, WINDOW, MARGIN = 20, 16, 1


class Architecture(Protocol):
    layers: int
    dims: int
    activations: set[str]
    stride: int  # samples between two states
    centre: float  # the sample that the first state stands for
    shortest: int  # the fewest samples that give one

    def prepared(self, samples: Array) -> Array:
        """The network's input, from samples between -1 and 1."""

    def graph(self, depth: int) -> tuple[Graph, list[str]]:
        """The first `depth` layers, and the output of each."""


ARCHITECTURES: dict[str, Callable[[Checkpoint], Architecture]] = {
    "whisper": Whisper,
    "wav2vec2": Wav2Vec2,
    "hubert": Wav2Vec2,
}


def architecture_of(checkpoint: Checkpoint) -> Architecture:
    kind = str(checkpoint.config.get("model_type"))
    if kind not in ARCHITECTURES:
        choices = ", ".join(ARCHITECTURES)
        raise InputError(
            f"is a model of the type {kind}. Choose one of these types: {choices}.", checkpoint.name
        )
    try:
        architecture = ARCHITECTURES[kind](checkpoint)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"its config.json has no valid {error}. Fetch it again.", checkpoint.name) from None
    if min(architecture.layers, architecture.dims, architecture.stride) < 1:
        raise InputError("its config.json has a size below 1. Fetch it again.", checkpoint.name)
    if architecture.activations != {"gelu"} or checkpoint.preprocessing.get("sampling_rate", RATE) != RATE:
        raise InputError(
            "is not an encoder of 16 kHz audio with GELU units. Choose another.", checkpoint.name
        )
    return architecture


class Encoder:
    """The outputs of some `layers`, counted from 1, side by side. Threads may share one."""

    def __init__(self, checkpoint: Checkpoint, layers: tuple[int, ...]) -> None:
        self._checkpoint, self.architecture = checkpoint, architecture_of(checkpoint)
        self._layers = layers
        if max(layers) > self.architecture.layers:
            raise InputError(
                f"has {self.architecture.layers} layers. Set ENCODERLAYER to one of those.", checkpoint.name
            )
        self.dims = len(layers) * self.architecture.dims
        self._cache, self._lock = Cache(), threading.Lock()
        self._run: Run | None = None

    def stream(self, blocks: Iterable[Array]) -> Iterator[Array]:
        """The states of a recording of any length, in order, a window at a time. The audio is at `RATE`."""
        stride = self.architecture.stride
        margin, window = (seconds * RATE // stride for seconds in (MARGIN, WINDOW))
        held, first = np.zeros(0, np.float32), 0
        for block in blocks:
            held = np.concatenate([held, block], dtype=np.float32)
            while len(held) > LONGEST * RATE:
                yield self.states(held[: window * stride])[first : window - margin]
                held, first = held[(window - 2 * margin) * stride :], margin
        yield self.states(held)[first:]

    def states(self, samples: Array) -> Array:
        """[states, dims] for one window, whose samples are on the scale of 16-bit integers."""
        lacking = max(0, self.architecture.shortest - len(samples))
        samples = np.pad(samples.astype(np.float32), (0, lacking)) / np.float32(32768)
        digest = hashlib.sha256(self._checkpoint.revision.encode() + samples.tobytes()).hexdigest()[:40]
        keys = [f"{digest}-{layer}" for layer in self._layers]
        found = [states for key in keys if (states := self._cache.get(key)) is not None]
        if len(found) < len(keys):
            found = self._computed(samples)
            for key, states in zip(keys, found, strict=True):
                self._cache.put(key, states)
        return np.hstack(found)

    def _computed(self, samples: Array) -> list[Array]:
        try:
            with self._lock:
                if self._run is None:
                    graph, outputs = self.architecture.graph(max(self._layers))
                    self._run = graph.compiled([outputs[layer - 1] for layer in self._layers])
            found = self._run(self.architecture.prepared(samples))
        except Exception as error:
            if not type(error).__module__.startswith("onnxruntime"):  # whose errors have no common base
                raise
            raise InputError(
                f"cannot be run ({str(error).strip()}). Check its files, and the free memory.",
                self._checkpoint.name,
            ) from None
        if found[0].shape[1] != self.architecture.dims:
            raise InputError("its weights do not fit its config.json. Fetch it again.", self._checkpoint.name)
        if not all(np.isfinite(states).all() for states in found):
            raise InputError(
                "gives values that are not finite. Fetch its weights again.", self._checkpoint.name
            )
        return found


@lru_cache(1)
def load_encoder(checkpoint: Checkpoint, layers: tuple[int, ...]) -> Encoder:
    """The pipelines of a process share the weights."""
    return Encoder(checkpoint, layers)
