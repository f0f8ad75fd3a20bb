from decimal import Decimal

import numpy as np
import pytest

from robustam_cli.kernels import core


@pytest.fixture(scope="module")
def values():
    every_size = np.random.default_rng(0).integers(0, 2**32, 5000, np.uint32).view(np.float32)
    short = [float(f"{value:.6e}") for value in np.random.default_rng(1).normal(0, 9, 5000)]
    return np.concatenate([every_size[np.isfinite(every_size)], np.float32([0, -0.0, 1, 8.589973e9, *short])])


@pytest.mark.parametrize("binary", [False, True])
def test_every_float_reads_back_exactly(values, binary):
    content = core.format_floats(values[None], binary)
    assert core.read_floats(content, 0, len(values), -np.inf, binary)[0] == values.tobytes()
    reread = np.frombuffer(content, ">f4") if binary else np.float32(content.split())
    assert (reread == values).all()


def test_text_has_six_decimals_wherever_they_suffice(values):
    for value, text in zip(values, core.format_floats(values[None], False).decode().split(), strict=True):
        usual = f"{value:.6e}"
        assert text == usual if np.float32(usual) == value else len(usual) < len(text) <= len(usual) + 2


@pytest.mark.parametrize("bad", [b"nan", b"inf", b"1e99", b"-1", b"2x", b"<A>", b""])
def test_reading_stops_in_front_of_a_bad_number(bad):
    assert core.read_floats(b" 1 " + bad, 0, 2, 0, False) == (np.float32(1).tobytes(), 3)


def read(text):
    values, position = core.read_floats(text.encode(), 0, 1, -np.inf, False)
    assert position == len(text)
    return np.frombuffer(values, np.float32)[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("+.5", 0.5),
        ("5.", 5),
        ("-2E+1", -20),
        ("1e-60", 0),
        ("0e999999999999999999999", 0),
        ("0" * 30 + "7", 7),
    ],
)
def test_every_spelling_of_a_number_is_read(text, value):
    assert read(text) == value


def test_a_number_beside_the_middle_of_two_floats_goes_to_the_nearer():
    for low in np.random.default_rng(2).lognormal(0, 8, 300).astype(np.float32):
        high = np.nextafter(low, np.inf)
        middle = Decimal((float(low) + float(high)) / 2)
        for digits in 16, 18, 40:
            text = f"{middle:.{digits - 1}e}"
            if Decimal(text) != middle:
                assert read(text) == (low if Decimal(text) < middle else high)
