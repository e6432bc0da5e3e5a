import json

import pytest

from tests.support import Site, airrisk

pytestmark = pytest.mark.usefixtures("no_reports")


def simulated(path, *options):
    assert airrisk("simulate", path, "--days", 2, "--flights-per-day", 400, *options).status == 0
    site = Site(path)
    site.run()
    return site, json.loads((path / "truth.json").read_text()).get("hazards")


def totals(site):
    return dict(site.sql("SELECT dimension, verdict FROM risk WHERE component = 'total'"))


def test_ordinary_traffic_is_separated_and_has_both_kinds_of_pair(tmp_path):
    site, _ = simulated(tmp_path, "--loss-minutes", 0)
    assert site.sql("FROM encounters") == site.sql("FROM departures") == []
    assert site.value("SELECT min(least_minutes) FROM in_trail_pairs") > 3.99
    assert site.value("SELECT count(DISTINCT direction) FROM proximate_pairs") == 2


def test_each_planted_flight_is_found(tmp_path):
    names = ("crossing", "joining", "wrong-way", "overtaking", "near-miss")
    site, planted = simulated(tmp_path, "--turn-deg", 60, *(f"--hazard={name}" for name in names))
    kinds = {"crossing": "left-route", "joining": "left-route", "wrong-way": "wrong-way"}
    assert sorted(site.sql("SELECT callsign, kind FROM departures")) == sorted(
        (callsign, kind) for name, kind in kinds.items() for callsign in planted[name]
    )
    overtook = site.sql(
        "SELECT callsign_a, callsign_b FROM encounters WHERE passed AND angle_deg < 5"
    )
    assert len(planted["overtaking"]) == 2
    assert all(any(callsign in pair for pair in overtook) for callsign in planted["overtaking"])
    near = site.sql("SELECT callsign_a, miss_nm FROM encounters WHERE vertical_ft = 40")
    assert near == [(planted["near-miss"][0], pytest.approx(0.05, abs=0.003))]
    assert totals(site)["horizontal"] == totals(site)["longitudinal"] == "exceeds"


@pytest.mark.parametrize(
    ("hazard", "verdict"),
    [("wandering", "exceeds"), ("rare-tail,0.1", "exceeds"), ("directs", "inconclusive")],
)
def test_flights_that_stray_are_planted_too(tmp_path, hazard, verdict):
    site, _ = simulated(tmp_path, "--hazard", hazard)
    assert totals(site)["lateral"] == verdict
    assert ("routes-not-followed" in site.findings()) == (hazard == "directs")


@pytest.mark.parametrize("hazard", ["loops", "crossing,2", "crossing,many"])
def test_an_unknown_hazard_or_share_is_wrong_usage(tmp_path, hazard):
    result = airrisk("simulate", tmp_path, "--hazard", hazard)
    assert result.status == 2 and "--hazard: give" in result.err
