import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from calc.signals.thinning import extremes


@given(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=200), st.integers(1, 50))
def test_each_step_keeps_its_peak_and_its_trough_and_nothing_else(values, step_s):
    value = np.array(values, np.float64)
    chosen = extremes(np.arange(len(value), dtype=np.float64), value, step_s)
    assert list(chosen) == sorted(set(chosen))
    for start in range(0, len(value), step_s):
        known = [each for each in values[start : start + step_s] if not np.isnan(each)]
        kept = [values[index] for index in chosen if start <= index < start + step_s]
        assert len(kept) <= 2
        assert set(kept) == ({min(known), max(known)} if known else set())
