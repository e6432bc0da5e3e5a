"""False positions that last. Six flights go north at FL350 and six south at FL360, 0.2 NM apart."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.fleet import START, rows_at
from estimators.tracks.false_runs import shifts_nm
from estimators.tracks.flights import cut_into_pieces
from estimators.tracks.identities import reports_of
from ingest.readers.positions import SCHEMA
from tests.estimators.evidence.traffic import ENCOUNTERS, assessed, risk, small_fleet, through
from tests.support import Site

TOML = '[[vertical]]\nname = "Levels"\n' + ENCOUNTERS
ROW = pl.int_range(pl.len()).over("callsign")
NORTH = pl.col("altitude") == 35_000
MINUTE = (pl.col("time") - pl.col("time").min().over("callsign")).dt.total_seconds() / 60
# 36 passings within 8 diameters, of which an eighth are taken to be within one, in 4 hours.
CONTROL = 2 * 1.7e-8 * 36 / 8 / 4


def control(step_s=20):
    seconds, flights = np.arange(0, 1201, step_s), []
    for n in range(12):
        x = seconds * 480 / 3600
        x, y = (160 - x, 0.2 + 0 * x) if n % 2 else (x, 0 * x)
        flights.append(rows_at(n, 36_000 + 60 * n + seconds, x, y, 35_000 + 1000 * (n % 2)))
    address = "4e10" + pl.col("callsign").str.slice(1).str.zfill(2)
    return pl.concat(flights).with_columns(icao24=address)


def moved(rows, where, **to):
    return rows.with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in to.items()
    )


def on_a_circle(rows, where, speed_kt=75):
    angle = pl.col("time").dt.epoch("s") * speed_kt / 3600
    return moved(rows, where, latitude=43 + angle.sin() / 60, longitude=12 + angle.cos() / 44)


def ghosts(rows):
    return rows.filter(NORTH).with_columns(
        pl.col("time") + pl.duration(seconds=2),
        pl.col("latitude") + 0.001,
        callsign=pl.lit(None, pl.String),
        icao24="~f" + pl.col("icao24").str.slice(1),
    )


def second_aircraft(altitude_ft, speed_kt, callsign):
    rows = through(99, [(0, 150), (speed_kt / 3, 150)], altitude_ft, 36_003, 10, speed_kt)
    return rows.with_columns(icao24=pl.lit("4e1000"), callsign=pl.lit(callsign, pl.String))


LATITUDE = pl.col("latitude")
FLAWS = {
    "two rows a zone away": moved(control(60), NORTH & ROW.is_in([9, 10]), latitude=LATITUDE + 6),
    "the first rows a zone away": moved(control(4), NORTH & (ROW < 2), latitude=LATITUDE + 6),
    "runs 3 NM aside": moved(control(), NORTH & (ROW % 6 > 2), latitude=LATITUDE + 0.05),
    "pairs 3 NM aside": moved(control(10), NORTH & (ROW % 4 > 1), latitude=LATITUDE + 0.05),
    "a circle": on_a_circle(control(60), MINUTE.is_between(8, 12)),
    "a circle for most of the way": on_a_circle(control(60), NORTH & MINUTE.is_between(5, 15)),
    "a fast circle": on_a_circle(control(10), MINUTE.is_between(8, 12), speed_kt=400),
    "a circle after a silence": on_a_circle(control(), MINUTE.is_between(8, 11)).filter(
        ~MINUTE.is_between(1.1, 7.9) & ~MINUTE.is_between(11.1, 18.9)
    ),
    "one place": moved(control(10), MINUTE.is_between(8, 11), latitude=44.0, longitude=4.0),
    "a steady offset": moved(control(), NORTH & MINUTE.is_between(4, 16), latitude=LATITUDE + 1),
    "wild rows": moved(control(10), MINUTE.is_between(5, 9), latitude=(ROW * 37 % 50) * 1.0 - 20),
    "bouncing altitudes": moved(control(10), NORTH & (ROW % 5 > 2), altitude=23_000),
    "altitudes at the other level": moved(
        control(4), NORTH & (ROW % 20).is_between(5, 9), altitude=36_000
    ),
}


def run(path, rows, toml=TOML):
    return assessed(path, small_fleet(), toml, rows)


def assert_control(site, flights=12):
    assert site.value("SELECT count(*) FROM flights") == flights
    assert site.value("SELECT count(*) FROM passings") == 36
    assert site.value("SELECT count(*) FROM encounters") == 0
    assert site.value("SELECT flight_hours FROM periods") == pytest.approx(4, rel=0.01)
    assert risk(site, "technical", "Levels")["risk"] == pytest.approx(CONTROL, rel=0.025)


@pytest.mark.parametrize("flaw", FLAWS)
def test_false_positions_leave_the_risk_as_it_was(tmp_path, flaw):
    site = run(tmp_path, FLAWS[flaw])
    assert_control(site)
    assert "4e1000" in site.findings()["false-positions"]


def test_a_spell_is_mapped_where_the_aircraft_was(tmp_path):
    site = run(tmp_path, FLAWS["a circle for most of the way"])
    true = control(60).filter(ROW == 4, callsign="T0").select("latitude", "longitude").row(0)
    ((*place, reported, treatment, positions),) = site.sql(
        "SELECT latitude, longitude, reported_latitude, treatment, positions FROM false_positions "
        "WHERE identity = '4e1000'"
    )
    assert (*place, reported) == pytest.approx((*true, 43), abs=0.02)
    assert (treatment, positions) == ("bridged", 11)


def test_the_report_maps_the_interference(tmp_path):
    site = Site(tmp_path)
    site.write("airspace.toml", f'name = "Trial"\n{TOML}')
    FLAWS["a circle"].write_parquet(tmp_path / "inbox/all.parquet")
    site.run()
    page = (tmp_path / "reports/2025-03/report.html").read_text(encoding="utf-8")
    assert "Map, with the longest spell at 40.3, 11.1" in page


def test_a_hole_that_hides_a_turn_leaves_the_hours_and_poses_as_nothing(tmp_path):
    """The straight line across the hole would run through the other flight."""
    turning = through(0, [(0, 0), (80, 0), (80, 80)], speed_kt=480).with_columns(
        icao24=pl.lit("4e1000")
    )
    other = through(1, [(0, 70), (140, -70)], start_s=19, speed_kt=550).with_columns(
        icao24=pl.lit("4e1001")
    )
    rows = pl.concat([on_a_circle(turning, MINUTE.is_between(5, 15)), other])
    site = run(tmp_path, rows)
    assert site.sql("SELECT treatment FROM false_positions") == [("cut out",)]
    assert site.value("SELECT count(*) FROM encounters") == 0
    seen_s = 290 + 280 + other.height * 10 - 10
    assert site.value("SELECT flight_hours FROM periods") == pytest.approx(seen_s / 3600, rel=0.01)


def test_targets_that_stand_at_a_cruising_level_add_no_hours(tmp_path):
    rng, seconds = np.random.default_rng(1), np.arange(36_000, 39_600, 30)
    standing = [
        rows_at(n, seconds, *rng.normal(30, 0.01, (2, len(seconds))), 37_000) for n in range(20, 24)
    ]
    assert_control(run(tmp_path, pl.concat([control().drop("icao24"), *standing])))


def test_rebroadcast_copies_are_not_aircraft(tmp_path):
    site = run(tmp_path, pl.concat([control(), ghosts(control())]))
    assert_control(site)
    assert "~fe1000" in site.findings()["copies-removed"]


@pytest.mark.parametrize("callsign", ["G1", None])
def test_a_glider_on_an_airliners_address_takes_nothing_from_it(tmp_path, callsign):
    site = run(tmp_path, pl.concat([control(60), second_aircraft(4_000, 60, callsign)]))
    assert_control(site, flights=13)
    assert "4e1000" in site.findings()["identity-shared"]


def test_two_airliners_at_one_level_on_one_address_both_count(tmp_path):
    site = run(tmp_path, pl.concat([control(10), second_aircraft(35_000, 480, None)]))
    assert site.value("SELECT count(*) FROM removed_positions") == 0
    assert site.value("SELECT flight_hours FROM periods") == pytest.approx(4 + 1 / 3, rel=0.01)


def test_a_stray_callsign_names_no_flight(tmp_path):
    rows = control().with_columns(
        callsign=pl.when(ROW < 2).then(pl.lit("X9")).otherwise("callsign")
    )
    assert run(tmp_path, rows).value("SELECT count(DISTINCT callsign) FROM flights") == 12


def test_a_jump_with_no_way_back_is_kept_and_named(tmp_path):
    site = run(
        tmp_path,
        moved(control(), (pl.col("callsign") == "T0") & (MINUTE > 9), latitude=LATITUDE + 1),
    )
    assert site.value("SELECT count(*) FROM removed_positions") == 0
    assert "4e1000" in site.findings()["jumps-unexplained"]


def crossing(altitude_ft, speed_kt, **names):
    """A flight that is where T0 is, 80 NM along, at the same moment."""
    reach_nm = speed_kt / 6
    rows = through(50, [(80, -reach_nm), (80, reach_nm)], altitude_ft, 36_000, 10, speed_kt)
    return rows.with_columns(icao24=pl.lit("4e2000")).with_columns(**names)


NAMELESS = {"callsign": pl.lit(None, pl.String), "icao24": pl.lit("~f00001")}
DANGERS = {
    "a balloon": crossing(lambda s: 35_000 + 16 * (s - 600), 30),
    "an emergency descent": crossing(
        lambda s: (35_000 - 170 * (s - 600)).clip(10_000, 41_000), 470
    ),
    "a level bust": crossing(lambda s: 35_000 + (30 * np.abs(s - 600) - 600).clip(0, 2000), 470),
    "an abrupt wrong level": crossing(
        lambda s: np.where(np.abs(s - 600) < 200, 35_000, 37_000), 470
    ),
    "an aircraft that only a rebroadcast shows": crossing(35_000, 470, **NAMELESS),
    "a nameless overtaker": through(50, [(-2, 0), (162, 0)], 35_000, 36_000, 10, 492)
    .with_columns(icao24=pl.lit(""))
    .with_columns(**NAMELESS),
}


@pytest.mark.parametrize("danger", DANGERS)
def test_the_cleaning_removes_no_real_danger(tmp_path, danger):
    site = run(tmp_path, pl.concat([control().filter(callsign="T0"), DANGERS[danger]]))
    assert site.value("SELECT count(*) FROM removed_positions") == 0
    assert site.value("SELECT miss_nm FROM encounters") < 0.1


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    step_s=st.sampled_from([1, 4, 10, 20, 60, 240]),
    noise_nm=st.sampled_from([0, 0.02, 0.08, 0.2]),
    speed_kt=st.floats(220, 620),
    seed=st.integers(0, 10_000),
)
def test_nothing_that_can_be_flown_is_removed(step_s, noise_nm, speed_kt, seed):
    """Turns at up to 30° of bank, holding included, and climbs of up to 4,000 ft a minute."""
    rng, seconds = np.random.default_rng(seed), np.arange(3600)

    def held(values):
        return np.repeat(values, 3600 // len(values))

    bank = np.radians(held(rng.choice([-30, 0, 0, 30], 60)))
    heading = np.cumsum(19.06 * np.tan(bank) / speed_kt)
    place = np.cumsum(np.exp(1j * heading)) * speed_kt / 3600
    altitude_ft = (33_000 + np.cumsum(held(rng.choice([-66, 0, 0, 66], 90)))).clip(11_000, 45_000)
    at = seconds[::step_s]
    x, y = np.array([place.real, place.imag])[:, at] + rng.normal(0, noise_nm, (2, len(at)))
    rows = rows_at(1, at, x, y, altitude_ft[at]).rename({"altitude": "altitude_ft"})
    rows = pl.concat([SCHEMA.to_frame(), rows], how="diagonal_relaxed").cast(SCHEMA)
    day = cut_into_pieces(rows, START.date(), gap_minutes=30)
    assert (day.removed.height, day.false_positions.height, day.pieces.height) == (0, 0, 1)


@pytest.mark.parametrize("other_after_s", [-600, 0, 10, 200, 3000])
def test_a_shift_in_a_track_s_last_step_is_found_whoever_is_next_in_the_file(other_after_s):
    """Both tracks jump 2 NM aside halfway, and the first does so again at its end."""
    seconds = np.arange(0, 400, 10)
    aside_nm = 2.0 * (seconds >= 200)
    rows = pl.concat(
        [
            rows_at(1, seconds, seconds / 8, aside_nm + 2 * (seconds == 390), 35_000),
            rows_at(2, seconds + 390 + other_after_s, seconds / 8, aside_nm + 30, 35_000),
        ]
    ).rename({"altitude": "altitude_ft"})
    found_nm = np.abs(shifts_nm(reports_of(rows, np.repeat([0, 1], 40))))
    assert np.flatnonzero(found_nm).tolist() == [19, 38, 59]
    assert found_nm[[19, 38, 59]] == pytest.approx(2, rel=0.02)
