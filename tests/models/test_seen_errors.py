"""The forms for what tracks show, against geometry and random draws."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models import seen_errors
from models.reich import Box

BOX = Box(length_nm=0.04, wingspan_nm=0.03, height_nm=0.01)
speeds_kt = st.floats(1, 1000)


@given(along_kt=speeds_kt, across_kt=speeds_kt, aircraft_per_nm=st.floats(1e-4, 0.1))
def test_a_level_crossing_hits_those_in_the_length_that_it_sweeps(
    along_kt, across_kt, aircraft_per_nm
):
    hours = 0.06 / across_kt
    accidents = seen_errors.accidents_off_route(
        overlap_hours=hours,
        aircraft_per_nm=aircraft_per_nm,
        pz0=0.4,
        box=BOX,
        along_kt=along_kt,
        across_kt=across_kt,
        vertical_kt=0,
    )
    assert accidents == pytest.approx(2 * 0.4 * aircraft_per_nm * (along_kt * hours + 0.08))


def test_a_slow_passing_is_also_hit_from_the_side_and_from_above():
    # Abreast for 0.01 h, in which it drifts through 1 wingspan band and 0.75 height bands.
    accidents = seen_errors.accidents_per_passing(
        py0=0.2, pz=0.5, box=BOX, along_kt=8, across_kt=6, vertical_kt=1.5
    )
    assert accidents == pytest.approx(2 * 0.2 * 0.5 * (1 + 1 + 0.75))


def test_a_close_encounter_lasts_for_the_mean_chord_of_its_circle():
    miss_nm = np.linspace(0, 0.04, 100_001)
    hours = np.mean(2 * np.sqrt(0.04**2 - miss_nm**2)) / 5
    accidents = seen_errors.accidents_per_close_encounter(
        pz=0.5, box=BOX, relative_speed_kt=5, vertical_kt=1.5
    )
    assert accidents == pytest.approx(2 * 0.5 * (1 + hours * 1.5 / 0.02), rel=1e-4)


@given(spacing_nm=st.floats(2, 60))
def test_no_scale_gives_more_overlap_than_the_spacing(spacing_nm):
    scales_nm = spacing_nm * np.geomspace(0.05, 20, 2001)
    most = np.max(0.06 * np.exp(-spacing_nm / scales_nm) / (2 * scales_nm))
    overlap = seen_errors.stopped_short_overlap(spacing_nm=spacing_nm, wingspan_nm=0.03)
    assert overlap == pytest.approx(most, rel=1e-5)


@pytest.mark.parametrize("scale_ft", [25, 60, 150])
def test_vertical_overlap_falls_as_two_drawn_errors_do(scale_ft):
    first, second = np.random.default_rng(1).laplace(0, scale_ft, (2, 2_000_000))
    shares = [np.mean(np.abs(first - second + ft) < 50) for ft in (0, 0, 0, 50, 100, 100)]
    overlap = seen_errors.vertical_overlap(
        apart_ft=np.array([0, 120, 200, 250, 300, -300.0]), pz0=shares[0], height_ft=50
    )
    assert overlap == pytest.approx(shares, rel=0.01)


@given(pz0=st.floats(0.01, 1))
def test_vertical_overlap_never_rises_with_distance(pz0):
    overlap = seen_errors.vertical_overlap(apart_ft=np.arange(0, 701.0), pz0=pz0, height_ft=50)
    assert math.isclose(overlap[0], pz0) and (np.diff(overlap) <= 1e-12).all()
