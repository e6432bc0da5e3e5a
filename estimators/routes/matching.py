"""Which flights are on a route, and from where to where."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import MINUTE_US, SECOND_US, Flags, Ints, group_edges, ranges
from estimators.compiled import kernel
from estimators.routes.stretches import MIN_RUN_NM
from estimators.tracks.geodesy import Centreline
from estimators.tracks.times import LONG_STEP_US
from estimators.tracks.trajectories import NO_LABEL, Tracks
from models.laws import Floats

MAX_ANGLE_DEG = 20.0
# The direction of flight is taken over this time each way, which averages out radar noise.
HEADING_US = 20 * SECOND_US
# Positions this long before and after a passage serve to time a gate at its very end.
MARGIN_US = 60 * SECOND_US
MAX_EXCURSION_US = 30 * MINUTE_US
MAX_SETBACK_NM = 1.0
NO_PASSAGE = -1


@dataclass(frozen=True)
class Around:
    """The positions around one route, which corridors of several widths may share."""

    # One value for each position. `rows` are their places in the tracks.
    rows: Ints
    flight: Ints
    clock_us: Ints
    along_nm: Floats
    cross_nm: Floats
    in_band: Flags
    in_turn: Flags
    labelled: Flags
    labelled_elsewhere: Flags
    # 1 or -1 where it flies along the route or its extension, else 0.
    course: NDArray[np.int8]
    # The same, but only on the route itself, at the levels and with no other label.
    heading: NDArray[np.int8]

    def flight_edges(self, at: Ints) -> tuple[Ints, Ints]:
        """The first and the last position of the flight of each of these."""
        first, after = (np.searchsorted(self.flight, self.flight[at], s) for s in ("left", "right"))
        return first, after - 1


@dataclass(frozen=True)
class Matched(Around):
    """With the passages of flights along one corridor."""

    inside: Flags
    passage: Ints
    # One value for each passage. The direction is 1 in the order of the fixes, else -1.
    first: Ints
    last: Ints
    direction: Ints


def around_route(tracks: Tracks, line: Centreline, *, label: int, reach_nm: float) -> Around:
    rows = _rows_around(tracks, line, label, reach_nm)
    along_nm, cross_nm = line.locate(tracks.points, rows)
    flight, clock_us, labels = tracks.flight[rows], tracks.clock_us[rows], tracks.label[rows]
    in_band = tracks.in_band[rows] & _over_route(along_nm, line.length_nm, clock_us, flight)
    labelled = labels == label
    elsewhere = ~labelled & (labels != NO_LABEL)
    course = _courses(*group_edges(flight), clock_us, along_nm, cross_nm)
    return Around(
        rows=rows,
        flight=flight,
        clock_us=clock_us,
        along_nm=along_nm,
        cross_nm=cross_nm,
        in_band=in_band,
        in_turn=line.in_turn(along_nm),
        labelled=labelled,
        labelled_elsewhere=elsewhere,
        course=course,
        heading=course * (in_band & ~elsewhere),
    )


def match_corridor(around: Around, corridor_nm: float) -> Matched:
    """The corridor must be no wider than the reach of `around`."""
    inside = np.abs(around.cross_nm) <= corridor_nm
    heading = around.heading * (inside | around.labelled)
    first, last = _passages(around.flight, heading, around.along_nm, around.clock_us)
    numbers = np.full(2 * len(first) + 1, NO_PASSAGE)
    numbers[1::2] = np.arange(len(first))
    edges = np.column_stack([first, last + 1]).ravel()
    return Matched(
        **vars(around),
        inside=inside,
        passage=np.repeat(numbers, np.diff(edges, prepend=0, append=len(inside))),
        first=first,
        last=last,
        direction=heading[first].astype(np.int64),
    )


def row_before(clock_us: Ints, instant_us: Ints) -> Ints:
    """The last row at or before each instant."""
    return np.searchsorted(clock_us, instant_us, side="right") - 1


def _over_route(along_nm: Floats, length_nm: float, clock_us: Ints, flight: Ints) -> Flags:
    """Within the route's length. Sparse positions may have too few there, so the next count too."""
    within = (along_nm >= 0) & (along_nm <= length_nm)
    steps = np.flatnonzero(within[1:] != within[:-1])
    steps = steps[
        (flight[steps] == flight[steps + 1])
        & (np.diff(clock_us[[steps, steps + 1]], axis=0)[0] > LONG_STEP_US)
    ]
    within[steps] = within[steps + 1] = True
    return within


@kernel
def _courses(
    first: Ints, last: Ints, clock_us: Ints, along_nm: Floats, cross_nm: Floats
) -> NDArray[np.int8]:
    """Of the rows of each flight, between the nearest that are `HEADING_US` earlier and later."""
    course, slope = np.zeros(len(clock_us), np.int8), math.tan(math.radians(MAX_ANGLE_DEG))
    for flight in range(len(first)):
        before = after = first[flight]
        for n in range(first[flight], last[flight] + 1):
            while before < n and clock_us[n] - clock_us[before + 1] >= HEADING_US:
                before += 1
            while after < last[flight] and clock_us[after] - clock_us[n] < HEADING_US:
                after += 1
            ahead_nm = along_nm[after] - along_nm[before]
            if abs(cross_nm[after] - cross_nm[before]) <= slope * abs(ahead_nm):
                course[n] = (ahead_nm > 0) - (ahead_nm < 0)
    return course


def _rows_around(tracks: Tracks, line: Centreline, label: int, reach_nm: float) -> Ints:
    """Each flight's rows from its first to its last at the route, and a margin each side."""
    low, high = line.box(reach_nm)
    possible = np.logical_and.reduce((tracks.highest >= low) & (tracks.lowest <= high))
    possible[tracks.labelled_flights.get(label, [])] = True
    start, end = tracks.first_row[possible], tracks.last_row[possible]
    is_near = line.cells_near(tracks.points, reach_nm)
    first, last = _first_and_last_at_route(
        start, end, tracks.in_band, tracks.points.cell, is_near, tracks.label, label
    )
    first, last = first[first <= last], last[first <= last]
    flight, clock_us = tracks.flight[first], tracks.clock_us
    return ranges(
        np.maximum(row_before(clock_us, clock_us[first] - MARGIN_US), tracks.first_row[flight]),
        np.minimum(np.searchsorted(clock_us, clock_us[last] + MARGIN_US), tracks.last_row[flight]),
    )[0]


@kernel
def _first_and_last_at_route(
    start: Ints,
    end: Ints,
    in_band: Flags,
    cell: Ints,
    is_near: Flags,
    labels: NDArray[np.int32],
    label: int,
) -> tuple[Ints, Ints]:
    """At the assessed levels, and near the route or labelled with it. With none, first > last."""
    first, last = np.empty(len(start), np.int64), np.empty(len(start), np.int64)
    for n in range(len(start)):
        a, b = start[n], end[n]
        while a <= b and not (in_band[a] and (is_near[cell[a]] or labels[a] == label)):
            a += 1
        while b > a and not (in_band[b] and (is_near[cell[b]] or labels[b] == label)):
            b -= 1
        first[n], last[n] = a, b
    return first, last


def _passages(
    flight: Ints, heading: NDArray[np.int8], along_nm: Floats, clock_us: Ints
) -> tuple[Ints, Ints]:
    """Long enough runs along the route, joined over what lies between them.

    An aircraft that swings out and back does so at a steep angle. Those positions are the tail of
    the deviations, and a passage keeps them.
    """
    first, last = group_edges(flight, heading)
    long_enough = heading[first] * (along_nm[last] - along_nm[first]) >= MIN_RUN_NM
    first, last = first[long_enough], last[long_enough]
    resumed, paused = first[1:], last[:-1]
    joined = (
        (flight[resumed] == flight[paused])
        & (heading[resumed] == heading[paused])
        & (heading[resumed] * (along_nm[resumed] - along_nm[paused]) >= -MAX_SETBACK_NM)
        & (clock_us[resumed] - clock_us[paused] <= MAX_EXCURSION_US)
    )
    return np.append(first[:1], resumed[~joined]), np.append(paused[~joined], last[-1:])
