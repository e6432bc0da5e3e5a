"""Pairs in trail and their losses, on flights whose every separation is known."""

import numpy as np
import polars as pl
import pytest

from benchmarks.fleet import Fleet, rows_at
from tests.estimators.evidence.traffic import IN_TRAIL, assessed

ROUTES = Fleet.separated(8, length_nm=240.0)


def flight(number, minute, *, early=((0, 0),), levels=((0, 350),), from_nm=0):
    """At 8 NM a minute, and so many minutes `early` at each distance. Levels change in 4 NM."""
    x = np.arange(from_nm - 4, 248, 2.0)
    seconds = 60 * (minute + x / 8 - np.interp(x, *zip(*early, strict=True)))
    return rows_at(number, seconds, x, 0 * x, 100 * np.interp(x, *zip(*levels, strict=True)))


CLIMBS = ((150, 350), (154, 370))
CASES = {
    # name: (follower's minutes behind, its flight; planned, least, loss, fitted loss)
    "steady": (5, {}, (5, 5, 0, 0)),
    "drifts": (5, {"early": ((40, 0), (240, 1))}, (5, 4, 1, 1)),
    "drops back": (5, {"early": ((40, 0), (240, -1))}, (5, 5, -1, -1)),
    "planned to overtake": (4, {"early": ((-24, -0.5), (264, 5.5))}, (-1, -1, 4, 4)),
    "closes and opens between gates": (
        *(4, {"early": ((130, 0), (168, 0.6), (192, 1.2), (240, 0))}),
        (4, 2.8, 1.2, 1.2),
    ),
    "enters under the minimum": (2, {}, (2, 2, 1, 1)),
    "is climbed in time": (
        *(5, {"early": ((-24, -0.3), (264, 3.3)), "levels": CLIMBS}),
        (2, 3.2, 0, 0),
    ),
    "drifts until it climbs": (
        *(5, {"early": ((24, 0), (144, 0.6)), "levels": CLIMBS}),
        (5, 4.4, 0.6, 1),
    ),
    "joins on the way": (4, {"early": ((160, 0), (240, 1.5)), "from_nm": 130}, (4, 2.5, 1.5, 1.5)),
    "descends into the level": (
        *(2.5, {"levels": ((196, 370), (200, 350))}),
        (2.5, 2.5, 0.5, 0.5),
    ),
}


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    flights = [
        rows
        for n, (behind, own, _) in enumerate(CASES.values())
        for rows in (flight(2 * n, 10 + 130 * n), flight(2 * n + 1, 10 + 130 * n + behind, **own))
    ]
    site = assessed(tmp_path_factory.mktemp("pairs"), ROUTES, IN_TRAIL, pl.concat(flights))
    assert "In 1 the follower overtook" in site.findings()["below-minimum"]
    return site.sql(
        "SELECT planned_minutes, least_minutes, loss_minutes, fitted_loss_minutes "
        "FROM in_trail_pairs WHERE initial_minutes < 60 ORDER BY time"
    )


@pytest.mark.parametrize("number", range(len(CASES)), ids=CASES)
def test_each_pair_is_found_once_with_its_loss(pairs, number):
    assert len(pairs) == len(CASES)
    assert pairs[number] == pytest.approx(list(CASES.values())[number][2], abs=0.01)
