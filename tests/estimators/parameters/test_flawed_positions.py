"""Py(0) through the flaws of real surveillance, which must not lower it."""

import math

import numpy as np
import polars as pl
import pytest

from benchmarks.fleet import START, Fleet, place, rows_at
from estimators.evidence.departure_risk import Traffic
from estimators.statistics.close_differences import resampled_shares
from estimators.statistics.uncertainty import Spread
from tests.estimators.evidence.traffic import IN_TRAIL, WINGSPAN, assessed, risk

pytestmark = pytest.mark.usefixtures("no_reports")
VERTICAL = '[[vertical]]\nname = "V"\nroute = "A"\n[[vertical]]\nname = "All"\n'


def overlap(sigma_nm, other_nm=None):
    return math.erf(WINGSPAN / math.sqrt(2 * (sigma_nm**2 + (other_nm or sigma_nm) ** 2)))


def seen(path, *, sigma_nm=0.02, noise_nm=0, bias_nm=0, rounded=False, step_s=20, seed=1, wide=0):
    """Odd levels go one way along the route, and even ones the other."""
    rng = np.random.default_rng(seed)
    fleet = Fleet.separated(400, routes="A", sigma_nm=sigma_nm, scatter_kt=1, seed=seed)
    fleet.heading[1::2] = -1
    fleet.wave_nm[:, : round(400 * wide)] *= 0.5 / sigma_nm
    rows = fleet.positions(step_s)
    flight = rows["callsign"].str.slice(1).cast(int).to_numpy()
    seconds = (rows["time"] - START).dt.total_seconds().to_numpy()
    x, y = np.array(fleet.at(flight, seconds)) + rng.normal(0, noise_nm, (2, rows.height))
    fixes = np.array(place(np.linspace(0, 200, 5), np.zeros(5)))
    fixes = np.round(fixes * 60) / 60 if rounded else fixes
    routes = pl.DataFrame({"route": "A", "fix": list("VWXYZ")})
    routes = routes.with_columns(latitude=fixes[0], longitude=fixes[1]).write_csv()
    rows = rows_at(flight, seconds, x, y + bias_nm, rows["altitude"].to_numpy())
    return assessed(path, fleet, VERTICAL + IN_TRAIL, rows, routes=routes)


def py0(site, assessment="V"):
    query = f"SELECT value, low, high FROM parameters WHERE assessment = '{assessment}'"
    return site.sql(query + " AND name = 'py0'")[0]


@pytest.mark.parametrize(
    ("flaw", "codes"),
    [
        ({"noise_nm": 0.08}, {"position-noise"}),
        ({"noise_nm": 0.08, "step_s": 60}, {"position-noise"}),
        ({"noise_nm": 0.02}, {"position-noise"}),
        ({"bias_nm": 0.27}, {"route-displaced"}),
        ({"rounded": True}, {"route-displaced"}),
        (
            {"noise_nm": 0.08, "bias_nm": 0.27, "rounded": True},
            {"position-noise", "route-displaced"},
        ),
    ],
)
def test_no_flaw_lowers_the_overlap_of_gnss_traffic(tmp_path, flaw, codes):
    site, truth = seen(tmp_path, **flaw), overlap(0.02)
    for name in "VA":
        value, _, high = py0(site, name)
        assert high > truth and truth / 1.5 < value < truth * 1.5
        assert site.findings(name).keys() & {"position-noise", "route-displaced"} == codes
    if "noise_nm" not in flaw:
        assert value == pytest.approx(truth, rel=0.06)
    assert risk(site, "technical", "V")["verdict"] != "meets"
    # Of the passings of opposite flights, this share is within a length of 0.0301 NM.
    close, _, high = site.sql(
        "SELECT value, low, high FROM parameters WHERE name = 'close_passings_opposite'"
    )[0]
    truth = math.erf(0.0301 / 0.04) * site.value("SELECT count(*) FROM passings")
    assert high > truth and truth / 1.5 < close < truth * 1.5


def test_a_gnss_core_is_found_under_noise_in_a_mixed_fleet(tmp_path):
    value, _, high = py0(seen(tmp_path, noise_nm=0.08, wide=0.3))
    truth = 0.49 * overlap(0.02) + 0.42 * overlap(0.02, 0.5) + 0.09 * overlap(0.5)
    assert truth < high < 0.7 and truth / 1.5 < value < truth * 1.5


def test_noise_does_not_make_a_wide_fleet_narrow(tmp_path):
    value, _, high = py0(seen(tmp_path, sigma_nm=0.3, noise_nm=0.08))
    assert value == pytest.approx(overlap(0.3), rel=0.5) and high < 3 * overlap(0.3)


@pytest.mark.parametrize(("sigma_nm", "step_s"), [(0.02, 20), (0.5, 60)])
def test_clean_tracks_are_not_taken_for_flawed_ones(tmp_path, sigma_nm, step_s):
    site = seen(tmp_path, sigma_nm=sigma_nm, step_s=step_s)
    assert not site.findings().keys() & {"position-noise", "route-displaced"}
    assert py0(site)[0] == pytest.approx(overlap(sigma_nm), rel=0.12)


@pytest.mark.parametrize("moved_nm", [0, 0.1, 0.15])
def test_a_misplaced_fix_does_not_thin_a_stream_too_small_to_prove_it(
    tmp_path, monkeypatch, moved_nm
):
    found = []

    def weigh(sheet, observed, shared_levels):
        traffic = Traffic(sheet, observed)
        found.append(traffic.own_overlap("A", 1) * traffic.sharpening("A", 1))
        return []

    monkeypatch.setattr("estimators.evidence.weighing._weighed", weigh)
    fleet = Fleet.separated(32, routes="A", sigma_nm=0.05, scatter_kt=1, seed=4)
    latitude, longitude = place(np.linspace(0, 200, 3), np.array([0, moved_nm, 0]))
    routes = {"route": "A", "fix": list("XYZ"), "latitude": latitude, "longitude": longitude}
    assessed(tmp_path, fleet, IN_TRAIL, routes=pl.DataFrame(routes).write_csv())
    # The share of these very flights that are within a wingspan as they pass one place.
    flight = np.arange(32)[:, None]
    passing_s = fleet.entry_s[flight] + fleet.flying_s[flight] * np.linspace(0, 1, 200)
    across_nm = fleet.at(flight, passing_s)[1]
    near = np.abs(across_nm[:, None] - across_nm) < WINGSPAN
    assert found == [pytest.approx(near[~np.eye(32, dtype=bool)].mean(), rel=0.05)]


def test_whether_pairs_of_flights_overlap_more_than_the_law_does_not_depend_on_the_seed():
    sums, counts = np.random.default_rng(1).binomial(8, 0.3, (40, 1)).astype(float), np.full(40, 8)
    lows = {
        Spread.of(resampled_shares(sums, counts, np.random.default_rng(seed))[:, 0]).low
        for seed in range(6)
    }
    # A mean over pairs scatters twice as much as one over flights.
    expected = sums.mean() / 8 - 1.96 * 2 * sums.std() / 8 / math.sqrt(40)
    assert list(lows) == [pytest.approx(expected, rel=0.01)]
