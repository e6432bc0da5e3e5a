import itertools

import numpy as np
import pyproj
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from estimators.tracks.geodesy import Centreline, Points, earth_centred_nm
from ingest.readers.routes import Route
from tests.support import GEOD, Pair

FIVE_METRES_NM = 5 / 1852


@example(0, 0, 91, 139)
@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(0, 360), st.floats(11, 600))
def test_distances_are_within_five_metres_of_pyproj_anywhere(latitude, longitude, track, length_nm):
    pair = Pair(latitude, longitude, track, fixes_nm=(0, length_nm))
    rng = np.random.default_rng(1)
    along_nm, right_nm = rng.uniform(-10, length_nm + 10, 300), rng.uniform(-60, 60, 300)
    line, points = Centreline(pair.route("A")), Points.at(*pair.place(along_nm, right_nm))
    found = line.locate(points)
    np.testing.assert_allclose(found, [along_nm, right_nm], atol=FIVE_METRES_NM, rtol=0)
    beside = (np.abs(right_nm) <= 20) & (along_nm >= 0) & (along_nm <= length_nm)
    assert line.near(points, 20)[beside].all()


def test_the_distance_from_a_bent_route_is_that_to_its_nearest_point():
    route = Route("R", tuple("ABCD"), (69.5, 70.0, 70.03, 70.6), (178.5, 179.9, -179.95, -179.6))
    corners = list(zip(route.longitudes, route.latitudes, strict=True))
    dense = np.vstack([corners] + [GEOD.npts(*a, *b, 6000) for a, b in itertools.pairwise(corners)])
    rng = np.random.default_rng(2)
    latitude, longitude = (
        rng.uniform(69.8, 70.3, 60),
        (rng.uniform(179.3, 180.6, 60) + 180) % 360 - 180,
    )
    ones = np.ones(len(dense))
    expected_nm = [
        GEOD.inv(x * ones, y * ones, *dense.T)[2].min() / 1852
        for x, y in zip(longitude, latitude, strict=True)
    ]
    _, cross_nm = Centreline(route).locate(Points.at(latitude, longitude))
    assert np.abs(cross_nm) == pytest.approx(expected_nm, abs=FIVE_METRES_NM)


def test_points_on_the_ellipsoid_are_those_of_pyproj_to_a_micrometre():
    rng = np.random.default_rng(3)
    latitude = np.append(rng.uniform(-90, 90, 10_000), [-90, 90, 0, 0])
    longitude = np.append(rng.uniform(-180, 180, 10_000), [0, 0, -180, 180])
    to_xyz = pyproj.Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    expected_m = to_xyz.transform(longitude, latitude, 0 * latitude)
    found_m = 1852 * earth_centred_nm(latitude, longitude)
    np.testing.assert_allclose(found_m, expected_m, atol=1e-6, rtol=0)


def test_the_far_side_of_the_earth_is_not_near():
    line = Centreline(Pair(10, 20).route("A"))
    assert not line.near(Points.at(np.array([-10.0]), np.array([-160.0])), 150).any()


@given(st.integers(0, 2**32))
def test_a_point_is_located_alike_whichever_point_came_before_it(seed):
    """A flight wanders among the legs of a route that doubles back on itself."""
    rng = np.random.default_rng(seed)
    line = Centreline(Route("R", tuple("ABCDEF"), *map(tuple, rng.uniform(40, 42, (2, 6)))))
    track = 41 + np.cumsum(np.repeat(rng.normal(0, 0.01, (2, 20)), 30, axis=1), axis=1)
    points = Points.at(*track)
    alone = [np.ravel(line.locate(points, np.array([row]))) for row in range(600)]
    np.testing.assert_allclose(line.locate(points), np.transpose(alone), atol=1e-9)
