"""Reviews, and events that are both reported and seen."""

import datetime as dt
import shutil

import polars as pl
import pytest

from benchmarks.fleet import START, Fleet
from tests.estimators.evidence.traffic import (
    ENCOUNTERS,
    LATERAL,
    SPEED,
    assessed,
    departed,
    rerun,
    risk,
    through,
)
from tests.support import Site, airrisk

HEADER = "time,callsign,status,until,note\n"
# B is flown every 30 minutes, so that a flight can be timed to miss or to meet one of its flights.
FLEET = Fleet.separated(120, per_hour=2, levels=(350,), headway_s=1800, scatter_kt=0)
ACROSS = [(0, 0), (100, 0), (100, 40)]
ENTRY_S = FLEET.entry_s[FLEET.on_b] - 12 * 3600 / SPEED
STARTS_S = {"T900": ENTRY_S[10] + 600, "T901": ENTRY_S[20] + 3, "T902": ENTRY_S[30] + 600}


def turn_of(callsign, minutes=0):
    time = START + dt.timedelta(seconds=STARTS_S[callsign] + 100 * 3600 / SPEED, minutes=minutes)
    return f"{time:%Y-%m-%d %H:%M}"


@pytest.fixture(scope="module")
def unreviewed(tmp_path_factory):
    """T900 crosses B between two flights, T901 just behind one, and T902 stops short of it."""
    short = [(0, 0), (100, 0), (108, 8), (130, 8), (138, 0), (200, 0)]
    flights = [
        through(int(name[1:]), short if name == "T902" else ACROSS, start_s=start_s)
        for name, start_s in STARTS_S.items()
    ]
    rows = pl.concat([FLEET.positions(), *flights])
    return assessed(tmp_path_factory.mktemp("unreviewed"), FLEET, LATERAL + ENCOUNTERS, rows)


@pytest.fixture
def site(unreviewed, tmp_path):
    return Site(shutil.copytree(unreviewed.path, tmp_path / "own"))


def review(site, *rows, name="reviews.csv"):
    site.deliver(name, HEADER + "".join(f"{row}\n" for row in rows))
    return rerun(site)


def accidents(site, *callsigns):
    return sum(
        site.value(f"SELECT accidents FROM departures WHERE callsign = '{c}'") for c in callsigns
    )


def hours(site):
    return site.parameters("A-B")["tracked_flight_hours"]


def test_unreviewed_ones_count_and_only_one_with_an_encounter_is_in_the_lower_bound(unreviewed):
    site, row = unreviewed, risk(unreviewed, "operational")
    assert hours(site) == pytest.approx((120 * 200 + 2 * 100 + 175) / SPEED, rel=0.002)
    assert row["risk"] == pytest.approx(accidents(site, *STARTS_S) / hours(site))
    assert row["low"] == pytest.approx(0.0253 * accidents(site, "T901") / hours(site), rel=0.002)
    assert departed(site, "encounters = 1") == ["T901"]


@pytest.mark.usefixtures("no_reports")
def test_a_clearance_is_traced_stated_revised_and_withdrawn(site, unreviewed):
    before, own = risk(site)["risk"], accidents(site, "T900") / hours(site)
    output = review(site, f"{turn_of('T900')},T 0900,Cleared,,Weather")
    assert risk(site)["risk"] == pytest.approx(before - own)
    assert site.parameters("A-B")["cleared_risk"] == pytest.approx(own)
    assert f"took {own:.2e} off" in output and "new data in reviews.csv" in output
    assert site.sql(
        "SELECT callsign, note, review_file, review_line FROM departures WHERE NOT counts"
    ) == [("T900", "Weather", "reviews.csv", 2)]
    assert site.value("SELECT kind FROM files WHERE name = 'reviews.csv'") == "reviews"
    assert site.value("SELECT count(*) FROM period_files WHERE name = 'reviews.csv'") == 1

    review(site, f"{turn_of('T900')},T900,error,,")
    assert risk(site)["risk"] == pytest.approx(before) and departed(site, "status = 'error'") == [
        "T900"
    ]
    assert risk(site, "operational")["low"] > 5 * risk(unreviewed, "operational")["low"]
    assert airrisk("retract", site.path, "reviews.csv").status == 0
    assert site.results() == unreviewed.results()


def test_a_clearance_to_leave_the_route_does_not_excuse_the_encounter(site, unreviewed):
    review(site, f"{turn_of('T901')},T901,cleared,{turn_of('T901', 5)[-5:]},")
    assert site.sql("SELECT status, counts FROM encounters") == [("cleared", True)]
    # It was 0.28 NM from the other, so one in 1 NM is the densest reading.
    assert site.parameters("A-B")["encounter_accidents"] == pytest.approx(
        2 * 0.538 * 0.0301, rel=0.01
    )
    assert risk(site, "total", "All") == risk(unreviewed, "total", "All")


def test_a_cleared_flight_leaves_the_fit_and_the_report_says_what_that_took_off(site, unreviewed):
    review(site, f"{turn_of('T902')},T902,cleared,,")
    assert risk(site, "technical")["risk"] < 1e-20 < 1e-9 < risk(unreviewed, "technical")["risk"]
    taken_off = risk(unreviewed)["risk"] - risk(site)["risk"]
    assert site.parameters("A-B")["cleared_risk"] == pytest.approx(taken_off, rel=1e-3)


def test_a_review_at_another_time_or_of_another_flight_decides_nothing(site, unreviewed):
    review(site, f"{turn_of('T900', 30)},T900,cleared,,", f"{turn_of('T900')},T901,cleared,,")
    assert risk(site) == risk(unreviewed) and "2 reviews" in site.findings()["reviews-unmatched"]


def test_where_reviews_disagree_it_is_an_error(site):
    site.deliver("a.csv", f"{HEADER}{turn_of('T900')},T900,error,,\n")
    review(site, f"{turn_of('T900', 1)},T900,cleared,,", name="b.csv")
    assert departed(site, "status = 'error'") == ["T900"] and "reviews-disagree" in site.findings()


def test_an_unclear_row_is_rejected_and_clears_nothing(site, unreviewed):
    time = turn_of("T900")
    review(
        site,
        *(f"{time},T900,not cleared,,", f"{time},,cleared,,", "soon,T900,cleared,,"),
        *(f"{time},T900,cleared,later,", f"{time},T900,cleared,{turn_of('T900', -5)},"),
        f"{turn_of('T902')},T902,error,,",
    )
    assert site.value("SELECT count(*) FROM rejected_rows") == 5
    assert risk(site)["risk"] == risk(unreviewed)["risk"] and "reviews-rejected" in site.findings()


def test_a_formation_is_cleared_by_a_review_of_either_flight(tmp_path):
    flights = [
        through(1, [(0, 0), (150, 0)]),
        through(2, [(0, 10), (50, 0.1), (100, 0.1), (150, 10)], speed_kt=473),
    ]
    site = assessed(tmp_path, FLEET, ENCOUNTERS, pl.concat(flights))
    before = risk(site, "total", "All")
    output = review(site, "2025-03-02T00:09:00Z,T2,cleared,,Formation")
    assert (before["verdict"], risk(site, "total", "All")["risk"]) == ("exceeds", 0)
    assert site.parameters("All")["cleared_risk"] == pytest.approx(before["risk"])
    assert "reviewed as cleared" in output


@pytest.mark.parametrize("callsign", ["T900", ""])
def test_an_event_that_is_reported_and_seen_counts_once_and_as_an_error(site, unreviewed, callsign):
    header = "time,kind,callsign,fix,magnitude,status,note\n"
    site.deliver("log.csv", f"{header}{turn_of('T900', 2)},lateral,{callsign},A1,20,closed,x\n")
    rerun(site)
    assert (
        site.parameters("A-B")["large_deviations"] == 0 and "reported-and-seen" in site.findings()
    )
    assert risk(site)["risk"] == pytest.approx(risk(unreviewed)["risk"])
    assert risk(site, "operational")["low"] > 5 * risk(unreviewed, "operational")["low"]
    # A clearance does not take away what somebody reported.
    review(site, f"{turn_of('T900')},T900,cleared,,")
    assert site.parameters("A-B")["large_deviations"] == 1


def test_clean_flights_add_up_over_twelve_months_and_a_departure_stays_in_them(tmp_path):
    fleet = Fleet.separated(160)
    fleet.turn([40], at_nm=50, degrees=45)
    months = [fleet.positions(60), *[Fleet.separated(160).positions(60)] * 2]
    rows = pl.concat(
        rows.with_columns(pl.col("time").dt.offset_by(f"{n}mo"))
        for rows, n in zip(months, (0, 11, 12), strict=True)
    )
    site = assessed(tmp_path, fleet, rows=rows)
    found = site.sql(
        "PIVOT parameters ON name IN ('tracked_flights', 'departures') USING first(value) "
        "GROUP BY period ORDER BY period"
    )
    assert found == [("2025-03", 160, 1), ("2026-02", 320, 1), ("2026-03", 320, 0)]
