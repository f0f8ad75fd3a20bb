import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.base.errors import InputError
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.qualifiers import converter
from robustam_cli.features.settings import Differences

PLAIN = Differences((2, 2, 2), False)
COLUMNS = {"0": 3, "E": 4}


def regression(block, window, simple):
    def step(theta):
        times = np.arange(len(block))
        return block[np.minimum(times + theta, len(block) - 1)] - block[np.maximum(times - theta, 0)]

    if simple:
        return step(window) / (2 * window)
    return sum(t * step(t) for t in range(1, window + 1)) / (2 * sum(t * t for t in range(1, window + 1)))


def slow_vectors(statics, kind, differences=PLAIN):
    """The vectors of `kind` from three cepstra, C0 and energy."""
    statics = statics.astype(np.float64)
    if kind.has("Z"):
        statics[:, :4] -= statics[:, :4].mean(axis=0)
    blocks = [statics[:, [0, 1, 2, *(column for q, column in COLUMNS.items() if kind.has(q))]]]
    for window in differences.windows[: kind.orders - 1]:
        blocks.append(regression(blocks[-1], window, differences.simple))
    return np.hstack([blocks[0][:, :-1] if kind.has("N") else blocks[0], *blocks[1:]])


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("MFCC_0_E", "MFCC_0_E_D_A_T_Z"),
        ("MFCC_0", "MFCC_0_D_A_Z"),
        ("MFCC_0_E", "MFCC_E_D_N_Z"),
        ("MFCC_0_E", "MFCC_0_D_A_N_Z"),
        ("MFCC_0_E_D_A", "MFCC_E_D"),
        ("MFCC_0_E_D", "MFCC_0_D_A_T"),
        ("MFCC_E_D_N", "MFCC_E_D_A_N_Z"),
        ("MFCC_E_D_A_N", "MFCC_D"),
        ("MFCC_0_Z", "MFCC_Z_D"),
    ],
)
@given(st.integers(1, 40), st.tuples(*[st.integers(1, 5)] * 3), st.booleans())
def test_a_conversion_equals_making_the_target_afresh(vector_path, source, target, frames, windows, simple):
    source, target = ParameterKind.parse(source), ParameterKind.parse(target)
    differences = Differences(windows, simple)
    statics = np.random.default_rng(frames).normal(3, 2, (frames, 5))
    stored = np.ascontiguousarray(slow_vectors(statics, source, differences), np.float32)
    result = converter(source, stored.shape[1], target, differences)(stored)
    np.testing.assert_allclose(result, slow_vectors(statics, target, differences), atol=1e-5)


@pytest.mark.parametrize(
    ("source", "target"), [("MFCC_E", "MFCC_0"), ("PLP_0", "MFCC_0"), ("MFCC_E_D_N", "MFCC_E_D")]
)
def test_what_a_file_lacks_is_not_invented(source, target):
    with pytest.raises(InputError, match=f"a.mfc: holds {source}, which cannot be converted to {target}"):
        converter(ParameterKind.parse(source), 25, ParameterKind.parse(target), PLAIN, "a.mfc")


def test_a_width_that_does_not_fit_the_kind_is_refused():
    with pytest.raises(InputError, match="cannot have 13 values"):
        converter(ParameterKind.parse("MFCC_D"), 13, ParameterKind.parse("MFCC"), PLAIN)
