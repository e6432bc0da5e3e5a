"""Too few flights to estimate much, of no known type, on routes that are 8 to 9.5 NM apart."""

import math

import polars as pl
import pytest

from tests.estimators.parameters.by_hand import (
    HOUR,
    assessed,
    de_overlap,
    near,
    risk,
    route_form,
    rows,
)
from tests.support import Pair

TOML = """
[[lateral]]
name = "L"
routes = ["A", "B"]
rnp_nm = 4
occupancy_same = 0.3
occupancy_opposite = 0.1
[[longitudinal]]
name = "X"
route = "A"
minimum_minutes = 3
[[vertical]]
name = "V"
route = "A"
[[vertical]]
name = "All"
"""
SHARED = {
    "pz0": 0.538,
    "length_nm": 0.0301,
    "wingspan_nm": 0.0275,
    "height_nm": 0.0085,
    "vertical_speed_kt": 1.5,
}
VERTICAL = {"tls": 2.5e-9, "pz_sz": 1.7e-8}
DEFAULTS = {
    "L": {"tls": 5e-9, "lateral_speed_kt": 75, "window_nm": 80, "relative_speed_kt": 20},
    "X": {"tls": 5e-9, "lateral_speed_kt": 5, "py0": 0.1172},
    "V": VERTICAL
    | {"lateral_speed_kt": 20, "window_nm": 80, "relative_speed_kt": 20, "py0": 0.1172},
    "All": VERTICAL
    | {
        "passing_speed_same_kt": 20,
        "passing_speed_crossing_kt": 680,
        "passing_speed_opposite_kt": 960,
    },
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    routes = "route,fix,latitude,longitude\n"
    for name, right_nm in {"A": [0, 0, 0], "B": [9.5, 8, 9]}.items():
        places = zip(*Pair().place([0, 50, 120], right_nm), strict=True)
        routes += "".join(f"{name},{name}{n},{y:.7f},{x:.7f}\n" for n, (y, x) in enumerate(places))
    flights = pl.concat(Pair().flight(n, entry_s=(n + 1) * HOUR) for n in range(2))
    folder = tmp_path_factory.mktemp("defaults")
    return assessed(folder, TOML, routes, radar=flights.drop("aircraft_type"))


@pytest.mark.parametrize("assessment", DEFAULTS)
def test_the_defaults_are_the_documented_ones(site, assessment):
    found = dict(rows(site, "name, value", "parameters", assessment, "source = 'default'"))
    expected = SHARED | DEFAULTS[assessment]
    assert {name: found.get(name) for name in expected} == expected


def test_the_spacing_is_the_least_distance(site):
    assert site.parameters("L")["spacing_nm"] == near(8, 1e-3)


def test_an_rnp_stands_for_a_de_law_that_keeps_95_percent_within_it(site):
    overlap = de_overlap(4 / math.log(20), 8, 0.0275)
    assert site.parameters("L")["py_sy"] == near(overlap, 0.005)
    form = route_form(0.3, 0.1, v=480, dv=20, y_dot=75, box=(0.0301, 0.0275, 0.0085))
    assert risk(site, "L") == near(overlap * 0.538 * form, 0.005)


@pytest.mark.parametrize("assessment", ["X", "V", "All"])
def test_too_few_flights_give_no_figure(site, assessment):
    found = rows(site, "risk, verdict", "risk", assessment, "component = 'technical'")
    assert found == [(None, "no-data")]
