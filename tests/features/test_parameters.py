import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.base.config import Config, write_config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.io.parameters import read_parameters, write_parameters
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.settings import DEFAULT_CONFIG
from robustam_cli.kernels import core

from support.signals import deviation, read_features, write_wav


def random_features(frames=20, dims=6):
    values = np.random.default_rng(frames).normal(5, 10, (frames, dims)).astype(np.float32)
    return Features(values, ParameterKind.parse("USER"), 100000)


@given(st.integers(0, 2000), st.booleans())
def test_the_checksum_is_the_remainder_of_the_body_as_one_number(vector_path, count, saturated):
    words = np.full(count, 65535) if saturated else np.random.default_rng(count).integers(0, 65536, count)
    expected = int.from_bytes(words.astype(">u2").tobytes(), "big") % 36897
    assert core.parameter_checksum(words.astype(">u2").view(np.uint8), True) == expected
    assert core.parameter_checksum(words.astype("<u2").view(np.uint8), False) == expected


@pytest.mark.parametrize(("name", "crc"), [("mfcc_third", True), ("mfcc_no_crc", False)])
def test_hcopys_files_are_written_back_byte_for_byte(shared, tmp_path, name, crc):
    source = shared / f"htk-reference/features/{name}.htk"
    write_parameters(tmp_path / "a", read_parameters(source), crc=crc)
    assert (tmp_path / "a").read_bytes() == source.read_bytes()


def test_hcopys_compressed_file_holds_what_its_plain_one_does(shared):
    folder = shared / "htk-reference/features"
    plain = read_parameters(folder / "mfcc_0_d_a.htk")
    assert deviation(read_parameters(folder / "mfcc_compressed.htk"), plain) < 1e-4


@pytest.mark.parametrize("natural", [True, False])
@pytest.mark.parametrize("compressed", [True, False])
def test_we_and_htk_read_each_others_storage(htk, tmp_path, natural, compressed):
    config = DEFAULT_CONFIG | Config.of(TARGETKIND="MFCC_E", SAVECOMPRESSED=compressed)
    features = read_features(write_wav(tmp_path / "a.wav"), config)
    write_config(tmp_path / "out", config | Config.of(SOURCEFORMAT="WAV", NATURALWRITEORDER=natural))
    htk("HCopy", "-C", "out", "a.wav", "theirs", cwd=tmp_path)
    assert deviation(read_parameters(tmp_path / "theirs"), features) < 0.002

    write_parameters(tmp_path / "ours", features, compressed, big_endian=not natural)
    write_config(tmp_path / "in", Config.of(NATURALREADORDER=natural))
    htk("HCopy", "-C", "in", "ours", "copy", cwd=tmp_path)
    assert deviation(read_parameters(tmp_path / "copy"), features) < 0.002


@given(st.integers(0, 50), st.integers(1, 40), st.booleans(), st.booleans(), st.booleans())
def test_frames_and_spans_come_back_as_written(tmp_path, vector_path, frames, dims, compressed, crc, big):
    features = random_features(frames, dims)
    features.frames[:, 0] = 7.5
    write_parameters(tmp_path / "a", features, compressed, crc, big)
    whole = read_parameters(tmp_path / "a")
    assert (whole.kind, whole.period) == (features.kind, features.period)
    np.testing.assert_allclose(whole.frames, features.frames, atol=0.001 if compressed else 0, rtol=0)
    if frames:
        part = read_parameters(tmp_path / "a", (frames // 3, frames // 2))
        np.testing.assert_array_equal(part.frames, whole.frames[frames // 3 : frames // 2 + 1])


def test_integer_reflection_coefficients_are_scaled_to_one(tmp_path):
    (tmp_path / "a").write_bytes(struct.pack(">iihh3h", 1, 100000, 6, 5, 32767, 0, -32767))
    features = read_parameters(tmp_path / "a")
    assert (str(features.kind), features.frames.tolist()) == ("LPREFC", [[1, 0, -1]])


def test_a_span_does_not_load_the_whole_file(tmp_path):
    write_parameters(tmp_path / "a", random_features(100_000, 13))
    tracemalloc.start()
    read_parameters(tmp_path / "a", (50_000, 50_100))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 100_000


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[:-40], "is truncated.* promises 494 bytes and it has 454"),
        (lambda content: b"\x7f" + content[1:], "is truncated"),
        (
            lambda content: content[:50] + bytes([content[50] ^ 1]) + content[51:],
            "is damaged: it fails its CRC",
        ),
        (lambda content: content[:7], "is not an HTK parameter file"),
        (lambda content: b"", "is empty"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, damage, message):
    path = tmp_path / "a.mfc"
    write_parameters(path, random_features())
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=f"a.mfc: {message}"):
        read_parameters(path)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 2.0**60, -3e38])
def test_a_value_that_is_not_finite_or_is_huge_is_refused_with_its_frame(tmp_path, vector_path, value):
    features = random_features()
    features.frames[[6, 11], 2] = 1e18, value
    write_parameters(tmp_path / "a", features)
    with pytest.raises(InputError, match="frame 11 holds a value that is not finite"):
        read_parameters(tmp_path / "a", (5, 19))


def test_a_span_past_the_end_is_refused(tmp_path):
    write_parameters(tmp_path / "a", random_features())
    with pytest.raises(InputError, match=r"has 20 frames.* no span \[5,20\]"):
        read_parameters(tmp_path / "a", (5, 20))
