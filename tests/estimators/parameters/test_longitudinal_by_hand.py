import math

import numpy as np
import polars as pl
import pytest

from tests.estimators.parameters.by_hand import (
    HEIGHT,
    HOUR,
    LENGTH,
    WINGSPAN,
    assessed,
    de_overlap,
    delayed,
    in_trail,
    near,
    risk,
    rows,
)

TOML = """
[[longitudinal]]
name = "X"
route = "A"
minimum_minutes = 3
family = "DE"
loss_family = "DE"
"""
# Half the flights take 900 s, and half 930 s.
T = 915 / 3600
PY0 = de_overlap(0.2, 0, WINGSPAN)


def q(minutes):
    """Every loss is half a minute in size, which is then the scale of the DE law."""
    return math.exp(-minutes / 0.5) / 2


def nax(overtaking, minimum=3):
    x_dot = minimum / 60 * 480 / T
    passing = x_dot / (2 * LENGTH) + 5 / (2 * WINGSPAN) + 1.5 / (2 * HEIGHT)
    return 2 * PY0 * 0.538 * passing * (2 * LENGTH / x_dot) / T * overtaking


OVERTAKING = (10 * q(5) + q(10)) / 11


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return assessed(tmp_path_factory.mktemp("longitudinal"), TOML, radar=in_trail())


@pytest.mark.parametrize(
    ("name", "value", "unit", "source", "rel"),
    [
        ("minimum_minutes", 3, "min", "configured", 0),
        ("at_risk_hours", T, "h", "estimated", 1e-5),
        ("speed_kt", 480, "kt", "estimated", 1e-6),
        ("closing_speed_kt", 24 / T, "kt", "estimated", 1e-5),
        ("py0", PY0, "", "estimated", 1e-3),
        ("overtaking_probability", OVERTAKING, "", "estimated", 1e-3),
    ],
)
def test_each_estimate(site, name, value, unit, source, rel):
    found = rows(site, "value, unit, source", "parameters", "X", f"name = '{name}'")
    assert found == [(near(value, rel), unit, source)]


def test_the_risk(site):
    assert risk(site, "X") == near(nax(OVERTAKING), 0.002)


def test_the_planned_separations(site):
    columns = "from_minutes, to_minutes, pairs, share, overtaking, share_of_risk"
    found = rows(site, columns, "planned_separations", "X")
    # A pair planned on the edge of two steps may fall in either.
    assert sum(row[2] for row in found) == 11
    assert sum(row[3] * row[4] for row in found) == near(OVERTAKING, 1e-3)
    start, end, *last = found[-1]
    assert start <= 10 <= end == start + 1
    assert last == near([1, 1 / 11, q(10), q(10) / 11 / OVERTAKING], 0.002)


def test_a_smaller_minimum_closes_the_stream_up_and_a_larger_pushes_back_the_closest(site):
    curve = dict(rows(site, "value, risk", "risk_curves", "X"))
    assert curve[1.5] == near(nax((10 * q(3.5) + q(8.5)) / 11, 1.5), 0.002)
    assert curve[7.5] == near(nax((10 * q(7.5) + q(10)) / 11, 7.5), 0.002)


def test_the_risk_by_level(site):
    found = rows(site, "value, pairs, risk, share", "risk_breakdown", "X", "split = 'level'")
    assert found == [("350", 11, near(nax(OVERTAKING), 0.002), 1)]


def test_the_interval_allows_for_the_scatter_of_the_losses(tmp_path):
    """120 pairs 5 minutes apart, whose losses are the quantiles of a DE law of scale 15 s."""
    delays_s = np.random.default_rng(1).permutation(-15 * np.log((np.arange(60) + 0.5) / 60))
    late_s = [0, *np.column_stack([delays_s, np.zeros(60)]).ravel()]
    flights = pl.concat(delayed(n, HOUR + 300 * n, s) for n, s in enumerate(late_s))
    site = assessed(tmp_path, TOML.replace("= 3", "= 4.99"), radar=flights)
    expected = math.exp(-300 / delays_s.mean()) / 2
    ((value, high),) = rows(site, "value, high", "parameters", "X", "name LIKE 'overtaking%'")
    assert value == near(expected, 0.01)
    # Even 120 independent losses leave the scale open by 18%, and e^-20 by a factor of 20.
    assert high > 10 * expected
