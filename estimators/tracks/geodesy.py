"""Distances along and across a route on WGS-84.

Each leg is cut into short pieces of the geodesic. A position is expressed in the local frame of
the nearest piece, which takes a matrix product where pyproj would iterate.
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
        row = np.floor(latitude * CELLS_PER_DEGREE).astype(np.int64)
        column = np.floor(longitude * CELLS_PER_DEGREE).astype(np.int64)
        south, west = (int(index.min()) if len(index) else 0 for index in (row, column))
        width = int(column.max(initial=west)) - west + 1
        code = (row - south) * width + column - west
        occupied = np.zeros(int(code.max(initial=0)) + 1, dtype=bool)
        occupied[code] = True
        codes = np.flatnonzero(occupied)
        number = np.empty(len(occupied), dtype=np.int64)
        number[codes] = np.arange(len(codes))
        place = np.stack([codes // width + south, codes % width + west])
        centres = earth_centred_nm(*(place + 0.5) / CELLS_PER_DEGREE)
        return cls(earth_centred_nm(latitude, longitude), number[code], centres, place)


@dataclass(frozen=True)
class _Piece:
    centre: Floats
    axes: Floats  # Rows: forward, right, up.
    middle_nm: float
    half_nm: float

    def offsets(self, xyz: Floats) -> tuple[Floats, Floats]:
        """Arc lengths forward of the middle, and to the right."""
        return _arcs_nm(*(self.axes @ xyz - (self.axes @ self.centre)[:, None]))


def _arcs_nm(forward: Floats, right: Floats, up: Floats) -> tuple[Floats, Floats]:
    return (
        MEAN_RADIUS_NM * np.arctan2(forward, MEAN_RADIUS_NM + up),
        MEAN_RADIUS_NM * np.arcsin(np.clip(right / MEAN_RADIUS_NM, -1, 1)),
    )


def _distance_nm(forward_nm: Floats, right_nm: Floats, half_nm: Floats | float) -> Floats:
    """From a piece that reaches `half_nm` each way."""
    beyond_nm = np.maximum(np.abs(forward_nm) - half_nm, 0)
    return np.asarray(np.sqrt(beyond_nm * beyond_nm + right_nm * right_nm))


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
        self._pieces = self._pieces_between(np.concatenate([[0], *cuts]))
        self._centres, self._axes, self._half_nm = (
            np.array([getattr(piece, name) for piece in self._pieces])
            for name in ("centre", "axes", "half_nm")
        )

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

    def near(self, points: Points, reach_nm: float, rows: Ints | None = None) -> Flags:
        """True for every point within reach, and for some that are a little farther."""
        cells = np.zeros(points.cell_xyz.shape[1], dtype=bool)
        low, high = self.box(reach_nm + CELL_RADIUS_NM)
        boxed = np.flatnonzero(((points.cell_xyz >= low) & (points.cell_xyz <= high)).all(axis=0))
        _, cell, distance_nm = self._within(points.cell_xyz[:, boxed], reach_nm + CELL_RADIUS_NM)
        cells[boxed[cell[distance_nm <= reach_nm + CELL_RADIUS_NM]]] = True
        return cells[points.cell if rows is None else points.cell[rows]]

    def box(self, reach_nm: float) -> tuple[Floats, Floats]:
        """The lowest and the highest corner, as columns, of a box around all within reach."""
        centres, margin_nm = self._centres[:, :, None], MAX_PIECE_NM / 2 + reach_nm
        return centres.min(axis=0) - margin_nm, centres.max(axis=0) + margin_nm

    def locate(self, points: Points, rows: Ints | None = None) -> tuple[Floats, Floats]:
        """Distance from the first fix, and to the right of the route as it is listed.

        Before the first fix and after the last, both are measured on the extended end leg.
        """
        rows = np.arange(len(points.cell)) if rows is None else rows
        cell = points.cell[rows]
        along_nm, cross_nm = np.empty(len(rows)), np.empty(len(rows))
        best_nm = np.full(len(rows), np.inf)
        for piece, cells in zip(self._pieces, self._candidates(points, cell), strict=True):
            tried = np.flatnonzero(cells[cell])
            forward_nm, right_nm = piece.offsets(points.xyz.take(rows[tried], axis=1))
            distance_nm = _distance_nm(forward_nm, right_nm, piece.half_nm)
            nearer = distance_nm < best_nm[tried]
            won, forward_nm, right_nm = tried[nearer], forward_nm[nearer], right_nm[nearer]
            best_nm[won] = distance_nm[nearer]
            # Outside a bend, the nearest point of the route is the fix itself.
            clamped_nm = forward_nm.clip(
                -np.inf if piece is self._pieces[0] else -piece.half_nm,
                np.inf if piece is self._pieces[-1] else piece.half_nm,
            )
            along_nm[won] = piece.middle_nm + clamped_nm
            cross_nm[won] = np.where(
                clamped_nm == forward_nm, right_nm, np.copysign(best_nm[won], right_nm)
            )
        return along_nm, cross_nm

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

    def _candidates(self, points: Points, cell: Ints) -> Flags:
        """For each piece, the cells in which it can be the nearest one."""
        is_used = np.zeros(points.cell_xyz.shape[1], dtype=bool)
        is_used[cell] = True
        used = np.flatnonzero(is_used)
        piece, own, distance_nm = self._within(points.cell_xyz[:, used], None)
        least_nm = np.full(len(used), np.inf)
        np.minimum.at(least_nm, own, distance_nm)
        possible = distance_nm <= least_nm[own] + 2 * CELL_RADIUS_NM
        candidates = np.zeros((len(self._pieces), len(is_used)), dtype=bool)
        candidates[piece[possible], used[own[possible]]] = True
        return candidates

    def _within(self, xyz: Floats, reach_nm: float | None) -> tuple[Ints, Ints, Floats]:
        """Each piece and point that may be within reach, or else nearest, and their distance."""
        squares = (xyz * xyz).sum(axis=0) + (self._centres**2).sum(axis=1)[:, None]
        squares -= 2 * self._centres @ xyz
        if reach_nm is None:
            limit_nm = np.sqrt(squares.min(axis=0).clip(min=0)) + 2 * CELL_RADIUS_NM + 1
        else:
            limit_nm = np.array(reach_nm)
        piece, point = np.nonzero(squares <= (limit_nm + MAX_PIECE_NM / 2) ** 2)
        gap = xyz.T[point] - self._centres[piece]
        forward_nm, right_nm = _arcs_nm(*np.einsum("nij,nj->in", self._axes[piece], gap))
        return piece, point, _distance_nm(forward_nm, right_nm, self._half_nm[piece])

    def _pieces_between(self, cuts_nm: Floats) -> list[_Piece]:
        middle_nm, half_nm = (cuts_nm[1:] + cuts_nm[:-1]) / 2, np.diff(cuts_nm) / 2
        latitude, longitude, track = self.point_at(middle_nm)
        centres = earth_centred_nm(latitude, longitude)
        lat, lon, azimuth = np.radians([latitude, longitude, track])
        east = np.stack([-np.sin(lon), np.cos(lon), np.zeros(len(lon))])
        up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        north = np.cross(up, east, axis=0)
        forward = north * np.cos(azimuth) + east * np.sin(azimuth)
        axes = np.stack([forward, np.cross(forward, up, axis=0), up])
        return [
            _Piece(centres[:, i], axes[:, :, i], middle_nm[i], half_nm[i])
            for i in range(len(middle_nm))
        ]


@functools.lru_cache(maxsize=4096)
def centreline(route: Route) -> Centreline:
    return Centreline(route)
