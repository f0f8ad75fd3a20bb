import pytest

from robustam_cli.language.numerals import Numerals


@pytest.mark.parametrize(
    ("language", "numeral", "reading"),
    [
        ("en", "0.125", "zero point one two five"),
        ("en", "3.141", "three point one four one"),
        ("de", "0,125", "null Komma eins zwei fünf"),
        ("en", "3,000", "three thousand"),
        ("de", "3.000", "dreitausend"),
        ("en", "2.000.000", "two million"),
    ],
)
def test_three_decimals_are_told_from_a_group_of_thousands(language, numeral, reading):
    assert Numerals(language).readings(numeral)[0] == tuple(reading.split())
