"""Ten flights, the fewest that give a figure, one way and an hour apart. Two are 4.5 NM off."""

import math

import polars as pl
import pytest

from tests.estimators.parameters.by_hand import HOUR, assessed, flight, near, rows

TOML = '[[vertical]]\nname = "V"\nroute = "A"\ncorridor_nm = 20\noffsets = false\n'


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    deviations = [0.3, -0.3] * 4 + [4.5, -4.5]
    flights = [flight(n, "A", (n + 1) * HOUR, right_nm=nm) for n, nm in enumerate(deviations)]
    return assessed(tmp_path_factory.mktemp("lone"), TOML, radar=pl.concat(flights))


def test_pairs_that_went_unseen_fly_the_way_of_the_traffic(site):
    found = site.parameters("V")
    assert found["occupancy_same"] > found["occupancy_opposite"] == 0


def test_two_flights_far_out_are_within_chance(site):
    # Beyond 4 NM the law expects 0.3 flights, which gives 2 or more one time in 27.
    columns = "distance, observed, expected, too_many"
    assert rows(site, columns, "tail_checks", "V", "family = 'DE'") == [
        (nm, near(2 * (nm < 4.5)), near(10 * math.exp(-nm / 1.14), 0.005), False)
        for nm in (0.5, 1, 1.5, 2, 3, 4, 6)
    ]


def test_the_histogram_starts_at_zero_and_holds_all_the_time(site):
    assert rows(site, "min(lower), sum(share)", "error_histograms", "V") == [(0, near(1))]
