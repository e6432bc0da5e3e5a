"""Distances along and across a route on WGS-84.

Each leg is cut into short pieces of the geodesic. A position is expressed in the local frame of
the nearest piece, which takes a few products where pyproj would iterate.
"""

import functools
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyproj

from estimators.arrays import Flags, Floats, Ints
from estimators.compiled import kernel
from ingest.readers.routes import Route

GEOD = pyproj.Geod(ellps="WGS84")
METRES_PER_NM = 1852.0
MEAN_RADIUS_NM = 3440.065
MAX_PIECE_NM = 50.0

CELLS_PER_DEGREE = 20
CELL_RADIUS_NM = 2.2

# The widest fly-by turn at cruise: 480 kt at 5° of bank, begun at most 20 NM before the fix.
TURN_RADIUS_NM = 38.4
MAX_TURN_LEAD_NM = 20.0
# Abeam the joint of two pieces, either may seem the nearer by this much.
_TIE_NM = 1e-6
# More than a distance along and across a piece can differ from the straight one, as a factor.
_MARGIN = 1.01
_STEPS = 4096
_SINES = np.sin(np.arange(_STEPS) * (2 * np.pi / _STEPS))


def earth_centred_nm(latitude: Floats, longitude: Floats) -> Floats:
    """Points on the ellipsoid, as rows x, y and z."""
    return _earth_centred_nm(latitude, longitude, _SINES, GEOD.a / METRES_PER_NM, GEOD.es)


@kernel
def _earth_centred_nm(
    latitude: Floats,
    longitude: Floats,
    sines: Floats,
    radius_nm: float,
    eccentricity_squared: float,
) -> Floats:
    xyz = np.empty((3, len(latitude)))
    for n in range(len(latitude)):
        sin_lat, cos_lat = _sine_and_cosine(latitude[n], sines)
        sin_lon, cos_lon = _sine_and_cosine(longitude[n], sines)
        normal_nm = radius_nm / math.sqrt(1 - eccentricity_squared * sin_lat**2)
        xyz[0, n] = normal_nm * cos_lat * cos_lon
        xyz[1, n] = normal_nm * cos_lat * sin_lon
        xyz[2, n] = normal_nm * sin_lat * (1 - eccentricity_squared)
    return xyz


def _sine_and_cosine(degrees: float, sines: Floats) -> tuple[float, float]:
    """From the nearest tabled angle: as exact as the library's, and several times as quick."""
    steps = np.rint(degrees * (_STEPS / 360))
    x = (degrees - steps * (360 / _STEPS)) * (math.pi / 180)
    sin_rest, cos_rest = x - x**3 * (1 / 6), 1 - x**2 * (1 / 2 - x**2 * (1 / 24))
    sine, cosine = (
        sines[int(steps) & (_STEPS - 1)],
        sines[(int(steps) + _STEPS // 4) & (_STEPS - 1)],
    )
    return sine * cos_rest + cosine * sin_rest, cosine * cos_rest - sine * sin_rest


@dataclass(frozen=True)
class Points:
    """Positions on a grid, so that a route needs to look only at the cells around it."""

    xyz: Floats
    cell: Ints
    cell_xyz: Floats
    # The row and the column of each cell, counted from 0° N, 0° E.
    cell_place: Ints

    @classmethod
    def at(cls, latitude: Floats, longitude: Floats) -> Self:
        cell, place = _cells(latitude, longitude, *_grid(latitude), *_grid(longitude))
        centres = earth_centred_nm(*(place + 0.5) / CELLS_PER_DEGREE)
        return cls(earth_centred_nm(latitude, longitude), cell, centres, place)


def _grid(degrees: Floats) -> tuple[int, int]:
    """The first of the rows or columns that hold these, and how many there are."""
    ends = (degrees.min(), degrees.max()) if len(degrees) else (0, 0)
    first, last = (math.floor(end * CELLS_PER_DEGREE) for end in ends)
    return first, last - first + 1


@kernel
def _cells(
    latitude: Floats, longitude: Floats, south: int, height: int, west: int, width: int
) -> tuple[Ints, Ints]:
    """The number of each point's cell, and the row and the column of each cell with a point."""
    cell, number = np.empty(len(latitude), np.int64), np.zeros(height * width, np.int32)
    place, count = np.empty((2, min(len(cell), len(number))), np.int64), 0
    for n in range(len(cell)):
        row = math.floor(latitude[n] * CELLS_PER_DEGREE)
        column = math.floor(longitude[n] * CELLS_PER_DEGREE)
        code = (row - south) * width + column - west
        if not number[code]:
            place[0, count], place[1, count] = row, column
            number[code] = count = count + 1
        cell[n] = number[code] - 1
    return cell, place[:, :count]


class Centreline:
    def __init__(self, route: Route) -> None:
        self._latitude, self._longitude = np.array(route.latitudes), np.array(route.longitudes)
        self._azimuth, back, metres = GEOD.inv(
            self._longitude[:-1], self._latitude[:-1], self._longitude[1:], self._latitude[1:]
        )
        self.fix_nm: Floats = np.append(0, np.cumsum(metres / METRES_PER_NM))
        self.length_nm = float(self.fix_nm[-1])
        turn_deg = np.abs((self._azimuth[1:] - back[:-1]) % 360 - 180)
        self._lead_nm = np.minimum(
            TURN_RADIUS_NM * np.tan(np.radians(turn_deg) / 2), MAX_TURN_LEAD_NM
        )
        self._cut_nm = self._lead_nm * np.tan(np.radians(turn_deg) / 4)
        cuts = [
            np.linspace(start, end, int((end - start) / MAX_PIECE_NM) + 2)[1:]
            for start, end in zip(self.fix_nm[:-1], self.fix_nm[1:], strict=True)
        ]
        cuts_nm = np.concatenate([[0], *cuts])
        self._middle_nm, self._half_nm = (cuts_nm[1:] + cuts_nm[:-1]) / 2, np.diff(cuts_nm) / 2
        self._centres, self._axes = self._frames_at(self._middle_nm)

    def point_at(self, along_nm: Floats) -> tuple[Floats, Floats, Floats]:
        """Latitude, longitude and track. The end legs run on past the ends of the route."""
        leg = np.searchsorted(self.fix_nm[1:-1], along_nm, side="right")
        longitude, latitude, back = GEOD.fwd(
            self._longitude[leg],
            self._latitude[leg],
            self._azimuth[leg],
            (along_nm - self.fix_nm[leg]) * METRES_PER_NM,
        )
        return latitude, longitude, (back + 180) % 360

    def cells_near(self, points: Points, reach_nm: float) -> Flags:
        """True for the cell of every point within reach, and for some that are a little farther."""
        low, high = self.box(reach_nm + CELL_RADIUS_NM)
        x, y, z = (points.cell_xyz >= low) & (points.cell_xyz <= high)
        boxed = np.flatnonzero(cells := x & y & z)
        cells[boxed] = self._nearest(points.cell_xyz, boxed)[2] <= reach_nm + CELL_RADIUS_NM
        return np.asarray(cells)

    def near(self, points: Points, reach_nm: float) -> Flags:
        return self.cells_near(points, reach_nm)[points.cell]

    def box(self, reach_nm: float) -> tuple[Floats, Floats]:
        """The lowest and the highest corner, as columns, of a box around all within reach."""
        centres, margin_nm = self._centres[:, :, None], MAX_PIECE_NM / 2 + reach_nm
        return centres.min(axis=0) - margin_nm, centres.max(axis=0) + margin_nm

    def locate(self, points: Points, rows: Ints | None = None) -> tuple[Floats, Floats]:
        """Distance from the first fix, and to the right of the route as it is listed.

        Before the first fix and after the last, both are measured on the extended end leg.
        """
        rows = np.arange(len(points.cell)) if rows is None else rows
        return self._nearest(points.xyz, rows)[:2]

    def _nearest(self, xyz: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        return _on_nearest(xyz, rows, self._centres, self._axes, self._middle_nm, self._half_nm)

    def in_turn(self, along_nm: Floats) -> Flags:
        """Whether an aircraft may be on the fly-by arc of a bend."""
        turning = np.zeros(len(along_nm), dtype=bool)
        for fix_nm, lead_nm in zip(self.fix_nm[1:-1], self._lead_nm, strict=True):
            turning |= (along_nm > fix_nm - lead_nm) & (along_nm < fix_nm + lead_nm)
        return turning

    def corner_cut_nm(self, along_nm: Floats) -> Floats:
        """How far a fly-by arc may lie from the route."""
        cut_nm = np.zeros(len(along_nm))
        for fix_nm, lead_nm, own_nm in zip(
            self.fix_nm[1:-1], self._lead_nm, self._cut_nm, strict=True
        ):
            cut_nm = np.maximum(cut_nm, own_nm * (np.abs(along_nm - fix_nm) < lead_nm))
        return cut_nm

    def _frames_at(self, middle_nm: Floats) -> tuple[Floats, Floats]:
        """For each place, its centre, and the rows forward, right and up."""
        latitude, longitude, track = self.point_at(middle_nm)
        centres = earth_centred_nm(latitude, longitude)
        lat, lon, azimuth = np.radians([latitude, longitude, track])
        east = np.stack([-np.sin(lon), np.cos(lon), np.zeros(len(lon))])
        up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        north = np.cross(up, east, axis=0)
        forward = north * np.cos(azimuth) + east * np.sin(azimuth)
        axes = np.stack([forward, np.cross(forward, up, axis=0), up])
        return np.ascontiguousarray(centres.T), np.ascontiguousarray(np.moveaxis(axes, 2, 0))


@kernel
def _on_nearest(
    xyz: Floats, rows: Ints, centres: Floats, axes: Floats, middle_nm: Floats, half_nm: Floats
) -> tuple[Floats, Floats, Floats]:
    """Along and across the nearest piece, and the distance from it."""
    along_nm, cross_nm, away_nm = np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows))
    count, nearest = len(centres), 0
    # The last point for which all pieces were tried, and how far it was from all but the nearest.
    anchor, clear_nm = (0.0, 0.0, 0.0), 0.0
    for n in range(len(rows)):
        best_nm, likeliest, along, cross = np.inf, nearest, np.nan, np.nan
        point = xyz[0, rows[n]], xyz[1, rows[n]], xyz[2, rows[n]]
        # With the last point's piece tried first, the others are mostly too far to be worked out.
        for turn in range(likeliest, likeliest + count):
            if turn == likeliest + 1:
                spare_nm = clear_nm - _MARGIN * best_nm
                x, y, z = point[0] - anchor[0], point[1] - anchor[1], point[2] - anchor[2]
                if spare_nm > 0 and x * x + y * y + z * z < spare_nm * spare_nm:
                    break
                anchor, clear_nm = point, np.inf
            piece = turn if turn < count else turn - count
            x = point[0] - centres[piece, 0]
            y = point[1] - centres[piece, 1]
            z = point[2] - centres[piece, 2]
            if turn > likeliest:
                least_nm = math.sqrt(x * x + y * y + z * z) - _MARGIN * half_nm[piece]
                clear_nm = min(clear_nm, least_nm)
                if least_nm > _MARGIN * best_nm:
                    continue
            forward_nm, right_nm = _arcs_nm(
                axes[piece, 0, 0] * x + axes[piece, 0, 1] * y + axes[piece, 0, 2] * z,
                axes[piece, 1, 0] * x + axes[piece, 1, 1] * y + axes[piece, 1, 2] * z,
                axes[piece, 2, 0] * x + axes[piece, 2, 1] * y + axes[piece, 2, 2] * z,
            )
            own_nm = min(max(forward_nm, -half_nm[piece]), half_nm[piece])
            distance_nm = math.sqrt((forward_nm - own_nm) ** 2 + right_nm**2)
            if distance_nm < best_nm or (distance_nm == best_nm and piece < nearest):
                best_nm, nearest = distance_nm, piece
                clear_nm = clear_nm if piece == likeliest else 0.0
                runs_on = piece == 0 if forward_nm < 0 else piece == count - 1
                # Outside a bend, the nearest point of the route is the fix itself.
                if distance_nm - abs(right_nm) > _TIE_NM and not runs_on:
                    forward_nm, right_nm = own_nm, math.copysign(distance_nm, right_nm)
                along, cross = middle_nm[piece] + forward_nm, right_nm
        along_nm[n], cross_nm[n], away_nm[n] = along, cross, best_nm
    return along_nm, cross_nm, away_nm


def _arcs_nm(forward: float, right: float, up: float) -> tuple[float, float]:
    t, s = forward / (MEAN_RADIUS_NM + up), right * (1 / MEAN_RADIUS_NM)
    if max(abs(forward), abs(right), abs(up)) < MAX_PIECE_NM:
        # The series of the arc tangent and the arc sine, which are exact to a nanometre here.
        ahead = t * (1 - t * t * (1 / 3 - t * t * (1 / 5 - t * t * (1 / 7))))
        aside = s * (1 + s * s * (1 / 6 + s * s * (3 / 40 + s * s * (5 / 112))))
    else:
        ahead, aside = math.atan2(forward, MEAN_RADIUS_NM + up), math.asin(min(max(s, -1.0), 1.0))
    return MEAN_RADIUS_NM * ahead, MEAN_RADIUS_NM * aside


@functools.lru_cache(maxsize=4096)
def centreline(route: Route) -> Centreline:
    return Centreline(route)
