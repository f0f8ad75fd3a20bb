"""Building an ONNX graph from a checkpoint's weights, and running it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import onnx
import onnxruntime
from onnx import helper

from robustam_cli.base.arrays import Array
from robustam_cli.features.encoders.checkpoint import Weights

Run = Callable[[Array], list[Array]]
INPUT = "input"  # [1, channels, time]


class Graph:
    """Each method adds an operation, and returns the name of its result. `name` is that of a torch module."""

    def __init__(self, weights: Weights, epsilon: float) -> None:
        self.weights, self._epsilon = weights, epsilon
        self._nodes, self._floats, self._integers = list[Any](), dict[str, Array](), list[Any]()

    def op(self, kind: str, *inputs: str | Array | list[int], **attributes: Any) -> str:
        result = f"{kind}{len(self._nodes)}"
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        self._nodes.append(helper.make_node(kind, names, [result], **attributes))
        return result

    def linear(self, x: str, name: str) -> str:
        x = self.op("MatMul", x, self.weights[f"{name}.weight"].T)
        return self.op("Add", x, self.weights[f"{name}.bias"]) if f"{name}.bias" in self.weights else x

    def convolution(self, x: str, name: str, stride: int = 1, pad: int = 0) -> str:
        bias = [self.weights[f"{name}.bias"]] if f"{name}.bias" in self.weights else []
        return self.op("Conv", x, self.weights[f"{name}.weight"], *bias, strides=[stride], pads=[pad, pad])

    def norm(self, x: str, name: str, kind: str = "LayerNormalization") -> str:
        scale, bias = self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        return self.op(kind, x, scale, bias, epsilon=self._epsilon)

    def gelu(self, x: str) -> str:
        return self.op("Gelu", x, domain="com.microsoft")

    def transposed(self, x: str) -> str:
        """Convolutions have time last, and all else has it first."""
        return self.op("Transpose", x, perm=[0, 2, 1])

    def attention(self, x: str, name: str, heads: int) -> str:
        parts = [self.linear(x, f"{name}.{part}_proj") for part in "qkv"]
        mixed = self.op("MultiHeadAttention", *parts, num_heads=heads, domain="com.microsoft")
        return self.linear(mixed, f"{name}.out_proj")

    def feed_forward(self, x: str, first: str, second: str) -> str:
        return self.linear(self.gelu(self.linear(x, first)), second)

    def compiled(self, outputs: Sequence[str]) -> Run:
        """Threads may share it. Each call takes one, so that no result depends on their number."""
        inputs = [helper.make_tensor_value_info(INPUT, onnx.TensorProto.FLOAT, [1, "channels", "time"])]
        results = [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, None) for name in outputs]
        tensors = [*self._integers, *(_external(name, array) for name, array in self._floats.items())]
        graph = helper.make_graph(self._nodes, "encoder", inputs, results, tensors)
        sets = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        model = helper.make_model(graph, opset_imports=sets, ir_version=8)

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level, options.enable_mem_pattern = 1, 4, False
        values = [onnxruntime.OrtValue.ortvalue_from_numpy(array) for array in self._floats.values()]
        options.add_external_initializers(list(self._floats), values)  # A graph itself holds only 2 GB.
        session = onnxruntime.InferenceSession(model.SerializeToString(), options, _providers())
        return lambda x: [each[0] for each in session.run(None, {INPUT: x[None]})]

    def _constant(self, value: Array | list[int]) -> str:
        name = f"constant{len(self._floats) + len(self._integers)}"
        if isinstance(value, list):
            self._integers.append(helper.make_tensor(name, onnx.TensorProto.INT64, [len(value)], value))
        else:
            self._floats[name] = np.ascontiguousarray(value, np.float32)
        return name


def _external(name: str, array: Array) -> Any:
    tensor = onnx.TensorProto(name=name, data_type=onnx.TensorProto.FLOAT, dims=array.shape)
    tensor.data_location = onnx.TensorProto.EXTERNAL
    tensor.external_data.add(key="location", value="memory")
    return tensor


def _providers() -> list[Any]:
    if "CUDAExecutionProvider" not in onnxruntime.get_available_providers():
        return ["CPUExecutionProvider"]
    onnxruntime.preload_dlls()
    # Each utterance has its own length, so a search for the best convolution would be repeated for each.
    cuda = {"use_tf32": 0, "cudnn_conv_algo_search": "HEURISTIC"}
    return [("CUDAExecutionProvider", cuda), "CPUExecutionProvider"]
