import datetime as dt
import itertools
import math

import numpy as np
import polars as pl
import pytest

from benchmarks.fleet import Fleet
from tests.estimators.evidence.traffic import (
    ENCOUNTERS,
    HEIGHT,
    LENGTH,
    PZ0,
    SPEED,
    Z_DOT,
    assessed,
    risk,
    through,
)
from tests.support import GEOD, START

FOUND = """
SELECT least(callsign_a, callsign_b), greatest(callsign_a, callsign_b), miss_nm, vertical_ft
FROM encounters ORDER BY ALL
"""
EAST, NORTH = [(0, 0), (60, 0)], [(30, 30), (30, -30)]


def searched(path, *flights, toml=ENCOUNTERS):
    return assessed(path, Fleet.separated(8), toml, pl.concat(flights, how="diagonal_relaxed"))


class Straight:
    """Along a geodesic for twelve minutes either side of a point, level or at a steady climb."""

    def __init__(self, number, centre, rng):
        self.name, self.step_s = f"T{number:02}", 10 + 10 * (number % 5)
        self.point = GEOD.fwd(*centre, rng.uniform(0, 360), rng.uniform(0, 12) * 1852)[:2]
        self.track, self.speed_kt = rng.uniform(0, 360), rng.uniform(420, 520)
        self.middle_s = 10 * int(rng.integers(-30, 30))
        self.altitude_ft = rng.choice([34_000, 35_000, 35_600, 36_000])
        self.climb_ft_s = rng.choice([0, 0, 5.3, -6.1])
        self.seconds = self.middle_s + np.arange(-600, 601, self.step_s)

    def at(self, seconds):
        metres = (seconds - self.middle_s) * self.speed_kt * 1852 / 3600
        lon, lat, _ = GEOD.fwd(
            *(np.full(len(metres), x) for x in (*self.point, self.track)), metres
        )
        return lon, lat, self.altitude_ft + self.climb_ft_s * (seconds - self.middle_s)

    def rows(self, midnight):
        lon, lat, altitude = self.at(self.seconds)
        time = np.datetime64(midnight, "us") + self.seconds * 1_000_000
        columns = {"time": time, "latitude": lat, "longitude": lon, "altitude": altitude}
        return pl.DataFrame(columns).with_columns(callsign=pl.lit(self.name))


def brute_force(flights):
    for a, b in itertools.combinations(flights, 2):
        span = (max(a.seconds[0], b.seconds[0]), min(a.seconds[-1], b.seconds[-1]))
        seconds = np.arange(*span, 1.0)
        for _ in range(2):
            (lon, lat, ft), (other_lon, other_lat, other_ft) = a.at(seconds), b.at(seconds)
            nm = GEOD.inv(lon, lat, other_lon, other_lat)[2] / 1852
            best = np.where(np.abs(ft - other_ft) < 700, nm, np.inf).argmin()
            found = (a.name, b.name, nm[best], abs(ft - other_ft)[best])
            seconds = (seconds[best] + np.arange(-1, 1, 0.002)).clip(*span)
        if found[2] < 5 and found[3] < 700:
            yield found


@pytest.mark.parametrize(
    ("centre", "midnight"),
    [((8, 47), START), ((180, -20), START), ((-30, 80), dt.datetime(2025, 4, 1))],
    ids=["midnight", "antimeridian", "month end at 80 north"],
)
def test_encounters_equal_a_brute_force_search(tmp_path, monkeypatch, centre, midnight):
    monkeypatch.setattr("estimators.encounters.search.MAX_TICKS", 200)
    rng = np.random.default_rng(7)
    flights = [Straight(number, centre, rng) for number in range(45)]
    site = searched(tmp_path, *(flight.rows(midnight) for flight in flights))
    found, expected = site.sql(FOUND), sorted(brute_force(flights))
    assert len(expected) > 40
    assert [row[:2] for row in found] == [row[:2] for row in expected]
    error = np.abs(np.array([row[2:] for row in found]) - [row[2:] for row in expected])
    assert (error.max(axis=0) < [5 / 1852, 2]).all()
    assert site.value("SELECT count(DISTINCT CAST(time AS DATE)) FROM encounters") == 2
    assert site.value("FROM parameters SELECT max(value) WHERE name = 'encounters'") == len(found)


def test_a_slow_overtake_over_a_month_end_is_one_encounter(tmp_path):
    # 30 days after the start is 1 April. They are abreast 10 minutes before it.
    start_s, way = 30 * 86_400 - 2400, [(0, 0), (470, 0)]
    ahead = through(1, way, start_s=start_s)
    behind = through(2, way, start_s=start_s + 1800 * (1 - 470 / 476), speed_kt=476)
    site = searched(tmp_path, ahead, behind)
    assert site.sql("SELECT period, passed, last_time > '2025-04-01 00:10' FROM encounters") == [
        ("2025-03", True, True)
    ]


@pytest.mark.parametrize(
    ("step_s", "rows_off", "is_real"),
    [(10, 1, False), (20, 1, False), (10, 3, True), (30, 1, True), (60, 1, True)],
)
def test_only_an_altitude_that_nobody_could_fly_is_ruled_out(tmp_path, step_s, rows_off, is_real):
    def altitude_ft(seconds):
        return 36_000 - 900 * (np.abs(seconds - 240) < rows_off * step_s / 2)

    site = searched(tmp_path, through(1, EAST), through(2, NORTH, altitude_ft, step_s=step_s))
    assert len(site.sql(FOUND)) == is_real
    assert site.sql("SELECT reason FROM encounters_ruled_out") == [("a single false altitude",)] * (
        not is_real
    )
    assert ("encounters-ruled-out" in site.findings()) != is_real


def test_a_false_altitude_hides_no_encounter(tmp_path):
    def altitude_ft(seconds):
        return 35_000 + 1000 * (seconds == 230)

    site = searched(tmp_path, through(1, EAST), through(2, NORTH, altitude_ft))
    assert site.sql(FOUND) == [("T1", "T2", pytest.approx(0, abs=0.01), 0)]


def test_one_aircraft_seen_twice_is_ruled_out_but_a_slow_overtake_is_not(tmp_path):
    def anonymous(rows, number):
        return rows.drop("callsign").with_columns(track_number=number)

    way, beside = [(0, 0), (120, 0)], [(0, 0.2), (120, 0.2)]
    flights = [
        anonymous(through(1, way), 1),
        anonymous(through(2, beside, start_s=4), 2),
        # They gain 1.5 NM in all, and are never more than 1 NM apart.
        anonymous(through(3, way, 37_000), 3),
        anonymous(through(4, beside, 37_000, start_s=6, speed_kt=476), 4),
        # Two callsigns, 0.9 NM in trail throughout.
        through(5, way, 39_000),
        through(6, way, 39_000, start_s=7),
        # These pass at less than 2 kt.
        anonymous(through(9, way, 31_000), 9),
        anonymous(through(10, beside, 31_000, start_s=2, speed_kt=471.8), 10),
        # Two callsigns on one track.
        through(7, way, 33_000),
        through(8, beside, 33_000),
    ]
    site = searched(tmp_path, *flights)
    assert site.sql("SELECT flight_level FROM encounters ORDER BY 1") == [(310,), (370,), (390,)]
    assert site.sql("SELECT flight_level FROM encounters_ruled_out ORDER BY 1") == [(330,), (350,)]
    assert site.sql("SELECT severity FROM findings WHERE message LIKE '%T7 and T8%'") == [
        ("warning",)
    ]


def test_an_encounter_in_a_gap_is_kept_and_marked_but_proves_nothing(tmp_path):
    rows = through(2, NORTH)
    site = searched(tmp_path, through(1, EAST), pl.concat([rows.head(10), rows.tail(10)]))
    assert site.value("SELECT in_gap FROM encounters") and "in a gap" in site.output
    row = risk(site, "total", "All")
    assert row["risk"] > 1 and row["low"] == 0


def test_no_setting_narrows_the_search_and_a_wider_one_is_listed(tmp_path):
    flights = [
        through(1, EAST),
        through(2, [(60, 4), (0, 4)], 35_500),
        through(3, [(60, -8), (0, -8)]),
    ]
    narrow = searched(
        tmp_path / "a", *flights, toml=ENCOUNTERS + "minimum_nm = 3\nminimum_ft = 300"
    )
    assert [row[:2] for row in narrow.sql(FOUND)] == [("T1", "T2")]
    assert narrow.parameters("All")["encounters"] == 0
    usual = searched(tmp_path / "usual", *flights)
    assert risk(narrow, "total", "All")["risk"] == risk(usual, "total", "All")["risk"] > 0
    wide = searched(tmp_path / "b", *flights, toml=ENCOUNTERS + "minimum_nm = 10")
    assert len(wide.sql(FOUND)) == wide.parameters("All")["encounters"] == 2


def test_the_risk_of_encounters_by_hand(tmp_path):
    """Head-on, 3 NM apart: at one level, 200 ft apart, which is as good as that, and 400 ft."""
    flights = [
        through(10 * n + side, way, 35_000 + side * apart_ft, start_s=3600 * n)
        for n, apart_ft in enumerate([0, 200, 400])
        for side, way in enumerate([EAST, [(60, 3), (0, 3)]])
    ]
    site = searched(tmp_path, *flights)
    # The DE law that gives Pz(0) = 0.538 for aircraft 51.65 ft high has a scale of 40.97 ft.
    scale, height = 40.97, HEIGHT * 6076.12

    def beyond(ft):
        return (2 + ft / scale) * math.exp(-ft / scale) / 4

    assert 1 - 2 * beyond(height) == pytest.approx(PZ0, abs=0.002)
    overlaps = 2 * PZ0 + beyond(200 - height) - beyond(200 + height)
    from_above = math.pi * LENGTH / (2 * 2 * SPEED) * Z_DOT / (2 * HEIGHT)
    # The three lie most densely within 128 diameters, which is 3.85 NM.
    hours = 6 * 450 / 3600
    row = risk(site, "total", "All")
    assert row["risk"] == pytest.approx(2 * overlaps / 128 * (1 + from_above) / hours, rel=0.003)
    assert row["low"] == 0 and row["high"] > 3 * row["risk"]


def test_with_no_encounter_the_bound_is_the_poisson_one(tmp_path):
    site = searched(tmp_path, through(1, EAST), through(2, EAST, 36_000))
    slow = 1 + math.pi * LENGTH / (2 * 20) * Z_DOT / (2 * HEIGHT)
    row = risk(site, "total", "All")
    assert row["risk"] == 0 and row["verdict"] == "inconclusive"
    assert row["high"] == pytest.approx(3.689 * 2 * PZ0 * LENGTH / 5 * slow / 0.25, rel=0.001)


def test_the_blind_baseline_is_what_random_timing_gives(tmp_path):
    """Two streams cross at right angles, each flight exactly between two of the other's."""
    flights = [
        through(2 * n + side, way, start_s=300 * n + 150 * side, step_s=60)
        for n in range(500)
        for side, way in enumerate([EAST, NORTH])
    ]
    site = searched(tmp_path, *flights)
    # Within 5 NM if they reach the crossing less than 5√2 NM apart; in trail, less than 5 NM.
    # Two of one stream are never the same flight, which takes a twelfth from the latter.
    per_nm = 3600 / 300 / SPEED
    expected = 500 * per_nm * (2 * 5 * math.sqrt(2) + 2 * 5 * 11 / 12)
    values = site.parameters("All")
    assert values["encounters"] == 0 and values["encounters_prevented"] == 1
    assert values["blind_encounters"] == pytest.approx(expected, abs=3 * math.sqrt(expected))
    low = site.value("SELECT low FROM parameters WHERE name = 'encounters_prevented'")
    assert low == pytest.approx(1 - 3.689 / values["blind_encounters"], abs=0.001)
    assert site.value("SELECT sum(encounters) FROM blind_spots") == values["blind_encounters"]
