"""The en-route formulas on round numbers."""

import math

import numpy as np
import pytest
from scipy import stats

from models import operational, reich, vertical
from models.intervals import share_interval, verdict
from models.laws import Law, Laws
from models.offsets import shift_shares


def near(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def test_the_general_form():
    box = reich.Box(length_nm=0.04, wingspan_nm=0.025, height_nm=0.01)
    speed = reich.RelativeSpeed(along_kt=8, across_kt=10, vertical_kt=6)
    found = reich.general_risk(px=0.1, py=0.2, pz=0.3, box=box, speed=speed)
    assert found == near(2 * 0.006 * (100 + 200 + 300))


def test_three_minutes_at_480_kt_closed_in_half_an_hour():
    assert reich.closing_speed_kt(minimum_minutes=3, speed_kt=480, at_risk_hours=0.5) == near(48)


def test_the_whole_airspace_form():
    found = vertical.airspace_risk(
        pz_sz=1e-8,
        passings=[vertical.Passings(close=3, relative_speed_kt=30)],
        flight_hours=50,
        diameter_nm=0.04,
        height_nm=0.01,
        vertical_speed_kt=1.5,
    )
    assert found == near(2e-8 * 3 * (1 + math.pi / 1500 * 75) / 50)


def test_the_operational_forms():
    assert operational.level_crossing_hours(height_nm=0.01, climb_speed_kt=10) == near(0.002)
    weight = operational.tail_weight(events_per_flight=[1e-4, 0.9], threshold_nm=10, spacing_nm=5)
    assert weight.tolist() == near([1e-4 * math.e**2, 1])


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (1, 4, "meets"),
        (1, 5, "meets"),
        (1, 6, "inconclusive"),
        (5, 6, "inconclusive"),
        (6, 7, "exceeds"),
    ],
)
def test_the_verdict_against_a_target_of_5(low, high, expected):
    assert verdict(low, high, 5) == expected


@pytest.mark.parametrize("hits", [0, 1, 3, 9, 10])
def test_the_interval_of_a_share(hits):
    assert share_interval(hits, 10) == near(tuple(stats.binomtest(hits, 10).proportion_ci()))


def test_a_mixture_against_scipy():
    law, x = Law("NDE", 0.3, 0.7, 0.2), np.array([-1, -0.1, 0, 0.4, 3])
    core, wide = stats.norm(scale=0.3), stats.laplace(scale=0.7)
    tail = 0.8 * core.sf(x) + 0.2 * wide.sf(x)
    assert law.tail(x) == near(tail)
    assert Laws.of([law]).tail(x) == near(tail)
    assert np.exp(law.log_density(x)) == near(0.8 * core.pdf(x) + 0.2 * wide.pdf(x))


@pytest.mark.parametrize(
    ("first", "second", "side", "shift_nm"),
    [(1, 1, 1, 1), (1, -1, 1, -3), (-1, 1, 1, 3), (1, -1, -1, 3), (-1, -1, 1, -1)],
)
def test_offsets_of_1_and_2_nm_change_the_distance(first, second, side, shift_nm):
    _, one, two = np.eye(3)
    shares = shift_shares(one, two, first_heading=first, second_heading=second, second_side=side)
    assert shares.tolist() == [nm == shift_nm for nm in range(-4, 5)]
