import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.base.arrays import percentiles


@given(st.lists(st.floats(-1e3, 1e3), min_size=1), st.lists(st.floats(0, 100), min_size=1, max_size=3))
def test_percentiles_are_numpys(values, per_cent):
    assert np.allclose(percentiles(np.array(values), *per_cent), np.percentile(values, per_cent))
