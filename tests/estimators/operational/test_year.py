import math

import numpy as np
import pytest
from scipy import stats

from estimators.statistics.event_sums import poisson_sum, sum_of_events
from models import operational
from tests.support import Pair, Site, airrisk, one_message, settings

pytestmark = pytest.mark.usefixtures("no_reports")

HEADER = "time,kind,fix,category,duration_s,levels_crossed,magnitude\n"
EVENTS = """\
2024-03-31T23:00:00Z,height,A1,E,9000,0,1000
2025-01-05T10:00:00Z,height,A1,E,90,1,1200
2025-01-20T10:00:00Z,height,A0,b-2,N/K,0,400
2025-01-21T10:00:00Z,height,A0,I,60,0,200
2025-03-02T10:00:00Z,height,B1,E,30,2,3000
2025-03-03T10:00:00Z,lateral,B1,A,,,12
2025-03-04T10:00:00Z,lateral,B1,A,,,4
2025-03-05T10:00:00Z,longitudinal,A2,C,,,5
2025-02,nil,,,,,
"""
VERTICAL = """
[[vertical]]
name = "Levels"
route = "A"
annual_flight_hours = 36500
[[vertical]]
name = "All"
"""


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    path = tmp_path_factory.mktemp("reported")
    site = Site(
        path,
        Pair(),
        settings(rest=VERTICAL),
        radar=Pair().traffic(Pair().separated()),
        lhd=HEADER + EVENTS,
    )
    site.run()
    return site


@pytest.fixture
def own(reported, tmp_path):
    return Site.copy_of(reported.path, tmp_path)


def risk(site, assessment, component):
    return site.value(
        f"SELECT risk FROM risk WHERE assessment = '{assessment}' AND component = '{component}'"
    )


def route_form(p, vertical_speed_kt):
    k = p["lateral_speed_kt"] / 2 / p["wingspan_nm"] + vertical_speed_kt / 2 / p["height_nm"]
    same = p["occupancy_same"] * (p["relative_speed_kt"] / 2 / p["length_nm"] + k)
    opposite = p["occupancy_opposite"] * (p["speed_kt"] / p["length_nm"] + k)
    return p["length_nm"] / p["window_nm"] * (same + opposite)


def test_the_vertical_operational_risk_by_hand(reported):
    # Two large events on A, in the 90 days that have returns; one takes the default of 120 s.
    p, hours = reported.parameters("Levels"), 36_500 * 90 / 365
    wrong = 0.538 * (90 + 120) / 3600 / hours * p["py0"] * route_form(p, 1.5)
    crossed = 1 * (2 * p["height_nm"] / 10) / hours * p["py0"] * route_form(p, 10)
    technical = 1.7e-8 * p["py0"] * route_form(p, 1.5)
    found = [risk(reported, "Levels", c) for c in ("technical", "operational", "total")]
    assert found == pytest.approx(
        [technical, wrong + crossed, technical + wrong + crossed], rel=1e-9, abs=0
    )
    shares = reported.value("SELECT sum(risk) FROM operational_events WHERE assessment = 'Levels'")
    assert shares == pytest.approx(wrong + crossed, rel=1e-9, abs=0)
    assert {"duration-assumed", "events-not-large", "events-elsewhere"} <= set(
        reported.findings("Levels")
    )
    assert reported.sql("SELECT DISTINCT tls FROM risk WHERE component = 'total'") == [(5e-9,)]


def test_the_airspace_takes_every_event_and_scales_its_hours(reported):
    p = reported.parameters("All")
    assert (p["wrong_level_hours"], p["levels_crossed"]) == pytest.approx((240 / 3600, 3))
    days = reported.value("SELECT days FROM periods")
    assert p["reported_flight_hours"] == pytest.approx(p["flight_hours"] / days * 90)
    assert "hours-scaled" in reported.findings("All")


def test_the_lateral_operational_risk_by_hand(reported):
    p = reported.parameters("A-B")
    flights = 240 / reported.value("SELECT days FROM periods") * 90
    weight = math.exp(10 / 8) / flights
    # Either aircraft is in the tail, whose density at the spacing is 1 / (2 e S).
    py = 2 * weight * 2 * p["wingspan_nm"] / (2 * math.e * 8)
    expected = py * 0.538 * route_form(p, 1.5)
    assert risk(reported, "A-B", "operational") == pytest.approx(expected, rel=0.01)
    assert "threshold-beyond-spacing" in reported.findings("A-B")


def test_what_the_operational_risk_assumes_is_named(reported):
    vertical, lateral = (reported.findings(n)["operational-defaults"] for n in ("Levels", "A-B"))
    assert vertical.endswith(": climb_speed_kt = 10, large_height_ft = 300.")
    assert lateral.endswith(": large_lateral_nm = 10.")


def test_the_tail_weight_is_recovered_from_the_part_that_is_reported():
    rng, flights = np.random.default_rng(1), 1_000_000
    reported = (np.abs(rng.laplace(0, 8, rng.binomial(flights, 0.01))) >= 10).sum()
    weight = operational.tail_weight(
        events_per_flight=reported / flights, threshold_nm=10, spacing_nm=8
    )
    assert weight == pytest.approx(0.01, rel=0.06)


def test_longitudinal_errors_stand_beside_the_prediction(reported):
    p = reported.parameters("A")
    assert p["large_errors_reported"] == 1 and p["large_errors_predicted"] < 0.01
    assert "too thin" in reported.findings("A")["longitudinal-errors"]


def test_a_nil_return_differs_from_no_return(reported):
    returns = dict(reported.sql("SELECT period, status FROM returns"))
    assert [returns[m] for m in ("2024-12", "2025-01", "2025-02")] == ["missing", "events", "nil"]
    assert "9 of the twelve" in reported.findings()["returns-missing"]
    assert "1 event from 2024-03" in reported.findings()["events-not-weighed"]
    categories = reported.sql(
        "SELECT category FROM deviation_reports WHERE fix = 'A0' ORDER BY time"
    )
    assert categories == [("b-2",), ("I",)]


def test_a_late_report_revises_the_month_and_a_repeat_does_not(own):
    before = risk(own, "Levels", "operational")
    own.deliver("again.csv", HEADER + "".join(EVENTS.splitlines(keepends=True)[1:4]))
    own.run()
    assert risk(own, "Levels", "operational") == before
    own.deliver("late.csv", HEADER + "2025-01-09T10:00:00Z,height,NOSUCH,E,210,1,1200\n")
    assert "new data in late.csv" in own.run().out
    assert risk(own, "Levels", "operational") == pytest.approx(2 * before, rel=1e-9, abs=0)
    assert "NOSUCH" in own.findings("Levels")["events-unplaced"]
    assert airrisk("retract", own.path, "late.csv").status == 0
    assert risk(own, "Levels", "operational") == before


def test_only_nil_returns_leave_an_upper_bound_and_none_no_figure(own):
    assert airrisk("retract", own.path, "lhd.csv").status == 0
    vertical = "FROM risk WHERE dimension = 'vertical'"
    assert own.sql(f"SELECT DISTINCT component {vertical}") == [("technical",)]
    own.deliver("old.csv", HEADER + "2020-02,nil\n")
    own.run()
    assert own.sql(f"SELECT DISTINCT verdict {vertical} AND component = 'total'") == [("no-data",)]
    own.deliver("nil.csv", HEADER + "2025-02,nil\nsometime,height,A0,E,600,0,1000\n")
    own.run()
    rows = own.sql("SELECT risk, high > 0, verdict FROM risk WHERE component = 'operational'")
    assert set(rows) == {(0, True, "inconclusive")}
    assert "too low" in own.findings()["reports-rejected"]


def test_the_interval_of_a_sum_of_events():
    exact = poisson_sum([1.0] * 4, 1)
    assert (exact.low, exact.high) == pytest.approx(stats.chi2.ppf([0.025, 0.975], [8, 10]) / 2)
    rng = np.random.default_rng(1)
    sums = [sum_of_events(rng.exponential(100, rng.poisson(8)).tolist(), 120) for _ in range(400)]
    assert np.mean([s.low <= 800 <= s.high for s in sums]) >= 0.95


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ('[[vertical]]\nname = "V"\npy0 = 0.1', ["py0", "Add route"]),
        ('[[vertical]]\nname = "V"\nroute = "C"', ["route C"]),
        ("[parameters]\nannual_flight_hours = 9000", ["annual_flight_hours", "each one"]),
    ],
)
def test_a_wrong_setting_gets_one_message(tmp_path, setting, words):
    site = Site(tmp_path, Pair(), settings(rest=setting))
    one_message(airrisk("run", site.path, "--direct"), "airspace.toml", *words)
