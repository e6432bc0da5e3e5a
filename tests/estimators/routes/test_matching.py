import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from estimators.routes.matching import _rows_apart


@given(st.lists(st.sampled_from([0, 1, 5, 5, 5, 7, 20, 60]), max_size=150))
def test_the_guess_at_neighbouring_rows_equals_a_search(steps):
    clock = np.cumsum(np.array(steps, dtype=np.int64))
    before, after = _rows_apart(clock, 20)
    assert before.tolist() == (np.searchsorted(clock, clock - 20, side="right") - 1).tolist()
    assert after.tolist() == np.searchsorted(clock, clock + 20).tolist()
