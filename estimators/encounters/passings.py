"""Passings of two flights at adjacent levels, anywhere in the airspace.

Each track is sampled on the ticks of one clock and joined by straight lines. A minute of a track
is a ball in space, at one level; a k-d tree gives the balls of one minute and adjacent levels that
come near each other, and only those are followed tick by tick.
"""

import datetime as dt
import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from estimators.arrays import HOUR_US, MINUTE_US, SECOND_US, Flags, Ints, group_edges, ranges
from estimators.tracks.geodesy import GEOD, METRES_PER_NM, earth_centred_nm
from estimators.tracks.times import instants
from estimators.tracks.trajectories import flight_level
from models.laws import Floats

REACH_NM = 5.0
TICK_US, TICKS_PER_BALL = 10 * SECOND_US, 6
# A closest approach is no passing if the same two flights come closer within this time.
SAME_PASSING_US = 5 * MINUTE_US
# Speeds are taken over this time each way, which averages out radar noise.
SPEED_US = 30 * SECOND_US
MARGIN = dt.timedelta(microseconds=SAME_PASSING_US + 2 * SPEED_US)
LONG_STEP_US = 120 * SECOND_US
SAME_DEG, OPPOSITE_DEG = 45, 135
# Bounds the memory, however sparse the positions are.
MAX_TICKS = 1_000_000
# Farther than any two balls can reach, so that minutes and levels stay apart in the tree.
_APART_NM = 10_000.0
_AXES_NM = np.array([[GEOD.a], [GEOD.a], [GEOD.b]]) / METRES_PER_NM


@dataclass(frozen=True)
class _Paths:
    """Flights as functions of time."""

    first_us: Ints
    last_us: Ints
    # What to add to a flight's time for its place on one clock that rises over all the rows.
    shift_us: Ints
    clock_us: Floats
    xyz: Floats
    altitude_ft: Floats

    @classmethod
    def of(cls, positions: pl.DataFrame) -> Self:
        time_us = positions["time"].to_physical().to_numpy()
        first, last = group_edges(positions["flight"].to_numpy())
        step_us = np.diff(time_us, prepend=0)
        step_us[first] = HOUR_US
        clock_us = np.cumsum(step_us)
        return cls(
            time_us[first],
            time_us[last],
            clock_us[first] - time_us[first],
            clock_us.astype(np.float64),
            earth_centred_nm(positions["latitude"].to_numpy(), positions["longitude"].to_numpy()),
            positions["altitude_ft"].to_numpy(),
        )

    def at(self, flight: Ints, time_us: Ints) -> tuple[Floats, Floats, Floats]:
        """Place on the ellipsoid, altitude, and the time between the positions on either side."""
        clock_us = (time_us + self.shift_us[flight]).astype(np.float64)
        after = np.searchsorted(self.clock_us, clock_us).clip(1, len(self.clock_us) - 1)
        step_us = self.clock_us[after] - self.clock_us[after - 1]
        back = (self.clock_us[after] - clock_us) / np.maximum(step_us, 1)
        xyz, altitude_ft = (
            (end := values.take(after, -1)) + back * (values.take(after - 1, -1) - end)
            for values in (self.xyz, self.altitude_ft)
        )
        return xyz / _length(xyz / _AXES_NM), altitude_ft, np.where(back < 1, step_us, 0)

    def velocity_kt(self, flight: Ints, time_us: Ints) -> Floats:
        start_us = np.maximum(time_us - SPEED_US, self.first_us[flight])
        end_us = np.minimum(time_us + SPEED_US, self.last_us[flight])
        flown_nm = self.at(flight, end_us)[0] - self.at(flight, start_us)[0]
        return np.asarray(flown_nm * (HOUR_US / (end_us - start_us)))


class _Ticks:
    """The flights at each tick of a span, and at one more tick each side."""

    def __init__(self, paths: _Paths, start: int, end: int, levels: tuple[int, int]) -> None:
        first = np.maximum(-(-paths.first_us // TICK_US), start - 1)
        last = np.minimum(paths.last_us // TICK_US, end)
        flying = np.flatnonzero(first < last)
        self.tick, owner = ranges(first[flying], last[flying])
        self.flight, self._levels = flying[owner], levels
        self.xyz, self.altitude_ft, self.step_us = paths.at(self.flight, self.tick * TICK_US)
        self.level = flight_level(self.altitude_ft)
        # The rows at which a step of the span begins.
        self.begins = (self.tick < last[self.flight]) & (self.tick >= start)

    def in_band(self, level: Ints) -> Flags:
        return (level >= self._levels[0]) & (level <= self._levels[1])

    def near_steps(self) -> tuple[Ints, Ints]:
        """Rows of two flights at one tick, the lower first, that may pass before the next."""
        rows = np.flatnonzero(self.begins)
        minute = self.tick[rows] // TICKS_PER_BALL
        edges, ends = group_edges(self.flight[rows], minute)
        first, last = rows[edges], rows[ends]
        centre = (self.xyz[:, first] + self.xyz[:, last + 1]) / 2
        spokes_nm = _length(self.xyz[:, rows] - np.repeat(centre, ends - edges + 1, axis=1))
        radius_nm = np.maximum.reduceat(spokes_nm, edges)
        lowest, highest = (
            extreme(extreme.reduceat(self.level[rows], edges), self.level[last + 1]) // 10
            for extreme in (np.minimum, np.maximum)
        )
        lowest = lowest.clip(min=self._levels[0] // 10)
        highest = highest.clip(max=self._levels[1] // 10)
        level, ball = ranges(lowest, np.maximum(highest, lowest - 1))
        if not len(ball):
            return ball, ball
        layer = (minute[edges[ball]] - minute.min()) * 128 + level
        below, above = (
            KDTree(
                np.column_stack([_APART_NM * (layer - up), *centre[:, ball]]),
                leafsize=32,
                compact_nodes=False,
                balanced_tree=False,
            )
            for up in (0, 1)
        )
        near = below.sparse_distance_matrix(
            above, REACH_NM + 2 * radius_nm[ball].max(), output_type="ndarray"
        )
        a, b = ball[near["i"]], ball[near["j"]]
        close = (near["v"] <= REACH_NM + radius_nm[a] + radius_nm[b]) & (a != b)
        a, b = a[close], b[close]
        start = np.maximum(self.tick[first[a]], self.tick[first[b]])
        end = np.minimum(self.tick[last[a]], self.tick[last[b]])
        tick, pair = ranges(start, np.maximum(end, start - 1))
        return (first - self.tick[first])[a][pair] + tick, (first - self.tick[first])[b][
            pair
        ] + tick

    def closest_approaches(self) -> pl.DataFrame:
        a, b = self.near_steps()
        gap, next_gap = self._gap(a, b), self._gap(a + 1, b + 1)
        # The distance has a minimum within the step, or in the corner that it makes with the last.
        closing, opening = _dot(gap, next_gap - gap), _dot(next_gap, next_gap - gap)
        at = np.flatnonzero(opening >= 0)
        a, b, gap, next_gap, closing = a[at], b[at], gap[:, at], next_gap[:, at], closing[at]
        has_past = (self.tick[a - 1] == self.tick[a] - 1) & (self.tick[b - 1] == self.tick[b] - 1)
        has_past &= (self.flight[a - 1] == self.flight[a]) & (self.flight[b - 1] == self.flight[b])
        turns = (closing < 0) | (has_past & (_dot(gap, gap - self._gap(a - 1, b - 1)) < 0))
        part = (-closing / np.maximum(opening[at] - closing, 1e-30)).clip(0, 1)
        miss_nm = _length(gap + part * (next_gap - gap))
        ft = self.altitude_ft
        lower_ft, upper_ft = (ft[row] + part * (ft[row + 1] - ft[row]) for row in (a, b))
        level = flight_level(lower_ft)
        adjacent = flight_level(upper_ft) == level + 10
        found = pl.DataFrame(
            {
                "a": self.flight[a],
                "b": self.flight[b],
                "time_us": self.tick[a] * TICK_US + np.rint(part * TICK_US).astype(np.int64),
                "flight_level": level,
                "miss_nm": miss_nm,
                "vertical_ft": upper_ft - lower_ft,
            }
        )
        in_band = self.in_band(level) & self.in_band(level + 10)
        return found.filter(turns & adjacent & in_band & (miss_nm < REACH_NM))

    def _gap(self, a: Ints, b: Ints) -> Floats:
        return self.xyz.take(b, 1) - self.xyz.take(a, 1)


def find_passings(
    positions: pl.DataFrame, flight_ids: pl.Series, day: dt.date, levels: tuple[int, int]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The passings of one UTC day, and the flying time that was searched for them.

    `positions` is sorted by `flight`, which counts through `flight_ids`, and by time. It holds the
    flights' positions from before `MARGIN` ahead of the day to beyond `MARGIN` after it.
    """
    paths = _Paths.of(positions)
    midnight_us = (day - dt.date(1970, 1, 1)).days * 24 * HOUR_US
    start, end = midnight_us // TICK_US, (midnight_us + 24 * HOUR_US) // TICK_US
    spans = (paths.last_us - paths.first_us).sum() // TICK_US // MAX_TICKS + 1
    margin = SAME_PASSING_US // TICK_US
    cuts = np.linspace(start - margin, end + margin, spans + 1).astype(np.int64).tolist()
    parts, steps, long_steps = [], 0, 0
    for first, after in itertools.pairwise(cuts):
        ticks = _Ticks(paths, first, after, levels)
        parts.append(ticks.closest_approaches())
        own = ticks.begins & ticks.in_band(ticks.level) & (ticks.tick >= start) & (ticks.tick < end)
        steps, long_steps = (
            steps + own.sum(),
            long_steps + (ticks.step_us[own] > LONG_STEP_US).sum(),
        )
    found = _nearest_of_each(pl.concat(parts))
    found = found.filter(pl.col("time_us").is_between(start * TICK_US, end * TICK_US, "left"))
    searched = pl.DataFrame(
        {"hours": steps * TICK_US / HOUR_US, "sparse_hours": long_steps * TICK_US / HOUR_US}
    )
    return _described(found, paths, flight_ids), searched


def _nearest_of_each(approaches: pl.DataFrame) -> pl.DataFrame:
    # A flight that climbs through several levels in a minute is found at each of them.
    rows = approaches.unique(["a", "b", "time_us"]).sort("a", "b", "time_us")
    since_us = pl.col("time_us") - pl.col("time_us").min()
    clock = pl.struct("a", "b").rle_id().cast(pl.Int64) * (48 * HOUR_US) + since_us
    window, miss_nm = f"{SAME_PASSING_US}i", pl.col("miss_nm")
    before = miss_nm.rolling_min_by(clock, window, closed="both")
    after = miss_nm.reverse().rolling_min_by(-clock.reverse(), window, closed="both").reverse()
    return rows.filter(miss_nm == before, miss_nm == after)


def _described(found: pl.DataFrame, paths: _Paths, flight_ids: pl.Series) -> pl.DataFrame:
    a, b, time_us = (found[name].to_numpy() for name in ("a", "b", "time_us"))
    x, y, z = (paths.at(a, time_us)[0] + paths.at(b, time_us)[0]) / 2
    lower_kt, upper_kt = paths.velocity_kt(a, time_us), paths.velocity_kt(b, time_us)
    sine = _length(np.cross(lower_kt, upper_kt, axis=0))
    angle_deg = pl.col("angle_deg")
    return (
        found.select(
            "flight_level",
            "miss_nm",
            "vertical_ft",
            time=instants(time_us),
            flight_a=flight_ids.gather(a),
            flight_b=flight_ids.gather(b),
            latitude=np.degrees(np.arctan2(z, (1 - GEOD.es) * np.hypot(x, y))),
            longitude=np.degrees(np.arctan2(y, x)),
            angle_deg=np.degrees(np.arctan2(sine, _dot(lower_kt, upper_kt))),
            relative_speed_kt=_length(upper_kt - lower_kt),
        )
        .with_columns(
            direction=pl.when(angle_deg < SAME_DEG)
            .then(pl.lit("same"))
            .when(angle_deg > OPPOSITE_DEG)
            .then(pl.lit("opposite"))
            .otherwise(pl.lit("crossing"))
        )
        .sort("time", "flight_a", "flight_b")
    )


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->j", a, b))


def _length(vectors: Floats) -> Floats:
    return np.sqrt(_dot(vectors, vectors))
