"""The encoder of wav2vec 2.0 (Baevski et al., 2020), which XLS-R, MMS and HuBERT share."""

import math

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.features.encoders.checkpoint import Checkpoint, Weights
from robustam_cli.features.encoders.graph import INPUT, Graph

POSITIONS = "encoder.pos_conv_embed.conv"


class Wav2Vec2:
    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint, config = checkpoint, checkpoint.config
        self.layers, self.dims = int(config["num_hidden_layers"]), int(config["hidden_size"])
        self._heads, self._strides = int(config["num_attention_heads"]), list(map(int, config["conv_stride"]))
        self._norm_first = bool(config.get("do_stable_layer_norm"))
        self._normalises = checkpoint.preprocessing.get("do_normalize", True)
        self.activations = {config.get(key, "gelu") for key in ("hidden_act", "feat_extract_activation")}
        self.stride = math.prod(self._strides)
        self.shortest = 1 + sum(
            (int(size) - 1) * math.prod(self._strides[:i]) for i, size in enumerate(config["conv_kernel"])
        )
        self.centre = self.shortest / 2

    def prepared(self, samples: Array) -> Array:
        if self._normalises:
            samples = (samples - samples.mean(dtype=float)) / np.sqrt(samples.var(dtype=float) + 1e-7)
        return samples[None].astype(np.float32)

    def graph(self, depth: int) -> tuple[Graph, list[str]]:
        weights = Weights(self._checkpoint, "feature_projection.projection.weight")
        g = Graph(weights, float(self._checkpoint.config.get("layer_norm_eps", 1e-5)))
        x = self._convolved(g)
        if "feature_projection.layer_norm.weight" in weights:
            x = g.norm(x, "feature_projection.layer_norm")
        x = g.linear(x, "feature_projection.projection")
        x = g.op("Add", x, self._positions(g, x))
        if not self._norm_first:
            x = g.norm(x, "encoder.layer_norm")
        outputs = []
        for number in range(depth):
            x = self._layer(g, x, f"encoder.layers.{number}")
            outputs.append(x)
        if self._norm_first and depth == self.layers:
            outputs[-1] = g.norm(x, "encoder.layer_norm")
        return g, outputs

    def _convolved(self, g: Graph) -> str:
        x = INPUT
        for number, stride in enumerate(self._strides):
            name = f"feature_extractor.conv_layers.{number}"
            x = g.convolution(x, f"{name}.conv", stride)
            if self._checkpoint.config.get("feat_extract_norm") == "layer":
                x = g.transposed(g.norm(g.transposed(x), f"{name}.layer_norm"))
            elif number == 0:
                x = g.norm(x, f"{name}.layer_norm", "InstanceNormalization")
            x = g.gelu(x)
        return g.transposed(x)

    def _positions(self, g: Graph, x: str) -> str:
        """A wide convolution, whose kernel is stored as a length and a direction."""
        old = f"{POSITIONS}.weight_g" in g.weights
        names = ("weight_g", "weight_v") if old else (f"parametrizations.weight.original{i}" for i in (0, 1))
        length, direction = (g.weights[f"{POSITIONS}.{name}"] for name in names)
        kernel = length * direction / np.sqrt((direction**2).sum(axis=(0, 1), keepdims=True, dtype=float))
        size, groups = kernel.shape[2], self.dims // kernel.shape[1]
        bias, pads = g.weights[f"{POSITIONS}.bias"], [size // 2, (size - 1) // 2]
        return g.transposed(g.gelu(g.op("Conv", g.transposed(x), kernel, bias, pads=pads, group=groups)))

    def _layer(self, g: Graph, x: str, name: str) -> str:
        first, second = f"{name}.layer_norm", f"{name}.final_layer_norm"
        dense = f"{name}.feed_forward.intermediate_dense", f"{name}.feed_forward.output_dense"
        if not self._norm_first:
            x = g.norm(g.op("Add", x, g.attention(x, f"{name}.attention", self._heads)), first)
            return g.norm(g.op("Add", x, g.feed_forward(x, *dense)), second)
        x = g.op("Add", x, g.attention(g.norm(x, first), f"{name}.attention", self._heads))
        x = g.op("Add", x, g.feed_forward(g.norm(x, second), *dense))
        if f"{name}.adapter_layer.norm.weight" in g.weights:  # MMS has these.
            narrow = g.linear(g.norm(x, f"{name}.adapter_layer.norm"), f"{name}.adapter_layer.linear_1")
            x = g.op("Add", x, g.linear(g.op("Relu", narrow), f"{name}.adapter_layer.linear_2"))
        return x
