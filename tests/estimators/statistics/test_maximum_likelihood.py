import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from estimators.statistics.binned_errors import binned
from estimators.statistics.maximum_likelihood import fit_families
from models.laws import Law

TRUE_LAWS = [
    Law("N", 0.6),
    Law("DE", 0.5),
    Law("NN", 0.15, 0.9, 0.2),
    Law("NDE", 0.15, 0.7, 0.2),
    Law("DDE", 0.1, 0.8, 0.2),
]
SHAPES = {"N": stats.norm, "DE": stats.laplace}


def draw(law, count, seed=1):
    rng = np.random.default_rng(seed)
    return np.concatenate(
        [
            SHAPES[part.shape].rvs(scale=part.scale, size=round(share * count), random_state=rng)
            for share, part in law.components
        ]
    )


def fit(values, limit=math.inf, count=None, max_scale=10):
    values = values[np.abs(values) <= limit]
    sample = binned(values, np.ones_like(values), count=count or len(values), limit=limit)
    fits = fit_families(sample, min_scale=0.001, max_scale=max_scale)
    return {f.law.family: f for f in fits}


def numbers(law):
    return [value for value in (law.scale1, law.scale2, law.weight) if value is not None]


@pytest.mark.parametrize("limit", [math.inf, 1.2])
@pytest.mark.parametrize("law", TRUE_LAWS, ids=lambda law: law.family)
def test_parameters_are_recovered_also_when_the_tail_is_cut(law, limit):
    fits = fit(draw(law, 1_000_000), limit)
    assert numbers(fits[law.family].law) == pytest.approx(numbers(law), rel=0.03)
    # A mixture beats its own component by chance now and then, but not by 10.
    assert fits[law.family].aic < min(f.aic for f in fits.values()) + 10


@pytest.mark.parametrize("law", TRUE_LAWS, ids=lambda law: law.family)
def test_binned_fit_equals_an_exact_fit_written_with_scipy(law):
    limit = 1.5
    values = draw(law, 5000)
    values = values[np.abs(values) <= limit]
    shapes = [SHAPES[part.shape] for _, part in law.components]

    def cost(point):
        shares = [1.0] if len(point) == 1 else [1 - point[2], point[2]]
        parts = list(zip(shares, shapes, point, strict=False))
        density = sum(w * shape.pdf(values, scale=s) for w, shape, s in parts)
        inside = sum(w * (1 - 2 * shape.sf(limit, scale=s)) for w, shape, s in parts)
        return -np.log(density / inside).sum()

    exact = optimize.minimize(cost, numbers(law), method="Nelder-Mead", tol=1e-7)
    found = fit(values, limit)[law.family]
    assert numbers(found.law) == pytest.approx(exact.x, rel=0.005)
    assert found.log_likelihood == pytest.approx(-exact.fun, abs=1)


def test_likelihood_is_scaled_to_the_number_of_flights():
    values = draw(Law("DE", 0.5), 50_000)
    found = fit(values, count=100)["DE"]
    expected = -100 * (1 + math.log(2 * np.abs(values).mean()))
    assert found.log_likelihood == pytest.approx(expected, rel=1e-9)
    assert found.aic == pytest.approx(2 - 2 * expected, rel=1e-9)


def test_a_rare_wide_tail_is_found():
    found = fit(draw(Law("NDE", 0.02, 1.0, 0.001), 1_000_000), limit=4)["NDE"]
    assert numbers(found.law) == pytest.approx([0.02, 1.0, 0.001], rel=0.15)


def test_a_mixture_with_nothing_to_add_collapses_to_one_component():
    thin_tailed = np.linspace(-1, 1, 2001)
    fits = fit(thin_tailed)
    assert fits["NDE"].law.components == fits["N"].law.components


def test_bounds_are_reported():
    assert all(f.at_lower_bound for f in fit(np.zeros(50)).values())
    assert all(f.at_upper_bound for f in fit(np.linspace(-4, 4, 999), limit=4).values())


@settings(max_examples=25)
@given(st.lists(st.floats(-4, 4), min_size=1, max_size=40))
def test_a_mixture_never_fits_worse_than_its_components(values):
    fits = {name: f.log_likelihood for name, f in fit(np.array(values), limit=4).items()}
    assert all(math.isfinite(value) for value in fits.values())
    assert fits["NN"] >= fits["N"] - 1e-9
    assert fits["DDE"] >= fits["DE"] - 1e-9
    assert fits["NDE"] >= max(fits["N"], fits["DE"]) - 1e-9
