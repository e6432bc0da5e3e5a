from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks import coverage
from estimators.parameters.worksheet import Worksheet
from estimators.statistics.binned_errors import binned
from estimators.statistics.maximum_likelihood import fit_families
from estimators.statistics.resampled_fits import refit_families
from estimators.statistics.uncertainty import Spread, cluster_weights, unseen_events
from models.laws import Law


def test_the_interval_holds_the_true_risk():
    """benchmarks/coverage.py in brief. At 95%, three misses in twenty happen one time in 13."""
    low, _, high = np.vstack([coverage.errors(family, 1000, 4) for family in coverage.LAWS]).T
    assert ((low <= 0) & (high >= 0)).sum() >= 18
    assert np.median(high[12:]) < 3


def test_refitting_all_resamples_at_once_finds_what_the_optimiser_finds():
    rng = np.random.default_rng(3)
    values = np.where(rng.random(1500) < 0.1, rng.laplace(0, 0.6, 1500), rng.normal(0, 0.15, 1500))
    values, bounds = values[np.abs(values) < 3], {"min_scale": 0.001, "max_scale": 8}
    count = len(values)
    sample = binned(
        values, np.ones(count), count=count, limit=3, cluster=np.arange(count), cluster_count=count
    )
    weights = cluster_weights(count, rng)[1:]
    refits = refit_families(sample, fit_families(sample, **bounds), weights, rng, **bounds)
    for number in range(3):
        resample = replace(sample, clusters=(weights[number] @ sample.clusters)[None])
        for fit in fit_families(resample, **bounds):
            laws = refits[fit.law.family]
            numbers = (laws.scale1[number], laws.scale2[number], laws.weight[number])
            law = Law(laws.family, *numbers[: 1 if fit.law.weight is None else 3])
            assert resample.log_likelihood(law) == pytest.approx(fit.log_likelihood, abs=0.1)


def test_no_event_has_the_exact_poisson_upper_bound():
    high = Spread.of(unseen_events(np.random.default_rng(1))).high
    assert high == pytest.approx(stats.chi2.ppf(0.975, 2) / 2, rel=0.02)


@pytest.mark.parametrize(("rank", "warned"), [(385, False), (394, True), (399, False)])
def test_a_verdict_that_other_resamples_could_overturn_is_flagged(rank, warned):
    """Of 400 resamples the bound is the 391st, and more of them would seldom pass the 397th."""
    given = {"occupancy_same": 0.1, "occupancy_opposite": 0.1, "speed_kt": 480}
    unit = Worksheet("lateral", given | {"py_sy": 1e-12}, "test").point_risk()
    sheet = Worksheet("lateral", given | {"tls": rank * unit}, "test")
    sheet.put("py_sy", Spread.of(1e-12 * np.append(200, np.arange(1, 401))), "")
    assert sheet.risk_row()["verdict"] == ("meets" if rank > 391 else "inconclusive")
    assert [finding["code"] for finding in sheet.findings] == ["bound-near-target"] * warned
