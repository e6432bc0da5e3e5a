"""Each fault is put into one of a few flights, which must then come out as they went in."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

from tests.support import Pair, Site

pytestmark = pytest.mark.usefixtures("no_reports")
PAIR, ROW = Pair(), pl.int_range(pl.len())
CLEAN = PAIR.flight(1, right_nm=0.2, step_s=5)


def changed(where, **values):
    return CLEAN.with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


def run(tmp_path, *flights):
    site = Site(tmp_path, PAIR, **{f"radar{n}": rows for n, rows in enumerate(flights)})
    site.run()
    return site


def assert_one_clean_flight(site):
    assert site.sql("SELECT max_nm FROM route_flights WHERE assessment = 'A'") == [
        pytest.approx((0.2,), abs=0.003)
    ]
    crossings = site.sql(
        "SELECT epoch(time) % 86400, flight_level FROM crossings WHERE assessment = 'A' ORDER BY "
        "gate"
    )
    assert crossings[1:] == [pytest.approx(row, abs=0.1) for row in ((375, 350), (900, 350))]


FAULTS = {
    "position repeated under a later time": (
        changed(
            ROW.is_between(74, 80), latitude=CLEAN["latitude"][73], longitude=CLEAN["longitude"][73]
        ),
        7,
    ),
    "lone position spike": (changed(ROW.is_in([40, 78]), latitude=pl.col("latitude") + 0.04), 2),
    "lone altitude spike": (changed(ROW == 78, altitude=39_000), 1),
    "altitude of 0 in cruise": (changed(ROW.is_between(75, 82), altitude=0), 8),
    "another position has the same time": (pl.concat([CLEAN, CLEAN.head(30)]), 30),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_a_fault_is_removed_and_listed(tmp_path, reason):
    rows, count = FAULTS[reason]
    site = run(tmp_path, rows)
    assert_one_clean_flight(site)
    assert site.sql("SELECT reason, count(*) FROM removed_positions GROUP BY 1") == [
        (reason, count)
    ]
    assert site.value("SELECT count(*) FROM positions") == rows.height - count
    assert f"{reason} ({count})" in site.findings()["positions-removed"]


@pytest.mark.parametrize("step_s", [1, 10, 60])
def test_a_smooth_blunder_of_15_nm_is_kept_whole(tmp_path, step_s):
    blunder = PAIR.flight(
        1, right_nm=lambda nm: -15 * np.exp(-(((nm - 64) / 14) ** 2)), step_s=step_s
    )
    site = run(tmp_path, blunder)
    assert site.value("SELECT count(*) FROM positions") == blunder.height
    assert site.value("SELECT max(max_nm) FROM route_flights") == pytest.approx(15, abs=0.01)
    assert "15 NM" in site.findings("A")["left-corridor"]


def test_the_wild_points_of_a_noisy_track_are_kept(tmp_path):
    rng = np.random.default_rng(1)
    noisy = PAIR.flight(1, right_nm=lambda nm: rng.laplace(0, 0.5, len(nm)), step_s=8)
    assert run(tmp_path, noisy).value("SELECT count(*) FROM positions") == noisy.height


def test_a_landing_keeps_its_zeros(tmp_path):
    taxiing = (
        PAIR.flight(2, speed_kt=20, step_s=600)
        .head(9)
        .with_columns(altitude=pl.when(ROW > 1).then(0).otherwise(12_000))
    )
    assert run(tmp_path, taxiing).value("SELECT count(*) FROM positions") == 9


@pytest.mark.parametrize("kept", ["icao24", "callsign", None])
def test_two_radars_see_one_aircraft(tmp_path, kept):
    views = [
        rows.drop({"icao24", "callsign"} - {kept}).with_columns(track_number=number)
        for number, rows in ((11, CLEAN), (907, PAIR.flight(1, right_nm=0.2, step_s=12)))
    ]
    site = run(tmp_path, *views)
    assert_one_clean_flight(site)
    assert ("same-aircraft" in site.findings()) == (kept is None)


def test_two_aircraft_in_close_trail_stay_two(tmp_path):
    site = run(tmp_path, CLEAN, PAIR.flight(2, entry_s=4, right_nm=0.2))
    assert site.value("SELECT initial_minutes * 60 FROM in_trail_pairs") == pytest.approx(
        4, abs=0.1
    )


def test_a_track_keeps_its_callsign_through_padding_blanks_and_placeholders(tmp_path):
    callsign = pl.lit(pl.Series([None, "TST1    ", "00000000", "tst1"])).gather(ROW % 4)
    site = run(tmp_path, CLEAN.drop("icao24").with_columns(track_number=5, callsign=callsign))
    assert site.sql("SELECT callsign, positions FROM flights") == [("TST1", CLEAN.height)]


def test_a_clock_that_steps_back_is_reported_and_splits_nothing(tmp_path):
    site = run(tmp_path, changed(ROW > 100, time=pl.col("time") - dt.timedelta(seconds=42)))
    assert site.sql(
        "SELECT count(*), count(DISTINCT flight_id) FROM crossings WHERE assessment = 'A'"
    ) == [(3, 1)]
    assert "irregular-steps" in site.findings()


def test_days_and_hours_with_no_data_are_named(tmp_path):
    plans = [
        plan for plan in PAIR.plans(hours=24, count=200) if not 5.5 < plan["entry_s"] / 3600 < 9.1
    ]
    findings = run(
        tmp_path, PAIR.traffic([p for p in plans if 100 < p["entry_s"] < 85_000])
    ).findings()
    assert "01 Mar to 09 Mar, 11 Mar to 31 Mar" in findings["days-missing"]
    assert "10 Mar 06:00 for 3 h" in findings["hours-missing"]


def test_a_file_written_flight_by_flight_gives_the_same_as_one_in_order_of_time(tmp_path):
    rows = Pair().traffic([plan | {"step_s": 5} for plan in Pair().plans(count=30, hours=0.5)])
    rows = rows.with_columns(pl.col("callsign").str.to_lowercase() + " ")
    forms = {"time": rows, "flight": rows.sort("icao24", "time"), "back": rows.reverse()}
    results = []
    for name, form in forms.items():
        site = Site(tmp_path / name, Pair(), radar=form)
        site.run()
        results.append(site.results())
    assert results[0] == results[1] == results[2]
    assert site.value("SELECT count(*) FROM flights WHERE callsign SIMILAR TO 'TST[0-9]+'") == 30
