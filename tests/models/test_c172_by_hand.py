"""What is asked of JSBSim and what is read from it, with a dictionary in its place."""

import itertools
import math

import numpy as np
import pytest
from pyproj import Geod

from models.flyover import c172
from models.flyover.flight import Flight, FlightError

FOOT_M = 0.3048


def near(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=1e-12)


class Model(dict):
    """Sinks a metre a second, at a steady speed and pitch."""

    def __init__(self, speed_kt=70, pitch_rad=0.0, pitch_rad_s=0.0):
        self.steps = 0
        self["position/lat-geod-rad"] = self["position/long-gc-rad"] = 0
        self["position/h-sl-meters"] = 100
        self["velocities/vc-kts"] = speed_kt
        self["attitude/theta-rad"] = pitch_rad
        self["velocities/thetadot-rad_sec"] = pitch_rad_s

    def run(self):
        self.steps += 1
        self["position/h-sl-meters"] = 100 - self.steps / 120

    def run_ic(self):
        pass

    def do_trim(self, mode):
        self.trimmed = dict(self, mode=mode)


@pytest.fixture
def fly(monkeypatch):
    def flown(model, *, turn_deg=0, floor_m=0, samples=0, **flight):
        monkeypatch.setattr(c172, "_aircraft", lambda folder: model)
        flight = Flight(**{"true_airspeed_m_s": 50, "reaction_time_s": 1} | flight)
        return c172.glide(flight, 304.8, turn_deg, floor_m, samples)

    return flown


def test_the_aircraft_is_trimmed_southbound_on_the_equator_and_crabbed_into_the_wind(fly):
    model = Model()
    fly(model, samples=1, tailwind_m_s=25, crosswind_m_s=25)
    expected = {
        "ic/lat-geod-deg": 0,
        "ic/long-gc-deg": 0,
        "ic/h-sl-ft": 1000,
        "ic/psi-true-deg": 150,
        "ap/heading_setpoint": 150,
        "ic/vt-fps": 50 / FOOT_M,
        "ic/vw-mag-fps": 25 * math.sqrt(2) / FOOT_M,
        "ic/vw-dir-deg": -135,
        "ic/vn-fps": -(25 * math.sqrt(3) + 25) / FOOT_M,
        "ic/ve-fps": 0,
        # JSBSim's codes for every engine, and for a trim on all axes.
        "propulsion/set-running": -1,
        "mode": 1,
    }
    assert {name: model.trimmed[name] for name in expected} == near(expected)
    assert (model["propulsion/magneto_cmd"], model["fcs/throttle-cmd-norm"]) == (0, 0)
    assert model["ap/heading_hold"] == 1


def test_south_is_along_the_route_and_west_is_to_its_right(fly):
    model, degrees = Model(), math.degrees(1e-4)
    model["position/lat-geod-rad"], model["position/long-gc-rad"] = -1e-4, -2e-4
    south_m, west_m = (Geod(ellps="WGS84").inv(0, 0, *to)[2] for to in [(0, degrees), (degrees, 0)])
    assert fly(model, samples=1)[0] == near([south_m, 2 * west_m, 100], 1e-7)


def test_points_are_half_a_second_apart_to_the_first_below_the_floor(fly):
    assert fly(Model(), floor_m=99)[:, 2].tolist() == [100, 99.5, 99, 98.5]
    assert fly(Model(), floor_m=99.9, samples=3)[:, 2].tolist() == [100, 99.5, 99]


def test_a_glide_ends_within_an_hour_and_on_finite_numbers(fly):
    hour, lost = Model(), Model()
    hour.run = lambda: None
    assert len(fly(hour, samples=7200)) == 7200
    lost["position/lat-geod-rad"] = math.nan
    for model, samples in [(hour, 7201), (lost, 2)]:
        with pytest.raises(FlightError, match="does not come down"):
            fly(model, samples=samples)


@pytest.mark.parametrize(("reaction_s", "heading_deg"), [(0.95, 190), (1, 150)])
def test_the_turn_is_from_the_crabbed_heading_once_the_pilot_has_reacted(
    fly, reaction_s, heading_deg
):
    model = Model()
    fly(model, samples=3, turn_deg=40, crosswind_m_s=25, reaction_time_s=reaction_s)
    assert model["ap/heading_setpoint"] == near(heading_deg)
    assert "fcs/elevator-cmd-norm" not in model


@pytest.mark.parametrize(
    ("speed_kt", "wanted_rad"),
    [
        # -0.03, plus 0.01 a knot, plus 0.0003 a knot for each second that has passed.
        (72, -0.01 + 0.0003 * 2 * 0.05 * np.arange(10)),
        (65, -0.08 - 0.0003 * 5 * 0.05 * np.arange(10)),
        (100, np.full(10, 0.05)),
        (40, np.full(10, -0.25)),
    ],
)
def test_the_elevator_after_half_a_second_of_holding_70_kt(fly, speed_kt, wanted_rad):
    model = Model(speed_kt, pitch_rad=0.02, pitch_rad_s=0.01)
    fly(model, samples=2, reaction_time_s=0, glide_speed_kt=70)
    high_rad = 0.02 - wanted_rad
    assert model["fcs/elevator-cmd-norm"] == near(6 * high_rad[-1] + 0.03 + 0.05 * sum(high_rad))


@pytest.mark.parametrize("first_kt", [40, 100])
def test_time_at_a_pitch_limit_does_not_wind_up_the_speed_hold(fly, first_kt):
    model, steps = Model(first_kt, pitch_rad={40: -0.25, 100: 0.05}[first_kt]), itertools.count(1)

    def run():
        if next(steps) == 30:
            model.update({"velocities/vc-kts": 70, "attitude/theta-rad": -0.03})

    model.run = run
    fly(model, samples=2, reaction_time_s=0, glide_speed_kt=70)
    assert model["fcs/elevator-cmd-norm"] == near(0)
