import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.report.charts import HEIGHT, Chart


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=9))
def test_points_lie_inside_the_chart_and_each_tick_stands_at_the_value_of_its_label(values):
    points = list(enumerate(values))
    chart = Chart(points, 400)
    assert all(0 < chart.x(x) < 400 and 0 < chart.y(y) < HEIGHT for x, y in points)
    ticks = list(chart.y.ticks(6))
    assert 2 <= len(ticks) <= 7
    for place, label in ticks:
        assert chart.y(float(label.replace("−", "-").replace(",", ""))) == pytest.approx(place, abs=0.1)
