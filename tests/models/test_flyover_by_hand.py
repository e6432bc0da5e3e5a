"""The parts of the flyover model, on round numbers."""

import math

import numpy as np
import pytest

from models.flyover import monte_carlo
from models.flyover.farm import Farm, Rectangle
from models.flyover.flight import Flight
from models.flyover.glides import Glides, fly_glides, interpolation_error_m
from models.flyover.monte_carlo import (
    Trials,
    TwoPhases,
    critical_headings_deg,
    critical_interval_m,
    find_hits,
    two_phases,
)

MISS = math.inf
WALL = Rectangle(along_m=1000, left_m=-100, right_m=300, base_m=20, top_m=120)


def near(expected):
    return pytest.approx(np.array(expected), rel=1e-9, abs=1e-9)


def floats(*values):
    return np.array(values, dtype=float)


def turbine(across_m=200, hub_height_m=100, tower_diameter_m=10):
    """With the semi-span, the rotor's radius is 50 m and the tower's 10 m."""
    return Farm(
        along_m=floats(1000),
        across_m=floats(across_m),
        ground_m=floats(20),
        hub_height_m=floats(hub_height_m),
        rotor_diameter_m=floats(90),
        tower_diameter_m=tower_diameter_m,
        semi_span_m=5,
    )


def slanted(altitude_m, turn_deg, floor_m, samples=0):
    """Each step is 100 m ahead, 10 m down, and a metre aside for each degree of turn."""
    steps = np.arange(samples or int((altitude_m - floor_m) / 10) + 2)
    return floats(0, 0, altitude_m) + np.outer(steps, [100.0, turn_deg, -10])


@pytest.fixture(scope="module")
def glides():
    return fly_glides(slanted, altitudes_m=(100, 500), max_turn_deg=25, floor_m=0)


def test_a_crosswind_of_half_the_airspeed_takes_a_crab_of_30_degrees():
    flight = Flight(true_airspeed_m_s=50, reaction_time_s=1, tailwind_m_s=4, crosswind_m_s=25)
    assert [flight.crab_deg, flight.groundspeed_m_s] == near([-30, 25 * math.sqrt(3) + 4])
    calm = Flight(true_airspeed_m_s=50, reaction_time_s=1)
    assert (calm.crab_deg, calm.groundspeed_m_s) == (0, 50)


@pytest.mark.parametrize(
    ("start", "end", "fraction"),
    [
        ((900, 230, 120), (1100, 230, 120), 0.3),
        ((900, 200, 160), (1100, 200, 160), 0.35),
        ((900, 200, 170), (1100, 200, 170), 0.5),
        ((900, 200, 170.1), (1100, 200, 170.1), MISS),
        ((1000, 200, 220), (1000, 200, 120), 0.5),
        ((900, 206, 30), (1100, 206, 30), 0.46),
        ((1006, 100, 30), (1006, 300, 50), 0.46),
        ((900, 210.1, 30), (1100, 210.1, 30), MISS),
        ((900, 200, 19), (1100, 200, 19), MISS),
        ((1000, 200, 120), (1100, 200, 120), 0),
        ((800, 200, 120), (949, 200, 120), MISS),
        ((1051, 200, 120), (1200, 200, 120), MISS),
        ((949.9, 200, 120), (950.1, 200, 120), 0.5),
    ],
)
def test_where_a_segment_enters_a_turbine(start, end, fraction):
    assert turbine().entry(0, floats(start), floats(end)) == near([fraction])


def test_a_rotor_ends_at_the_ground_and_a_tower_at_the_hub():
    level = floats((900, 200, 10), (900, 200, 175)), floats((1100, 200, 10), (1100, 200, 175))
    assert turbine(hub_height_m=10).entry(0, *level).tolist() == [MISS, MISS]
    assert turbine(tower_diameter_m=150).entry(0, *level).tolist() == [MISS, MISS]


def test_the_box_around_a_turbine():
    assert np.vstack(turbine().boxes_m()).tolist() == [[950, 150, 20], [1050, 250, 170]]
    stout = turbine(tower_diameter_m=150)
    assert np.vstack(stout.boxes_m()).tolist() == [[920, 120, 20], [1080, 280, 200]]


def test_where_a_segment_crosses_the_rectangle():
    starts = floats((900, 0, 60), (900, 290, 60), (900, 0, 150), (900, 0, 25), (1001, 0, 60))
    found = WALL.entry(0, starts, starts + floats(400, 80, -40))
    assert found.tolist() == [0.25, MISS, MISS, MISS, MISS]
    assert WALL.width_m == 400


@pytest.mark.parametrize(
    ("across_m", "altitude_m", "expected"),
    [(-30, 159, 1), (30, 160, 1), (30, 160.1, 0), (50, 120, 1), (50.001, 100, 0)],
)
def test_level_flight_at_an_exact_altitude(across_m, altitude_m, expected):
    farm = turbine(across_m)
    assert farm.level_flight_probability(altitude_m=altitude_m, altitude_sd_m=0) == expected


@pytest.mark.parametrize(
    ("asked_m", "turn_deg", "altitudes_m", "widest_deg", "turns"),
    [
        ((100, 700), 30, [100, 400, 700], 30, 7),
        ((100, 701), 31, [100, 300 + 1 / 3, 500 + 2 / 3, 701], 31, 9),
        ((100, 100), 0, [100, 101], 10, 3),
    ],
)
def test_glides_are_flown_at_most_300_m_and_10_degrees_apart(
    asked_m, turn_deg, altitudes_m, widest_deg, turns
):
    found = fly_glides(slanted, altitudes_m=asked_m, max_turn_deg=turn_deg, floor_m=0)
    assert found.altitudes_m == near(altitudes_m)
    assert found.turns_deg == near(np.linspace(-widest_deg, widest_deg, 10 * turns - 9))
    assert found.flown == turns * len(altitudes_m)


@pytest.mark.parametrize(("altitude_m", "turn_deg"), [(100, -25), (500, 25), (333, 7.3)])
def test_a_glide_ends_at_its_first_point_below_the_floor(glides, altitude_m, turn_deg):
    expected = slanted(altitude_m, turn_deg, 5)[: math.ceil((altitude_m - 5) / 10) + 1]
    raised = Glides(glides.altitudes_m, glides.turns_deg, glides.points_m, 5, 0)
    assert raised.path(altitude_m, turn_deg, 40) == near(expected + floats(40, 0, 0))
    assert glides.path(altitude_m, turn_deg)[0] == near([0, 0, altitude_m])


@pytest.mark.parametrize("start", [(99.9, 0), (500.1, 0), (300, -25.1), (300, 25.1)])
def test_no_glide_lies_outside_the_table(glides, start):
    with pytest.raises(ValueError, match="outside"):
        glides.path(*start)


def test_the_corners_of_an_uneven_cell_weigh_by_nearness():
    table = Glides(floats(0, 100, 500, 600), floats(-10, 0, 5, 25), np.empty(0), 0, 16)
    cell, weights = table.locate(floats(200), floats(7))
    assert cell.tolist() == [4 + 2]
    assert weights[0] == near([0.75 * 0.9, 0.75 * 0.1, 0.25 * 0.9, 0.25 * 0.1])


def test_the_interpolation_error_is_the_greatest_distance(glides):
    def displaced(altitude_m, turn_deg, floor_m, samples):
        path_m = slanted(altitude_m, turn_deg, floor_m, samples)
        path_m[3] += floats(0, 3, 4) * turn_deg
        return path_m

    assert interpolation_error_m(glides, displaced, [(200, 2), (300, 1)]) == near(10)


@pytest.mark.parametrize("batch", [3, 1000])
def test_slanted_glides_hit_the_rectangle_where_their_lines_do(glides, monkeypatch, batch):
    monkeypatch.setattr(monte_carlo, "_MOST_SEGMENTS_AT_ONCE", batch)
    rng = np.random.default_rng(1)
    altitude_m, failure_m, turn_deg = rng.uniform([100, -2000, -9], [350, 1200, -5], (600, 3)).T
    steps = (1000 - failure_m) / 100
    across_m, height_m = steps * turn_deg, altitude_m - 10 * steps
    hit = (steps > 0) & (across_m > -100) & (height_m > 20) & (height_m < 120)
    found = find_hits(glides, Trials(altitude_m, failure_m, turn_deg), WALL)
    assert found.trial.tolist() == np.flatnonzero(hit).tolist()
    assert found.point_m == near(np.c_[np.full(600, 1000), across_m, height_m][hit])


def test_the_second_phase_turns_from_the_first_phases_hits_with_the_last_turns(glides):
    # From 200 m, a failure at 0 arrives at 100 m, and 10 m aside for each degree.
    turns_deg = floats(-20, -20, -20, -20, -20, 5, 20, -9)
    trials = Trials(floats(200, 400, 400, 400, 200, 200, 200, 200), np.zeros(8), turns_deg)
    rng = np.random.default_rng(1)
    assert two_phases(rng, glides, trials, WALL) == TwoPhases(4, 1, 3)
    assert two_phases(rng, glides, trials.take(np.array([1, 2, 3, 4])), WALL) == TwoPhases(2, 0, 0)


def test_a_glide_that_climbs_again_counts_from_its_lowest_height_so_far():
    glide_m = floats((0, 0, 220), (200, 9, 100), (300, 9, 130), (400, 9, 100), (900, 9, 0))
    assert critical_interval_m(glide_m, WALL) == near([1000 - 800, 1000 - 200 * 100 / 120])


def test_the_sides_are_abeam_from_the_rectangle_on():
    assert critical_headings_deg(900, WALL) == near([-45, math.degrees(math.atan(3))])
    assert critical_headings_deg(1500, WALL) == near([-90, 90])
