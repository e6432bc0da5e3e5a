"""Events that only a report tells of, against the aircraft that such a flight would meet."""

import math

import pytest

from benchmarks.fleet import Fleet
from tests.estimators.evidence.traffic import (
    LATERAL,
    SPEED,
    accidents_head_on,
    assessed,
    de_tail_overlap,
    lateral_risk,
    risk,
)

pytestmark = pytest.mark.usefixtures("no_reports")
PER_HOUR = 1.5
# March is 31 days of the 365.
MARCH_HOURS, ANNUAL = 3100, "annual_flight_hours = 36500\n"
HEADER = "time,kind,fix,duration_s,magnitude\n"


def reported(path, event, toml=LATERAL + ANNUAL, **fleet):
    flights = Fleet.separated(800, scatter_kt=1, **fleet)
    return assessed(path, flights, toml, step_s=60, reports=f"{HEADER}2025-03-20,{event}\n")


@pytest.mark.parametrize(("spacing_nm", "size_nm"), [(12, 12), (12, 11), (8, 8), (30, 33)])
def test_a_reported_flight_along_the_other_route(tmp_path, spacing_nm, size_nm):
    site = reported(tmp_path, f"lateral,A1,900,{size_nm}", spacing_nm=spacing_nm)
    truth, total = accidents_head_on(SPEED / 4, PER_HOUR) / MARCH_HOURS, risk(site)
    assert total["verdict"] == "exceeds" and total["low"] < truth < total["high"]
    assert truth / 1.3 < total["risk"] < truth * 1.3
    assert site.value("SELECT risk FROM operational_events") == pytest.approx(total["risk"])


@pytest.mark.parametrize("event", ["lateral,A1,900,", "lateral,A1,,12", "lateral,A1,0,12"])
def test_the_upper_bound_allows_for_it_where_the_report_leaves_it_open(tmp_path, event):
    site = reported(tmp_path, event)
    assert risk(site)["high"] > accidents_head_on(SPEED / 4, PER_HOUR) / MARCH_HOURS
    assert "lateral-event-unclear" in site.findings()


def test_one_that_stops_short_is_a_tail_while_it_lasts(tmp_path):
    share = 0.25 / MARCH_HOURS * math.exp(10 / 12)
    truth = lateral_risk(de_tail_overlap(share, 12), PER_HOUR)
    assert truth / 1.3 < risk(reported(tmp_path, "lateral,A1,900,10"))["risk"] < truth * 1.3


def test_one_that_goes_farther_crosses_the_other_route_twice(tmp_path):
    # At the default 75 kt it is within a wingspan for 2 × 0.0275 / 75 hours, each way.
    truth = lateral_risk(2 * 2 * 0.055 / 75 / MARCH_HOURS, PER_HOUR)
    assert truth / 1.3 < risk(reported(tmp_path, "lateral,A1,60,20"))["risk"] < truth * 1.3


@pytest.mark.parametrize(("hours", "warned"), [(36_500, False), (4_000_000, True)])
def test_annual_hours_far_above_the_traffic_are_called_out(tmp_path, hours, warned):
    # 12 flights an hour of 200 NM at 470 kt fly 44,700 hours a year.
    site = reported(tmp_path, "nil,,,", f"{LATERAL}annual_flight_hours = {hours}\n")
    assert ("annual-hours-high" in site.findings()) == warned


@pytest.mark.parametrize(
    ("setting", "warned"),
    [
        ("py0 = 0.05", True),
        ("py0 = 0.4", False),
        ("py0 = 1", False),
        ("py0 = 0.26\noccupancy_same = 0.24", True),
        ("py0 = 0.05\noccupancy_same = 0.5\nrelative_speed_kt = 300", True),
    ],
)
def test_settings_that_lower_the_risk_against_the_data_are_called_out(tmp_path, setting, warned):
    # The truth is a Py(0) of 0.48, and an occupancy of 0.75.
    site = reported(tmp_path, "nil,,,", f'[[vertical]]\nname = "V"\nroute = "A"\n{setting}\n')
    assert ("configured-far-from-data" in site.findings()) == warned
