"""The interval of the accidents from departures and encounters."""

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from estimators.operational.from_tracks import accidents_of

DIAMETER_NM, MINIMUM_NM = 0.04, 5.0
# Accidents, the miss distance of an encounter or none for a departure, and whether it is known.
event = st.tuples(st.floats(1e-4, 2), st.none() | st.floats(0, 4.99), st.booleans())
events = st.lists(event, min_size=1, max_size=12)


def spread(rows):
    schema = {"accidents": pl.Float64, "miss_nm": pl.Float64, "known": pl.Boolean}
    frame = pl.DataFrame(rows, schema, orient="row")
    return accidents_of(frame.with_columns(diameter_nm=DIAMETER_NM, at_worst=0.0), MINIMUM_NM)


@given(events, event)
@example([(1, 0.02, True), *[(1, 0.9, True)] * 23], (1, 0.9, True))
def test_one_more_event_never_lowers_the_estimate_or_the_upper_bound(rows, more):
    before, after = spread(rows), spread([*rows, more])
    assert after.value >= before.value * (1 - 1e-9) and after.high >= before.high * (1 - 1e-9)


@given(events)
def test_what_is_not_known_to_be_an_error_is_out_of_the_lower_bound_alone(rows):
    known, unknown = (spread([(*row[:2], flag) for row in rows]) for flag in (True, False))
    assert unknown.low == 0 < known.low < known.value < known.high
    assert (unknown.value, unknown.high) == pytest.approx((known.value, known.high))


@pytest.mark.parametrize("count", [3, 30, 300])
@pytest.mark.parametrize("widest_nm", [0.1, 0.5, 5])
def test_the_upper_bound_holds_however_closely_the_misses_lie(count, widest_nm):
    rng = np.random.default_rng(count)
    samples = [rng.uniform(0, widest_nm, max(rng.poisson(count), 1)) for _ in range(60)]
    spreads = [spread([(1, miss_nm, miss_nm < 1) for miss_nm in misses]) for misses in samples]
    truth = count * DIAMETER_NM / widest_nm
    assert np.mean([s.low <= truth <= s.high for s in spreads]) >= 0.95
    assert 0.7 < np.median([s.value for s in spreads]) / truth < 2
