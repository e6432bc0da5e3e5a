"""Unsafe traffic must never meet the target, and safe traffic must not be buried in caution."""

import math

import numpy as np
import polars as pl
import pytest

from benchmarks import coverage, track_collisions
from benchmarks.fleet import Fleet
from tests.estimators.evidence.traffic import (
    ENCOUNTERS,
    HEIGHT,
    IN_TRAIL,
    LATERAL,
    LENGTH,
    PY0,
    PZ0,
    SPEED,
    TARGET,
    WINGSPAN,
    Z_DOT,
    accidents_head_on,
    accidents_in_crossing,
    assessed,
    de_tail_overlap,
    departed,
    lateral_risk,
    names,
    risk,
    through,
)
from tests.support import Site

PER_HOUR = 1.5
# Three flights of each route, at several levels, none near the start or the end of the data.
PLANTED = np.array([200, 401, 602, 805, 1006, 1207])


def holds(row, truth):
    assert truth > TARGET and row["verdict"] != "meets"
    assert row["low"] <= truth <= row["high"]


def wandering(share, scale_nm, flights=1800, seed=1):
    fleet, rng = Fleet.separated(flights, seed=seed), np.random.default_rng(seed)
    fleet.offset_nm = (rng.random(flights) < share) * rng.laplace(0, scale_nm, flights)
    return fleet


@pytest.mark.parametrize(
    ("joins", "degrees", "step_s"),
    [
        *[(False, 10, 20), (False, 35, 20), (False, 90, 20), (False, 10, 60), (False, 90, 60)],
        *[(True, 10, 60), (True, 35, 20), (True, 90, 60)],
    ],
)
def test_flights_that_cross_the_other_route_or_join_it_head_on(tmp_path, joins, degrees, step_s):
    fleet, turn_nm = Fleet.separated(), np.array([15, 30, 45, 60, 75, 90])
    fleet.turn(PLANTED, at_nm=turn_nm, degrees=degrees, joins=joins)
    site = assessed(tmp_path, fleet, step_s=step_s)
    crossing = accidents_in_crossing(degrees, PER_HOUR)
    on_b_nm = 200 - turn_nm - 12 / math.sin(math.radians(degrees))
    accidents = accidents_head_on(on_b_nm.sum(), PER_HOUR) if joins else len(PLANTED) * crossing
    truth, total = accidents / fleet.hours_on_routes, risk(site)
    holds(total, truth)
    assert truth / 1.4 < total["risk"] < truth * 1.4
    assert departed(site) == departed(site, "kind = 'left-route'") == names(PLANTED)
    assert "6 departures" in site.output


@pytest.mark.parametrize("step_s", [20, 60])
def test_flights_that_fly_the_other_route_the_wrong_way(tmp_path, step_s):
    fleet = Fleet.separated()
    fleet.on_b[PLANTED] = ~fleet.on_b[PLANTED]
    site = assessed(tmp_path, fleet, step_s=step_s)
    truth, total = accidents_head_on(6 * 200, PER_HOUR) / fleet.hours_on_routes, risk(site)
    holds(total, truth)
    assert truth / 1.4 < total["risk"] < truth * 1.4 and total["verdict"] == "exceeds"
    assert departed(site) == departed(site, "kind = 'wrong-way'") == names(PLANTED)


def test_aircraft_that_overtake_at_one_level(tmp_path):
    options = {"per_hour": 15, "levels": (350,), "routes": "A", "scatter_kt": 12}
    fleet = Fleet.separated(300, headway_s=239, length_nm=900.0, **options)
    site = assessed(tmp_path, fleet, IN_TRAIL, step_s=60)
    exit_s = fleet.entry_s + fleet.flying_s
    leader, follower = np.nonzero(
        (fleet.entry_s[:, None] < fleet.entry_s) & (exit_s[:, None] > exit_s)
    )
    abreast_hours = 2 * LENGTH / (fleet.speed_kt[follower] - fleet.speed_kt[leader])
    entries = 1 + abreast_hours * (5 / (2 * WINGSPAN) + Z_DOT / (2 * HEIGHT))
    truth = 2 * PY0 * PZ0 * entries.sum() / fleet.hours_on_routes
    assert len(leader) > 30
    holds(risk(site, "total", "A"), truth)
    assert risk(site, "operational", "A")["risk"] == pytest.approx(truth, rel=0.15)
    assert {risk(site, part, "A")["verdict"] for part in ("technical", "total")} == {"exceeds"}
    assert site.value("SELECT count(*) FROM in_trail_pairs WHERE least_minutes < 0") >= len(leader)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_tail_too_rare_to_be_in_the_sample(tmp_path, seed):
    site = assessed(tmp_path, wandering(1 / 3000, 3.5, seed=seed), step_s=60)
    holds(risk(site), lateral_risk(de_tail_overlap(1 / 3000, 3.5), PER_HOUR))


def test_no_bound_has_a_step_at_any_number_of_flights(tmp_path):
    fleet = Fleet.separated(104, levels=(350,), per_hour=4)
    rows, highs = fleet.positions(), {}
    for count in (99, 100):
        first = rows.filter(pl.col("callsign").is_in(names(range(count))))
        site = assessed(tmp_path / str(count), fleet, LATERAL + IN_TRAIL, first)
        highs[count] = [high for (high,) in site.sql("SELECT high FROM risk ORDER BY rowid")]
    assert len(highs[99]) == 6 and highs[99] == pytest.approx(highs[100], rel=0.3, abs=0)


def test_a_near_miss_is_in_every_output_whatever_is_assessed(tmp_path):
    fleet = Fleet.separated(40)
    # Far from the routes, at right angles. They are 0.05 NM apart when closest.
    near = [
        through(900, [(0, 100), (60, 100)]),
        through(901, [(30 + 0.05 * math.sqrt(2), 70), (30 + 0.05 * math.sqrt(2), 130)], 35_040),
    ]
    rows = pl.concat([fleet.positions(), *near])
    site = assessed(tmp_path, fleet, '[[vertical]]\nname = "V"\n', rows)
    ((miss_nm, vertical_ft, status),) = site.sql(
        "SELECT miss_nm, vertical_ft, status FROM encounters"
    )
    assert (miss_nm, vertical_ft, status) == (pytest.approx(0.05, abs=0.005), 40, "unreviewed")
    assert "T900 and T901, 0.05 NM and 40 ft" in site.output
    assert "encounters-not-weighed" in site.findings()
    assert "1 encounter" in site.value("SELECT condition FROM risk")

    site = assessed(tmp_path, fleet, ENCOUNTERS, rows)
    hours = (rows.height - 42) * 20 / 3600
    # If the miss could as well have been any distance up to the minimum.
    holds(risk(site, "total", "All"), 2 * PZ0 * LENGTH / 5 / hours)
    assert risk(site, "total", "All")["verdict"] == "exceeds"


def test_switzerland_is_undecided_by_the_routes_and_has_no_encounter(shared, tmp_path, no_reports):
    site = Site.copy_of(shared / "data/switzerland", tmp_path)
    site.write("airspace.toml", (site.path / "airspace.toml").read_text() + "\n" + ENCOUNTERS)
    output = site.run().out
    lateral = site.sql("SELECT verdict, condition FROM risk WHERE dimension = 'lateral'")
    assert len(lateral) == 6
    for verdict, condition in lateral:
        assert verdict == "inconclusive" and "of flights followed the routes" in condition
        assert condition.count(". ") == 0
    values = site.parameters("All")
    # Twelve independent trials gave 127 to 166.
    assert values["encounters"] == 0 and 120 <= values["blind_encounters"] <= 175
    assert site.sql("FROM encounters") == [] and "No two aircraft came within 5 NM" in output


@pytest.mark.parametrize("setting", ["", "exclude_median_nm = 0.3", "corridor_nm = 1"])
def test_wandering_traffic_exceeds_and_no_setting_makes_it_meet(tmp_path, setting):
    site = assessed(tmp_path, wandering(0.3, 1.5), LATERAL + setting, step_s=60)
    truth = lateral_risk(de_tail_overlap(0.3, 1.5), PER_HOUR)
    assert truth > 100 * TARGET and risk(site)["high"] > truth
    assert risk(site, "technical")["high"] > truth
    if not setting:
        assert {risk(site, part)["verdict"] for part in ("technical", "total")} == {"exceeds"}
    if "exclude" in setting:
        out_of_fit = site.value("SELECT count(*) FROM route_flights WHERE median_nm > 0.3")
        assert (
            len(departed(site, "kind = 'excluded' AND status = 'unreviewed'")) == out_of_fit > 400
        )


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return assessed(tmp_path_factory.mktemp("clean"), Fleet.separated(), LATERAL + IN_TRAIL)


def test_clean_traffic_meets_the_technical_target_and_has_no_departure(clean):
    assert departed(clean) == [] and clean.sql("FROM encounters") == []
    for name in ("A-B", "A"):
        assert risk(clean, "technical", name)["verdict"] == "meets"
        assert (
            risk(clean, "operational", name)["risk"],
            risk(clean, "total", name)["verdict"],
        ) == (
            0,
            "inconclusive",
        )


def test_the_allowances_are_the_tails_that_the_sample_leaves_room_for(clean):
    share = 3.689 / 1800
    # The bounds also have that of the occupancy, which is about 10% above its value.
    gross = lateral_risk(de_tail_overlap(share, 12), PER_HOUR)
    assert 1 < risk(clean)["high"] / gross < 1.25
    rare = lateral_risk(de_tail_overlap(share, 12 / 5 / math.log(20)), PER_HOUR)
    assert 0.9 < risk(clean, "technical")["high"] / rare < 1.25
    values, condition = clean.parameters("A-B"), risk(clean)["condition"]
    rate = TARGET / (gross / share)
    assert 0.78 < values["tolerable_error_rate"] / rate < 1
    assert 1 < values["clean_flights_needed"] / (3.689 / rate) < 1.3
    assert (
        f"{values['clean_flights_needed']:,.0f} clean flights" in condition and "1,800" in condition
    )


def test_the_allowance_in_trail_is_a_tail_as_wide_as_the_minimum(clean):
    fleet = Fleet.separated()
    exit_minutes = (fleet.entry_s + fleet.flying_s) / 60
    planned = np.concatenate([np.diff(exit_minutes[level::8]) for level in range(4)])
    planned = planned[planned <= 120]
    hours = 200 / SPEED
    closing_kt = 3 / 60 * SPEED / hours
    entries = 1 + 2 * LENGTH / closing_kt * (5 / (2 * WINGSPAN) + Z_DOT / (2 * HEIGHT))
    each = 2 * PY0 * PZ0 * entries / hours * np.mean(np.exp(-planned / 3) / 2)
    assert 0.95 < risk(clean, "total", "A")["high"] / (3.689 / len(planned) * each) < 1.25


def test_no_spacing_is_assured_that_the_unseen_tail_would_span(clean):
    value, assured, by_total = clean.sql(
        "SELECT value, assured, assured_total FROM margins WHERE question = 'least_spacing_nm'"
    )[0]
    rare = lateral_risk(de_tail_overlap(3.689 / 1800, 12 / 5 / math.log(20), assured), PER_HOUR)
    assert value < 1 and rare == pytest.approx(TARGET, rel=0.25) and by_total is None
    today = clean.sql(
        "SELECT high, total_high FROM risk_curves WHERE assessment = 'A-B' "
        "ORDER BY abs(value - 12) LIMIT 1"
    )
    highs = tuple(risk(clean, part)["high"] for part in ("technical", "total"))
    assert today[0] == pytest.approx(highs, rel=1e-9, abs=0)


def test_a_rate_from_a_wider_record_is_used_unless_the_sample_contradicts_it(tmp_path):
    fleet, toml = Fleet.separated(), LATERAL + "gross_error_rate = 2e-7"
    site = assessed(tmp_path / "clean", fleet, toml, step_s=60)
    assert risk(site)["verdict"] == "meets" and "gross_error_rate" in risk(site)["condition"]
    assert risk(site, "operational")["high"] > lateral_risk(de_tail_overlap(2e-7, 12), PER_HOUR)
    assert site.value("SELECT assured_total FROM margins WHERE unit = 'NM'") <= 12
    # At a level that nobody flies on the other route, so that this flight itself risks nothing.
    fleet.level[200] = 390
    fleet.turn([200], at_nm=50, degrees=30)
    site = assessed(tmp_path / "not", fleet, toml, step_s=60)
    assert risk(site)["verdict"] == "inconclusive" and "error-rate-contradicted" in site.findings()


@pytest.mark.parametrize("share", [0.1, 0.01, 0.001, 0.0003])
def test_the_upper_bound_of_the_total_holds_the_truth(share):
    """`benchmarks.coverage --tails` in brief."""
    assert (coverage.upper_bounds(share, 3.5, 1800, 2)[:, 1] >= 1).all()


@pytest.mark.usefixtures("no_reports")
@pytest.mark.parametrize(
    "case",
    [
        lambda: track_collisions.lateral("crossing", 4_000),
        lambda: track_collisions.lateral("joining", 4_000),
        lambda: track_collisions.in_trail(2_000),
    ],
    ids=["crossing", "joining", "in trail"],
)
def test_the_operational_risk_agrees_with_counted_collisions(case):
    count = case()
    assert count.error < 0.11 and count.ratio == pytest.approx(1, abs=2.5 * count.error)
