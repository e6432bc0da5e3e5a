import numpy as np
import pytest

from estimators.parameters.offsets import offsets_in_use


@pytest.mark.parametrize(
    ("bunches_nm", "expected"),
    [([1], True), ([2], True), ([], False), ([-1], False), ([-1, 1], False)],
)
def test_only_a_bunch_on_the_right_is_an_offset(bunches_nm, expected):
    median_nm = np.concatenate([np.zeros(500), np.repeat(bunches_nm, 40)])
    assert offsets_in_use(median_nm) == expected
