"""Whisper's encoder (Radford et al., 2022), on the audio as it is and not padded to 30 seconds."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robustam_cli.base.arrays import Array
from robustam_cli.features.encoders.checkpoint import Checkpoint, Weights
from robustam_cli.features.encoders.graph import INPUT, Graph
from robustam_cli.features.encoders.settings import RATE

WINDOW, HOP = 400, 160  # samples
RANGE = 8  # powers of ten below the loudest


class Whisper:
    stride, centre, shortest = 2 * HOP, 0.0, WINDOW

    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint, config = checkpoint, checkpoint.config
        self.layers, self.dims = int(config["encoder_layers"]), int(config["d_model"])
        self._heads, self._channels = int(config["encoder_attention_heads"]), int(config["num_mel_bins"])
        self.activations = {config.get("activation_function", "gelu")}

    def prepared(self, samples: Array) -> Array:
        """[channels, frames]: the log mel spectrum."""
        frames = sliding_window_view(np.pad(samples, WINDOW // 2, "reflect"), WINDOW)[::HOP][:-1]
        spectra = np.fft.rfft(frames * np.hanning(WINDOW + 1)[:-1])
        levels = np.log10(np.maximum(self._filters @ (spectra.real**2 + spectra.imag**2).T, 1e-10))
        return (np.maximum(levels, levels.max() - RANGE) / 4 + 1).astype(np.float32)

    @cached_property
    def _filters(self) -> Array:
        """Triangles of equal area on Slaney's mel scale, which is linear up to 1 kHz, or 15 mels."""
        step = np.log(6.4) / 27
        mels = np.linspace(0, 15 + np.log(RATE / 2000) / step, self._channels + 2)[:, None]
        edges = 1000 * np.where(mels < 15, mels / 15, np.exp(step * (mels - 15)))
        low, middle, high, hertz = edges[:-2], edges[1:-1], edges[2:], np.fft.rfftfreq(WINDOW, 1 / RATE)
        triangles = np.minimum((hertz - low) / (middle - low), (high - hertz) / (high - middle))
        return np.maximum(triangles, 0) * 2 / (high - low)

    def graph(self, depth: int) -> tuple[Graph, list[str]]:
        g = Graph(Weights(self._checkpoint, "conv1.weight"), 1e-5)
        x = g.gelu(g.convolution(INPUT, "conv1", pad=1))
        x = g.transposed(g.gelu(g.convolution(x, "conv2", stride=2, pad=1)))
        length = g.op("Shape", x, start=1, end=2)
        x = g.op("Add", x, g.op("Slice", g.weights["embed_positions.weight"], [0], length))
        outputs = []
        for layer in (f"layers.{number}" for number in range(depth)):
            normal = g.norm(x, f"{layer}.self_attn_layer_norm")
            x = g.op("Add", x, g.attention(normal, f"{layer}.self_attn", self._heads))
            normal = g.norm(x, f"{layer}.final_layer_norm")
            x = g.op("Add", x, g.feed_forward(normal, f"{layer}.fc1", f"{layer}.fc2"))
            outputs.append(x)
        if depth == self.layers:
            outputs[-1] = g.norm(x, "layer_norm")
        return g, outputs
