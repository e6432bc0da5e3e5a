"""Defaults and units of ILS studies, against the paper, the docs and arithmetic by hand."""

import math

import numpy as np
import pytest
from scipy import stats

from studies.ils import study
from studies.ils.inputs import read_inputs
from studies.ils.settings import IlsStudy
from studies.record import Record

TAN_3 = 0.05240778
# Standard deviations beyond which a Gaussian leaves 1e-5.
DEVIATE = 4.264891
CAT_I = {"category": "I", "clearance_height_m": 60}
CAT_II = {"category": "II-autopilot", "clearance_height_m": 30.48}
TAXIWAY = {"distance_m": 120, "design_group": "IV"}
BASE = {"model": "ils-obstacles", "obstacles": "o.csv", "aircraft": {"category": "C"}}


def near(value, rel=1e-6):
    """The figures by hand have seven digits."""
    return pytest.approx(value, rel=rel, abs=0)


@pytest.fixture
def settings(tmp_path):
    def write(obstacles="x_m,y_m,z_m\n1000,150,65", files=None, **changes):
        (tmp_path / "o.csv").write_text(obstacles)
        for name, text in (files or {}).items():
            (tmp_path / f"{name}.csv").write_text(text)
        tables = {name: f"{name}.csv" for name in files or ()}
        return BASE | {"approach": CAT_I, "tables": tables} | changes

    return write


@pytest.fixture
def inputs(settings, tmp_path):
    return lambda **changes: read_inputs(
        IlsStudy.model_validate(settings(**changes)), tmp_path, Record("s.toml")
    )


@pytest.fixture
def gaussian(inputs):
    return lambda **changes: inputs(**changes).cases["gaussian"]


@pytest.fixture
def run(settings, tmp_path):
    return lambda **changes: study.run(settings(**changes), tmp_path / "runway.toml")


def mean_loss_m(true_m_s, sine=0.05233596):
    """1 s of sinking, then a pull-up at 1.5 m/s²."""
    return true_m_s * sine + (true_m_s * sine) ** 2 / 3


def test_every_default_is_reported_with_its_unit_and_source(run):
    result = run(taxiway=TAXIWAY)
    mean_m = mean_loss_m(72.02222)
    laplace_deviate = math.log(0.5 / 1e-5) / math.sqrt(2)
    expected = {
        "tls": (1e-7, "", "published"),
        "glide_path_deg": (3, "deg", "published"),
        "datum_height_m": (15, "m", "published"),
        "course_width_m": (213.36, "m", "published"),
        "localizer_distance_m": (3800, "m", "published"),
        "climb_gradient_percent": (2.5, "%", "published"),
        "missed_approach_rate": (0.01, "", "published"),
        "elevation_m": (0, "m", "assumed"),
        "altimeter": ("pressure", "", "assumed"),
        "wingspan_m": (65, "m", "published"),
        "wheel_height_m": (7, "m", "published"),
        "missed_approach_range_m": (near((60 + 7 - 15) / TAN_3), "m", "estimated"),
        "tails": ("worse", "", "assumed"),
        "lateral_sd_m": (16.4, "m", "published"),
        "vertical_sd_m": (5.8, "m", "published"),
        "height_loss_margin_m": (46, "m", "published"),
        "height_loss_mean_m": (near(mean_m), "m", "assumed"),
        "height_loss_sd_gaussian_m": (near((46 - mean_m) / DEVIATE), "m", "calibrated"),
        "height_loss_sd_double_exponential_m": (
            near((46 - mean_m) / laplace_deviate),
            "m",
            "calibrated",
        ),
        "climb_start_range_m": (near((60 - 46) / TAN_3 - 900), "m", "assumed"),
        "shadow_length_m": (1000, "m", "assumed"),
        "shadowing": (True, "", "default"),
        "taxiway_between_m": ([0, -3000], "m", "assumed"),
    }
    defaults = [p for p in result.parameters if p.source != "configured"]
    assert {p.name: (p.value, p.unit, p.source) for p in defaults} == expected
    assert (result.title, result.target) == ("runway", 1e-7)
    distances_m = sorted({row["distance_m"] for row in result.details["taxiway_risks"]})
    assert distances_m == [60, 75, 90, 105, 120, 150, 180, 210, 240]


def test_the_defaults_reach_the_model(inputs):
    found = inputs()
    assert vars(found.cases["gaussian"].approach) == CAT_I | {
        "semi_span_m": 32.5,
        "wheel_height_m": 7,
        "speed_category": "C",
        "altimeter": "pressure",
        "glide_path_deg": 3,
        "datum_height_m": 15,
        "course_width_m": 213.36,
        "localizer_distance_m": 3800,
        "elevation_m": 0,
        "climb_gradient": near(0.025),
        "missed_approach_rate": 0.01,
    }
    assert found.deciding == ["gaussian", "double-exponential"]


def test_each_setting_reaches_the_model(inputs):
    approach = CAT_II | {
        "glide_path_deg": 3.2,
        "datum_height_m": 17,
        "course_width_m": 200,
        "localizer_distance_m": 3100,
        "missed_approach_rate": 0.002,
        "altimeter": "pressure",
    }
    found = inputs(
        tls=3e-8,
        approach=approach | {"climb_gradient_percent": 4},
        runway={"elevation_m": 430},
        aircraft={"category": "D", "wingspan_m": 36, "wheel_height_m": 5, "speed_category": "B"},
        method={"tails": "gaussian", "shadowing": False, "shadow_length_m": 250},
    )
    assert vars(found.cases["gaussian"].approach) == approach | {
        "climb_gradient": near(0.04),
        "elevation_m": 430,
        "semi_span_m": 18,
        "wheel_height_m": 5,
        "speed_category": "B",
    }
    assert (found.target, found.deciding) == (3e-8, ["gaussian"])
    assert list(vars(found.shadowing).values()) == [250, False]


@pytest.mark.parametrize(
    ("aircraft", "semi_span_m", "wheel_m", "speed"),
    [
        ({"category": "A"}, 30, 6, "A"),
        ({"category": "B"}, 30, 6, "B"),
        ({"category": "D"}, 32.5, 7, "D"),
        ({"category": "E"}, 40, 8, "D"),
        # The larger of the table's feet and its rounded metres.
        ({"design_group": "I"}, 7.5, 1.8288, "D"),
        ({"design_group": "II"}, 12.0396, 3.6576, "D"),
        ({"design_group": "III"}, 18, 4.572, "D"),
        ({"design_group": "IV"}, 26.0604, 5.1816, "D"),
        ({"design_group": "V"}, 32.6136, 5.7912, "D"),
        ({"design_group": "VI"}, 40, 5.7912, "D"),
    ],
)
def test_tables_b1_and_b2_in_metres(gaussian, aircraft, semi_span_m, wheel_m, speed):
    approach = gaussian(aircraft=aircraft).approach
    assert [approach.semi_span_m, approach.wheel_height_m] == near([semi_span_m, wheel_m])
    assert approach.speed_category == speed


@pytest.mark.parametrize(
    ("group", "tail_m"),
    {"I": 6.096, "II": 9.144, "III": 13.716, "IV": 18.288, "V": 20.1168, "VI": 24.384}.items(),
)
def test_the_taxiing_aircraft_in_metres(inputs, group, tail_m):
    taxiway = {"distance_m": 120, "design_group": group, "between_m": [200, -1000]}
    box = [column[-1] for column in vars(inputs(taxiway=taxiway).obstacles).values()]
    assert box[:5] == near([-400, 120, tail_m, 1200, 1.8288])


@pytest.mark.parametrize(
    ("speed", "speed_m_s", "radio_m", "pressure_m"),
    [
        ("A", 51.44444, 13, 40),
        ("B", 61.73333, 18, 43),
        ("C", 72.02222, 22, 46),
        ("D", 82.31111, 26, 49),
    ],
)
def test_height_loss_by_category(gaussian, speed, speed_m_s, radio_m, pressure_m):
    margins_m = {"I": pressure_m, "II-flight-director": radio_m, "II-autopilot": radio_m}
    for category, margin_m in margins_m.items():
        case = gaussian(aircraft={"category": speed}, approach=CAT_I | {"category": category})
        tops_m = np.array([60 - mean_loss_m(speed_m_s), 60 - margin_m])
        assert case.height_loss_probability(tops_m) == near([0.5, 1e-5], 1e-5)


def test_a_high_runway_and_a_steep_path_raise_the_flown_part_of_the_margin(gaussian):
    case = gaussian(runway={"elevation_m": 2000}, approach=CAT_I | {"glide_path_deg": 3.5})
    # The standard atmosphere has 1.00649 kg/m³ at 2,000 m.
    mean_m = mean_loss_m(72.02222 * math.sqrt(1.225 / 1.00649), sine=0.06104854)
    assert case.margin_m == near(46 - 22 + 22 * mean_m / mean_loss_m(72.02222), 1e-5)


def test_the_climb_gradient_is_a_percentage(gaussian):
    case = gaussian(approach=CAT_I | {"climb_gradient_percent": 4})
    # 500 m into the climb, a top 20 m above the margin is a margin below again.
    range_m, top_m = np.array([14 / TAN_3 - 900 - 500]), np.array([14.0 + 20])
    assert case.climb_out_probability(range_m, top_m) == near([1e-5], 1e-5)


def test_deviations_far_out_on_another_ils(gaussian):
    ils = {"glide_path_deg": 2.75, "datum_height_m": 18}
    case = gaussian(approach=CAT_I | ils | {"course_width_m": 180, "localizer_distance_m": 3000})
    range_m, slope = np.array([3000.0]), 0.04803344
    widths = 180 * 6000 / 3000 / (213.36 * 6800 / 3800)
    lateral_sd_m = 16.4 * 3350 / 1550 * widths
    vertical_sd_m = (4.9 + 5.8) / 2 * (3000 + 18 / slope) / 1550
    top_m = np.array([18 + 3000 * slope - 7 - 2 * vertical_sd_m])
    assert case.lateral_tail(range_m, np.array([2 * lateral_sd_m])) == near([0.02275013], 1e-5)
    assert case.approach_probability(range_m, top_m) == near([0.02275013], 1e-5)


def test_a_mast_given_in_feet_in_the_missed_approach(run):
    # The wheels reach this height at 409.86 m, so table B-4 applies as printed.
    approach = CAT_II | {"clearance_height_m": 8 + 409.86 * TAN_3}
    feet = "x_ft,y_ft,top_elevation_ft,length_ft,width_ft\n-1968.503937,400,1000,0,50"
    result = run(
        obstacles=feet,
        approach=approach,
        runway={"elevation_m": 250},
        method={"tails": "gaussian"},
    )
    (row,) = result.details["obstacles"]
    assert [row[key] for key in ("x_m", "y_m", "z_m", "width_m")] == near(
        [-600, 121.92, 54.8, 15.24]
    )
    half_m = 7.62 + 32.5
    lateral = stats.norm.sf((121.92 - half_m) / 24.65) - stats.norm.sf((121.92 + half_m) / 24.65)
    # The mast is above the clearance height, and the climb has not begun.
    assert result.risk == near(0.01 * lateral, 1e-5)


def test_supplied_tables_in_feet(inputs):
    deviations = "range_ft,deviation_ft,probability\n" + "\n".join(
        ["3000,100,0.01", "3000,200,0.0001", "10000,100,0.1", "10000,200,0.001"]
    )
    files = {
        "lateral": deviations,
        "vertical": deviations.replace(",100,", ",25,").replace(",200,", ",50,"),
        "height_loss": "height_loss_ft,probability\n50,0.01\n100,0.00001",
    }
    case = inputs(files=files).cases["supplied"]
    assert case.margin_m == near(30.48)
    assert case.lateral_tail(np.array([3048.0]), np.array([60.96])) == near([0.001])
    # Ranges count from the glide path's origin, which is at 350 m on the standard ILS.
    range_m = 3048 + 350 - 15 / TAN_3
    top_m = 15 + range_m * TAN_3 - 7 - 15.24
    assert case.approach_probability(np.array([range_m]), np.array([top_m])) == near([0.001], 1e-5)


@pytest.mark.parametrize(
    ("category", "clearance_m"),
    [("I", 60.96), ("II-flight-director", 30.48), ("II-autopilot", 30.48)],
)
def test_a_climb_table_in_feet_is_unshifted_at_200_ft_or_100_ft(gaussian, category, clearance_m):
    files = {"climb_out": "range_ft,mean_ft,sd_ft\n-1000,150,10\n-5000,250,20"}
    case = gaussian(files=files, approach={"category": category, "clearance_height_m": clearance_m})
    below = case.climb_out_probability(np.array([-1524.0]), np.array([76.2 - 2 * 6.096]))
    assert below == near([0.02275013])
