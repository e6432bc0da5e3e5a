"""The flights that leave a stretch's routes, followed piece by piece across all of them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from estimators.arrays import (
    HOUR_US,
    SECOND_US,
    Columns,
    Flags,
    Floats,
    Ints,
    chosen,
    group_edges,
    ranges,
    stacked,
)
from estimators.routes.exits import find_exits
from estimators.routes.matching import Matched
from estimators.routes.stretches import GATE_OVERHANG_NM, Branch, Stretch
from estimators.tracks.geodesy import centreline
from estimators.tracks.times import LONG_STEP_US
from estimators.tracks.trajectories import Tracks, flight_level

PIECE_US = 10 * SECOND_US
# A flight that gets this share of the spacing away was not keeping to its route, however badly.
STRAYED_SHARE = 0.9
AT_OTHER_ROUTE_NM = 1.0
# A flight is on a branch while within the first distance of it; or the second, in its turn.
ON_BRANCH_NM, TURNING_ONTO_BRANCH_NM, TURN_NM = 2.0, 6.0, 20.0
MAX_JUNCTION_NM = 80.0

_TIME = pl.Datetime("us")
DEPARTURES = pl.Schema(
    {"departure": pl.Int64(), "flight": pl.Int64(), "route": pl.String()}
    | dict.fromkeys(["time", "last_time", "followed_until"], _TIME)
    | {"duration_s": pl.Float64(), "max_nm": pl.Float64(), "flight_level": pl.Int64()}
    | {"strayed": pl.Boolean()}
)
# Against `route`, as it is listed. `own_heading` is the stream that the flight has its place in.
# Between positions that are far apart, `held_nm` is where the nearer of them was.
PIECES = pl.Schema(
    {"departure": pl.Int64(), "route": pl.String(), "time": _TIME}
    | dict.fromkeys(["flight_level", "own_heading"], pl.Int64())
    | dict.fromkeys(["hours", "share", "along_kt", "from_nm", "to_nm", "held_nm"], pl.Float64())
    | {"toward_other": pl.Boolean()}
)


def follow_departures(
    tracks: Tracks, stretch: Stretch, matched: Sequence[Matched]
) -> list[tuple[Columns, Columns]]:
    """For each route, the departures from it, and the pieces of all departures that bear on it.

    The departures are numbered from 0. The list is empty if there are none.
    """
    of_lanes = [
        find_exits(tracks, m, centreline(lane.route), stretch.limit_nm)
        for lane, m in zip(stretch.lanes, matched, strict=True)
    ]
    exits, sides = stacked(of_lanes), range(len(of_lanes))
    exits["side"] = np.repeat(sides, [len(own["flight"]) for own in of_lanes])
    order = np.lexsort((exits["side"], exits["first_row"], exits["flight"]))
    if not len(order):
        return []
    exits = {name: values[order] for name, values in exits.items()}
    pieces = _Pieces(tracks, stretch, exits)
    found = pieces.departures()
    found = chosen(found, _outermost(exits, found["departure"]))
    if not len(number := found["departure"]):
        return []
    found["flight"] = exits["flight"][number]
    return [(chosen(found, exits["side"][number] == n), pieces.against(n, number)) for n in sides]


def _outermost(exits: Columns, among: Ints) -> Flags:
    """A flight that is followed across the other route does not depart from that one too."""
    kept, flight, until = [], -1, -1
    for row in zip(
        *(exits[n][among].tolist() for n in ("flight", "first_row", "last_row")), strict=True
    ):
        kept.append(row[0] != flight or row[1] >= until)
        if kept[-1]:
            flight, _, until = row
    return np.array(kept, dtype=bool)


class _Pieces:
    """Straight and short, each with its place against every route of the stretch."""

    def __init__(self, tracks: Tracks, stretch: Stretch, exits: Columns) -> None:
        self._tracks, self._stretch = tracks, stretch
        self._rows, owner = ranges(exits["first_row"], exits["last_row"])
        time_us = tracks.time_us[self._rows]
        steps = np.flatnonzero((owner[1:] == owner[:-1]) & (np.diff(time_us) > 0))
        counts = -(-np.diff(time_us)[steps] // PIECE_US)
        number, step = ranges(0 * counts, counts - 1)
        self._at, self._parts = steps[step], np.stack([number, number + 1]) / counts[step]
        self._is_sparse = counts[step] * PIECE_US > LONG_STEP_US
        self._departure = owner[self._at]
        self._side, self._heading = (exits[name][self._departure] for name in ("side", "heading"))
        ends_us = self._at_ends(time_us.astype(np.float64))
        self._hours, self._ends_us = (ends_us[1] - ends_us[0]) / HOUR_US, ends_us.astype(np.int64)
        self._level = flight_level(self._at_ends(tracks.altitude_ft[self._rows]).mean(axis=0))
        self._in_band = (self._level >= tracks.levels[0]) & (self._level <= tracks.levels[1])
        # A row for each route.
        places = [
            centreline(lane.route).locate(tracks.points, self._rows) for lane in stretch.lanes
        ]
        self._reported_nm = [cross_nm for _, cross_nm in places]
        along_nm, cross_nm = (
            np.stack([*map(self._at_ends, own)], 1) for own in zip(*places, strict=True)
        )
        self._along_nm, self._run_nm = along_nm.mean(axis=0), along_nm[1] - along_nm[0]
        self._from_nm, self._to_nm = cross_nm
        self._spans_nm = np.array([[[lane.start_nm], [lane.end_nm]] for lane in stretch.lanes])
        self._situate()

    def _at_ends(self, values: Floats) -> Floats:
        before = values[self._at]
        return np.asarray(before + self._parts * (values[self._at + 1] - before))

    def _abeam(self, margin_nm: float = 0) -> Flags:
        start_nm, end_nm = self._spans_nm[:, 0] + margin_nm, self._spans_nm[:, 1] - margin_nm
        return np.asarray((self._along_nm >= start_nm) & (self._along_nm <= end_nm))

    def _situate(self) -> None:
        stretch, own = self._stretch, (self._side, np.arange(len(self._side)))
        self._mirror_nm = self._heading * stretch.mirror_side * (stretch.followed_nm or 0)
        self._own_nm, self._own_along_nm = np.abs(self._to_nm[own]), self._along_nm[own]
        others_nm = np.abs(self._to_nm - self._mirror_nm)
        if len(stretch.lanes) > 1:
            others_nm[own] = np.inf
        other_nm = others_nm.min(axis=0)
        reach_nm = stretch.greatest_distance_nm or stretch.followed_nm or 0
        self._outside = self._own_nm > stretch.limit_nm
        self._near = np.minimum(self._own_nm, other_nm) <= reach_nm
        counts = self._outside & self._in_band
        self._in_reach = counts & self._near & self._abeam().any(axis=0)
        well_abeam = self._abeam(AT_OTHER_ROUTE_NM).any(axis=0)
        self._at_other = counts & well_abeam & (other_nm <= AT_OTHER_ROUTE_NM)

    def departures(self) -> Columns:
        """The exits that go outside within the stretch, and not onto another known route."""
        outside = np.flatnonzero(self._outside)
        edges, _ = group_edges(self._departure[outside])
        first, in_reach, own_nm = outside[edges], self._in_reach[outside], self._own_nm[outside]
        start_us, end_us = self._ends_us[0, first], self._ends_us[1, outside]
        reaches = np.logical_or.reduceat(in_reach, edges)
        last_us = np.where(reaches, np.maximum.reduceat(end_us * in_reach, edges), start_us)
        farthest_nm = np.maximum.reduceat(own_nm * in_reach, edges)
        strayed_nm = STRAYED_SHARE * (self._stretch.followed_nm or 0)
        found = {
            "departure": self._departure[first],
            "time": start_us.view("datetime64[us]"),
            "last_time": last_us.view("datetime64[us]"),
            "followed_until": np.maximum.reduceat(end_us, edges).view("datetime64[us]"),
            "duration_s": (3600 * np.add.reduceat(self._hours[outside] * in_reach, edges)).round(3),
            "max_nm": np.where(reaches, farthest_nm, self._own_nm[first]),
            "flight_level": self._level[first],
            "strayed": np.maximum.reduceat(own_nm, edges) >= strayed_nm,
        }
        kept = self._leaves_within(first) | np.logical_or.reduceat(self._at_other[outside], edges)
        for branch in self._stretch.branches if len(edges) else ():
            kept &= ~self._follows(branch, outside, edges)
        return chosen(found, kept)

    def _leaves_within(self, at: Ints) -> Flags:
        """Not by the stretch's far end, nor before the stretch."""
        along_nm, forward = self._own_along_nm[at], self._heading[at] > 0
        start_nm, end_nm = self._spans_nm[self._side[at], :, 0].T
        past_start = along_nm >= start_nm + GATE_OVERHANG_NM * ~forward
        before_end = along_nm <= end_nm - GATE_OVERHANG_NM * forward
        return np.asarray(past_start & before_end & self._in_band[at])

    def _follows(self, branch: Branch, outside: Ints, edges: Ints) -> Flags:
        """Whether each turns onto the branch at its junction, and keeps to it."""
        line = centreline(branch.route)
        along_nm, cross_nm = map(self._at_ends, line.locate(self._tracks.points, self._rows))
        along_nm, cross_nm = along_nm.mean(axis=0)[outside], np.abs(cross_nm[1, outside])
        past_nm = np.abs(along_nm - branch.junction_nm)
        on_it = (along_nm >= 0) & (along_nm <= line.length_nm)
        allowed_nm = np.where(past_nm < TURN_NM, TURNING_ONTO_BRANCH_NM, ON_BRANCH_NM)
        judged = on_it & (self._near[outside] | (past_nm < 2 * TURN_NM))
        starts_there = (on_it & (past_nm < MAX_JUNCTION_NM))[edges]
        last = np.maximum.reduceat(np.where(judged, np.arange(len(judged)), -1), edges)
        settles = (last >= 0) & (cross_nm[last] <= ON_BRANCH_NM)
        strays = np.logical_or.reduceat(judged & (cross_nm > allowed_nm), edges)
        return np.asarray(starts_there & settles & ~strays)

    def against(self, side: int, departures: Ints) -> Columns:
        stretch, lane = self._stretch, self._stretch.lanes[side]
        wanted = np.isin(self._departure, departures, kind="table")
        at = np.flatnonzero(wanted & self._in_band & self._abeam()[side])
        nearer = self._at[at] + (self._parts[:, at].mean(axis=0) > 0.5)
        held_nm = np.where(self._is_sparse[at], self._reported_nm[side][nearer], np.nan)
        places_nm = np.stack([self._from_nm[side, at], self._to_nm[side, at], held_nm])
        places_nm -= self._mirror_nm[at]
        is_own = self._side[at] == side
        is_neighbour = np.array([stretch.are_neighbours(lane, other) for other in stretch.lanes])
        # A route farther off is threatened only by a flight that gets within a spacing of it.
        is_near = ~is_own & (np.abs(places_nm[1]) <= (stretch.greatest_distance_nm or 0))
        is_threatened = is_neighbour[self._side[at]] | is_near | bool(stretch.mirror_side)
        rows = {
            "departure": self._departure[at],
            "time": self._ends_us[0, at].view("datetime64[us]"),
            "flight_level": self._level[at],
            "own_heading": self._heading[at] * is_own,
            "hours": self._hours[at],
            "share": (self._along_nm[side, at] - lane.start_nm) / (lane.end_nm - lane.start_nm),
            "along_kt": self._run_nm[side, at] / self._hours[at],
            **dict(zip(("from_nm", "to_nm", "held_nm"), places_nm, strict=True)),
            "toward_other": self._in_reach[at] & is_threatened,
        }
        nearest_nm = np.fmin.reduce(np.abs(places_nm))
        return chosen(rows, rows["toward_other"] | (nearest_nm <= lane.corridor_nm + 1))
