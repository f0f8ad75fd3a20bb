import numpy as np
import pytest

from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.hmmset import stream_of_columns


# Each split is what HCompV made of vectors that held their own column numbers.
@pytest.mark.parametrize(
    ("kind", "streams"),
    [
        ("MFCC_E", "001"),
        ("MFCC_D", "001111"),
        ("USER", "011222"),
        ("MFCC_E_D", "001001"),
        ("MFCC_E_D", "000111"),
        ("MFCC_E_D", "002112"),
        ("MFCC_E_D", "000122"),
        ("MFCC_0_D_A", "001001001"),
        ("MFCC_0_D_A", "000111222"),
        ("MFCC_0_D_A", "003113223"),
        ("MFCC_0_D_A", "011222333"),
        ("MFCC_E_D_N", "00001"),
        ("MFCC_E_D_A_N", "00001001"),
        ("MFCC_E_D_A_N", "00113223"),
        ("MFCC_E_0_D", "00010001"),
        ("MFCC_E_0_D", "00021112"),
        ("MFCC_E_D_A_T", "001001001001"),
        ("MFCC_E_D_A_T", "000111222333"),
    ],
)
def test_columns_go_to_the_streams_that_htk_gives_them(kind, streams):
    expected = [int(stream) for stream in streams]
    widths = tuple(np.bincount(expected).tolist())
    assert stream_of_columns(ParameterKind.parse(kind), widths).tolist() == expected
