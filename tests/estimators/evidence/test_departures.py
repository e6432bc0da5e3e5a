"""Which flights are departures, and what each is found to have risked."""

import math

import numpy as np
import polars as pl
import pytest

from benchmarks.fleet import Fleet, place
from tests.estimators.evidence.traffic import (
    HEIGHT,
    IN_TRAIL,
    LATERAL,
    LENGTH,
    PY0,
    PZ0,
    SPEED,
    WINGSPAN,
    Z_DOT,
    accidents_head_on,
    accidents_in_crossing,
    assessed,
    departed,
    names,
    risk,
    through,
)

PER_HOUR = 6
FLEET = Fleet.separated(240, per_hour=PER_HOUR, levels=(350,), headway_s=600, scatter_kt=0)


def route(name, *points):
    x, y = np.array(points, float).T
    fixes = enumerate(zip(*place(x, y), strict=True))
    return "".join(f"{name},{name}{n},{lat:.7f},{lon:.7f}\n" for n, (lat, lon) in fixes)


WAYS = {
    # Not departures.
    900: [(-60, 0), (200, 0), (200, 60)],  # turns at the last fix
    901: [(-40, -40), (0, 0), (260, 0)],  # comes in by the first
    902: [(0, 0), (100, 0), (160, -60)],  # takes route C at the middle fix
    903: [(100, -60), (100, 60)],  # crosses both routes, and is on neither
    904: [(30, -40), (70, 0), (200, 0)],  # joins on the way
    905: [(0, 0), (60, 0), (70, 5), (80, 0), (200, 0)],  # stays in the corridor
    # Departures.
    910: [(0, 0), (100, 0), (160, -35)],  # turns at that fix, but not along C
    911: [(0, 0), (4, 0), (44, 40)],  # before it has flown 10 NM of the route
    912: [(0, 0), (60, 0), (68, 8), (108, 8), (116, 0), (200, 0)],  # stops short and comes back
    913: [(0, 0), (50, 0), (50, -7), (90, -7), (90, 40)],  # away first, then across both
    914: [(0, 0), (196, 0), (196, 40)],  # just before the end
    915: [(0, 0), (40, 0), (64, 24), (88, 0), (200, 0)],  # across and back
    916: [(0, 0), (100, 0), (115, -15), (130, 40)],  # begins along C, and leaves that
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Each at its own time, halfway between two flights of A."""
    entries_s = FLEET.entry_s[~FLEET.on_b][8::8] + 300
    flights = [
        through(number, way, start_s=start_s + way[0][0] * 3600 / SPEED)
        for (number, way), start_s in zip(WAYS.items(), entries_s, strict=False)
    ]
    routes = FLEET.routes_csv() + route("C", (100, 0), (200, -100))
    rows = pl.concat([FLEET.positions(), *flights])
    return assessed(tmp_path_factory.mktemp("ways"), FLEET, LATERAL + IN_TRAIL, rows, routes=routes)


def departure(site, number):
    (row,) = site.frame(f"FROM departures WHERE callsign = 'T{number}'").to_dicts()
    return row


def test_which_flights_are_departures(site):
    assert departed(site) == names(number for number in WAYS if number >= 910)


def test_each_crossing_counts_by_its_own_angle(site):
    once = accidents_in_crossing(45, PER_HOUR)
    found = [departure(site, number)["accidents"] for number in (911, 913, 915)]
    assert found == pytest.approx([once, accidents_in_crossing(90, PER_HOUR), 2 * once], rel=0.1)
    seconds = 3600 * 2 * WINGSPAN / (SPEED * math.sin(math.pi / 4))
    assert departure(site, 911)["overlap_s"] == pytest.approx(seconds, rel=0.01)


def test_one_that_stops_short_is_a_tail_as_wide_as_the_spacing_while_it_lasts(site):
    row = departure(site, 912)
    hours = (40 + 2 * 2 * math.sqrt(2)) / SPEED
    assert (row["duration_s"], row["max_nm"]) == pytest.approx((3600 * hours, 8), rel=0.03)
    py = 2 * WINGSPAN / (2 * math.e * 12)
    entries = 2 * SPEED / (2 * LENGTH) + 75 / (2 * WINGSPAN) + Z_DOT / (2 * HEIGHT)
    expected = 2 * hours * py * PZ0 * 2 * LENGTH * PER_HOUR / SPEED * entries
    assert row["accidents"] == pytest.approx(expected, rel=0.1) and row["overlap_s"] == 0


def test_only_those_that_strayed_a_spacing_leave_the_technical_fit(site):
    out = site.sql(
        "SELECT DISTINCT callsign FROM route_flights JOIN flights USING (flight_id) "
        "WHERE assessment = 'A-B' AND NOT in_fit ORDER BY 1"
    )
    assert [name for (name,) in out] == names([910, 913, 914, 915, 916])


def test_no_corridor_is_wide_enough_to_hide_a_departure(tmp_path):
    fleet = Fleet.separated(240)
    fleet.turn([100], at_nm=50, degrees=15, joins=True)
    fleet.wave_nm[:, 100] = 0.03
    site = assessed(tmp_path, fleet, LATERAL + "corridor_nm = 30")
    truth = accidents_head_on(200 - 50 - 46, 1.5) / fleet.hours_on_routes
    assert departed(site) == ["T100"] and truth / 2 < risk(site)["risk"] < truth * 2


def test_a_flight_on_the_other_route_than_its_file_says_is_followed(tmp_path):
    fleet = Fleet.separated(240)
    filed = pl.Series(np.where(fleet.on_b, "B", "A"))
    fleet.on_b[96], fleet.wave_nm[:, 96] = True, 0.03
    rows = fleet.positions()
    rows = rows.with_columns(route=filed[rows["callsign"].str.slice(1).cast(int)])
    site = assessed(tmp_path, fleet, rows=rows)
    truth = accidents_head_on(200, 1.5) / fleet.hours_on_routes
    assert departed(site) == ["T96"] and truth / 2 < risk(site)["risk"] < truth * 2


def test_a_flow_that_turns_round_and_a_climb_through_it_are_not_against_it(tmp_path):
    fleet = Fleet.separated(240, levels=(340, 350))
    fleet.heading[fleet.level == 340] *= -1
    late = (fleet.level == 350) & (fleet.entry_s > 0.85 * fleet.entry_s.max())
    fleet.heading[late] *= -1
    fleet.entry_s[late] += 3600
    climbing = through(
        900, [(0, 0), (200, 0)], lambda s: np.clip(30_000 + 8 * s, 33_000, 37_000), 9000
    )
    site = assessed(tmp_path, fleet, rows=pl.concat([fleet.positions(), climbing]))
    assert late.sum() > 10 and departed(site) == []


def test_two_way_traffic_at_one_level_counts_by_its_head_on_passings(tmp_path):
    fleet = Fleet.separated(240, levels=(350,), scatter_kt=0)
    fleet.heading[::4] *= -1
    site = assessed(tmp_path, fleet)
    east, west = (fleet.entry_s[~fleet.on_b & (fleet.heading == way)] for way in (1, -1))
    passings = (np.abs(east[:, None] - west) < 3600 * 200 / SPEED).sum()
    truth = 2 * PY0 * PZ0 * passings / fleet.hours_on_routes
    assert (
        risk(site)["risk"] == pytest.approx(truth, rel=0.2) and risk(site)["verdict"] == "exceeds"
    )


def test_a_departure_in_a_busy_hour_meets_that_hours_traffic(tmp_path):
    fleet = Fleet.separated(240, per_hour=12, levels=(350,), headway_s=300, scatter_kt=0)
    # Two hours of traffic in each twelve.
    fleet.entry_s += fleet.entry_s // 7200 * 36_000
    fleet.turn([20, 68, 116], at_nm=100, degrees=45)
    site = assessed(tmp_path, fleet)
    truth = 3 * accidents_in_crossing(45, 12)
    assert site.value("SELECT sum(accidents) FROM departures") == pytest.approx(truth, rel=0.25)


def test_the_flow_may_be_known_from_a_sample_alone(tmp_path):
    fleet = Fleet.separated(120, per_hour=6, levels=(350,), headway_s=600, scatter_kt=0)
    fleet.turn([60], at_nm=60, degrees=45)
    rows = fleet.positions().filter(pl.col("callsign").is_in(names(np.flatnonzero(~fleet.on_b))))
    sample = "date,callsign,route,entry_fix,entry_time,entry_level,exit_fix,exit_time,exit_level\n"
    for n in range(60):
        entry, leaves = (f"{m // 60:02}:{m % 60:02}" for m in (10 * n + 5, 10 * n + 31))
        sample += f"2025-03-02,S{n},B,B2,{entry},350,B0,{leaves},350\n"
    site = assessed(tmp_path, fleet, rows=rows, sample=sample)
    found = site.value("SELECT accidents FROM departures")
    assert found == pytest.approx(accidents_in_crossing(45, 6), rel=0.15)


def test_on_simulated_parallels_the_other_route_is_where_it_would_be(tmp_path):
    fleet = Fleet.separated(240, per_hour=6, levels=(350,), headway_s=600, scatter_kt=0)
    fleet.level[fleet.on_b], fleet.on_b[:] = 360, False
    fleet.turn([100], at_nm=60, degrees=45)
    toml = "".join(
        f'[[lateral]]\nname = "{levels}"\nroutes = ["A"]\nspacing_nm = 12\nlevels = "{levels}"\n'
        for levels in ("as-flown", "shared")
    )
    site = assessed(tmp_path, fleet, toml)
    found = dict(site.sql("SELECT assessment, accidents FROM departures"))
    assert found == pytest.approx(
        {"as-flown": 0, "shared": accidents_in_crossing(45, 6 / 2)}, rel=0.1
    )


def test_with_no_lateral_assessment_the_one_in_trail_follows_them(tmp_path):
    fleet = Fleet.separated(240, routes="A", scatter_kt=0)
    fleet.heading[100] = -1
    fleet.turn([50], at_nm=60, degrees=45)
    site = assessed(tmp_path, fleet, IN_TRAIL)
    assert site.sql("SELECT callsign, kind FROM departures ORDER BY time") == [
        ("T50", "left-route"),
        ("T100", "wrong-way"),
    ]
    truth = accidents_head_on(200, 1.5) / fleet.hours_on_routes
    assert truth / 1.5 < risk(site, "total", "A")["risk"] < truth * 1.5


def test_what_was_seen_has_a_figure_even_where_the_technical_risk_has_none(tmp_path):
    fleet = Fleet.separated(8, levels=(350,), per_hour=10)
    fleet.turn([2], at_nm=20, degrees=45, joins=True)
    site = assessed(tmp_path, fleet)
    assert (risk(site, "technical")["verdict"], risk(site)["verdict"]) == ("no-data", "exceeds")
    assert "only what was seen" in risk(site)["condition"]
