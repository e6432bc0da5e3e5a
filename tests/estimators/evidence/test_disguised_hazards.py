"""Unsafe traffic that a gap, a new identity, a sample or sparse reports could hide.

A rate from a wider record is stated throughout, under which clean traffic meets the target.
"""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from benchmarks.fleet import START, Fleet
from tests.estimators.evidence.traffic import (
    ENCOUNTERS,
    IN_TRAIL,
    LATERAL,
    PY0,
    PZ0,
    SPEED,
    accidents_head_on,
    accidents_in_crossing,
    assessed,
    departed,
    names,
    risk,
    through,
)

SETTINGS = f"{LATERAL}{IN_TRAIL}[parameters]\ngross_error_rate = 1e-7\n"
# Of route A, at one level.
PLANTED = np.arange(40, 400, 80)
CALLSIGN = pl.col("callsign")


def within(row, truth, factor=2):
    assert row["verdict"] != "meets" and row["high"] > truth
    assert truth / factor < row["risk"] < truth * factor


def with_distances(fleet, step_s=20):
    rows = fleet.positions(step_s)
    flight = rows["callsign"].str.slice(1).cast(int).to_numpy()
    seconds = (rows["time"] - START).dt.total_seconds().to_numpy() - fleet.entry_s[flight]
    return rows.with_columns(flown_nm=seconds * fleet.speed_kt[flight] / 3600)


def planted_between(start_nm, end_nm=1e9):
    return CALLSIGN.is_in(names(PLANTED)) & pl.col("flown_nm").is_between(start_nm, end_nm)


def sample_of(fleet, flights):
    lines = ["date,callsign,route,entry_fix,entry_time,entry_level,exit_fix,exit_time,exit_level"]
    for n in flights:
        entry, leaves = (
            START + dt.timedelta(seconds=fleet.entry_s[n] + s) for s in (0, fleet.flying_s[n])
        )
        route, level = "AB"[int(fleet.on_b[n])], fleet.level[n]
        first, last = (f"{route}{fix}" for fix in (0, 2)[:: fleet.heading[n]])
        lines.append(
            f"{entry:%F},T{n},{route},{first},{entry:%H:%M},{level},{last},{leaves:%H:%M},{level}"
        )
    return "\n".join(lines) + "\n"


def test_tracks_that_end_harmlessly_are_named_and_leave_the_target_met(tmp_path):
    fleet = Fleet.separated(400, scatter_kt=1)
    site = assessed(tmp_path, fleet, SETTINGS, with_distances(fleet).filter(~planted_between(100)))
    assert departed(site) == [] and site.findings("A-B")["tracks-lost"].startswith("5 tracks")
    assert {risk(site, "total", name)["verdict"] for name in ("A-B", "A")} == {"meets"}


def test_an_overtake_inside_a_gap_that_cuts_the_flight_in_two(tmp_path):
    fleet = Fleet.separated(400, length_nm=900.0, scatter_kt=0.3, per_hour=1, headway_s=900)
    fleet.entry_s[PLANTED], fleet.speed_kt[PLANTED] = fleet.entry_s[PLANTED - 8] + 330, 520
    rows = with_distances(fleet, 60).filter(~planted_between(150, 750))
    site = assessed(tmp_path, fleet, SETTINGS, rows)
    assert site.sql("FROM encounters") == [] and departed(site) == []
    within(risk(site, "operational", "A"), 5 * 2 * PY0 * PZ0 * 1.2 / (fleet.hours_on_routes / 2))


def test_a_crossing_inside_a_gap_that_cuts_the_flight_in_two(tmp_path):
    fleet = Fleet.separated(400, length_nm=900.0, scatter_kt=0.3, per_hour=1)
    fleet.turn(PLANTED, at_nm=400, degrees=30)
    rows = with_distances(fleet, 60).filter(~planted_between(300, 550))
    site = assessed(tmp_path, fleet, SETTINGS, rows)
    assert departed(site, "kind = 'lost'") == departed(site) == names(PLANTED)
    within(risk(site, "operational"), 5 * accidents_in_crossing(30, 1) / fleet.hours_on_routes)


@pytest.mark.parametrize("how", ["a new callsign", "no more positions"])
def test_a_track_that_is_lost_as_it_turns(tmp_path, how):
    fleet = Fleet.separated(400, scatter_kt=1)
    fleet.turn(PLANTED, at_nm=100, degrees=45)
    rows = with_distances(fleet)
    if how == "a new callsign":
        rows = rows.with_columns(
            callsign=pl.when(planted_between(100)).then("X" + CALLSIGN).otherwise(CALLSIGN)
        )
    else:
        rows = rows.filter(~planted_between(104))
    site = assessed(tmp_path, fleet, SETTINGS, rows)
    assert departed(site, "kind = 'lost'") == names(PLANTED)
    within(risk(site, "operational"), 5 * accidents_in_crossing(45, 1.5) / fleet.hours_on_routes)


def test_a_new_callsign_on_the_route_is_no_departure(tmp_path):
    fleet = Fleet.separated(400, scatter_kt=1)
    renamed = pl.when(planted_between(100)).then("X" + CALLSIGN).otherwise(CALLSIGN)
    site = assessed(tmp_path, fleet, SETTINGS, with_distances(fleet).with_columns(callsign=renamed))
    assert departed(site) == [] and "5 went on later" in site.findings("A-B")["tracks-lost"]


@pytest.mark.parametrize("sampled", ["those flights", "nearly all", "all"])
def test_wrong_way_flights_that_only_a_sample_knows(tmp_path, sampled):
    fleet = Fleet.separated(400, headway_s=600, scatter_kt=1)
    fleet.heading[PLANTED] = -1
    flights = {"those flights": PLANTED, "nearly all": range(32, 400), "all": range(400)}[sampled]
    rows = fleet.positions().filter(~CALLSIGN.is_in(names(flights)))
    if sampled == "all":
        rows = through(900, [(0, 100), (60, 100)])
    site = assessed(tmp_path, fleet, SETTINGS, rows, sample=sample_of(fleet, flights))
    assert departed(site, "kind = 'wrong-way'") == names(PLANTED)
    # With no track on the route, nothing shows that Py(0) is less than 1.
    within(
        risk(site),
        accidents_head_on(5 * 200, 1.5) / fleet.hours_on_routes,
        2.5 if sampled == "all" else 1.5,
    )


def test_two_way_traffic_at_one_level_in_a_sample(tmp_path):
    fleet = Fleet.separated(400, levels=(350,), per_hour=4, scatter_kt=1)
    fleet.heading[::4] *= -1
    rows = fleet.positions().filter(CALLSIGN.is_in(names(range(1, 100, 2))))
    sample = sample_of(fleet, [n for n in range(400) if n % 2 == 0 or n > 100])
    site = assessed(tmp_path, fleet, LATERAL, rows, sample=sample)
    within(risk(site), accidents_head_on(100 * 200, 2) / fleet.hours_on_routes)


def test_time_on_the_other_route_between_reports_fourteen_minutes_apart(tmp_path):
    fleet = Fleet.separated(400, length_nm=900.0, scatter_kt=0.3, per_hour=1)
    way = [(-20, 0), (400, 0), (412, 12.03), (522, 12.03), (534, 0), (920, 0)]
    strays = [through(n, way, 33_000, fleet.entry_s[n] + n, 840) for n in PLANTED]
    rows = fleet.positions(840).filter(~CALLSIGN.is_in(names(PLANTED)))
    site = assessed(tmp_path, fleet, SETTINGS, pl.concat([rows, *strays]))
    within(risk(site, "operational"), accidents_head_on(5 * 110, 1) / fleet.hours_on_routes)


def test_a_few_head_on_passings_none_of_which_is_within_a_wingspan(tmp_path):
    flights = [
        through(2 * n + side, way, start_s=3600 * n)
        for n, miss_nm in enumerate([0.04, 0.05, 0.06, 0.08, 0.11])
        for side, way in enumerate([[(0, 0), (60, 0)], [(60, miss_nm), (0, miss_nm)]])
    ]
    site = assessed(tmp_path, Fleet.separated(8), ENCOUNTERS, pl.concat(flights))
    within(risk(site, "total", "All"), 5 * 2 * PY0 * PZ0 / (10 * 60 / SPEED), 2.5)


def test_a_departure_in_the_first_minute_of_a_month_meets_the_traffic_of_the_last(tmp_path):
    fleet = Fleet.separated(400, scatter_kt=1)
    fleet.turn([392], at_nm=100, degrees=45)
    fleet.entry_s += 30 * 86_400 - round(fleet.entry_s[392] + 100 / SPEED * 3600) - 30
    site = assessed(tmp_path, fleet, SETTINGS)
    ((period, accidents),) = site.sql("SELECT period, accidents FROM departures")
    assert period == "2025-04" and 0.5 < accidents / accidents_in_crossing(45, 1.5) < 3
