import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.hmm.size_curve import SizeCurve, format_size_curve, read_size_curve

CURVE = SizeCurve("mdl", 6, [10.0, 2.5], [-1.0])


def test_a_curve_is_read_as_written_and_peaks_at_its_chosen_size(tmp_path):
    (tmp_path / "sizing").write_text(format_size_curve(CURVE))
    curve = read_size_curve(tmp_path / "sizing")
    assert curve.points() == [(6, 0), (7, 10), (8, 12.5), (9, 11.5)]
    assert curve.chosen == 8


@pytest.mark.parametrize("damage", ["NaN", "1e999", "null", "[1]", '"x"'])
def test_a_gain_must_be_a_number(tmp_path, damage):
    (tmp_path / "sizing").write_text(format_size_curve(CURVE).replace("2.5", damage))
    with pytest.raises(InputError, match="damaged"):
        read_size_curve(tmp_path / "sizing")
