"""Flights as functions of time, and sampled on the ticks of one clock."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from estimators.arrays import HOUR_US, SECOND_US, Flags, Floats, Ints, group_edges, ranges
from estimators.compiled import kernel
from estimators.tracks.geodesy import GEOD, METRES_PER_NM, earth_centred_nm
from estimators.tracks.times import LONG_STEP_US, instants
from estimators.tracks.trajectories import flight_level

TICK_US = 10 * SECOND_US
# Speeds are taken over this time each way, which averages out radar noise.
SPEED_US = 30 * SECOND_US
# An altitude is false if it leaves and comes back by so much, turning at a tenth of a g or more.
# With sparser positions, one odd altitude can be a level bust.
FALSE_ALTITUDE_FT, FALSE_TURN_FT_S2 = 300, 3.0
# A gap is so many usual steps. In a shorter one, no turn leaves the straight line by much.
GAP_STEPS, SHORTEST_GAP_US = 2.5, 30 * SECOND_US
SAME_DEG, OPPOSITE_DEG = 45, 135
_AXES_NM = (GEOD.a / METRES_PER_NM, GEOD.b / METRES_PER_NM)


@dataclass(frozen=True)
class Paths:
    """Flights as functions of time."""

    first_us: Ints
    last_us: Ints
    # What to add to a flight's time for its place on one clock that rises over all the rows.
    shift_us: Ints
    clock_us: Ints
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
            clock_us,
            earth_centred_nm(positions["latitude"].to_numpy(), positions["longitude"].to_numpy()),
            positions["altitude_ft"].to_numpy(),
        )

    def later_by(self, delay_us: Ints) -> Self:
        return replace(
            self,
            first_us=self.first_us + delay_us,
            last_us=self.last_us + delay_us,
            shift_us=self.shift_us - delay_us,
        )

    def at(self, flight: Ints, time_us: Ints) -> tuple[Floats, Floats, Floats]:
        """Place on the ellipsoid, altitude, and the time between the positions on either side."""
        clock_us = time_us + self.shift_us[flight]
        return _interpolated(self.clock_us, self.xyz, self.altitude_ft, clock_us, *_AXES_NM)

    def in_gap(self, flight: Ints, time_us: Ints) -> Flags:
        """Between two positions that are far apart, or much farther than those beside them."""
        clock_us = time_us + self.shift_us[flight]
        after = np.searchsorted(self.clock_us, clock_us)
        around_us = self.clock_us.take(after + np.arange(-2, 2)[:, None], mode="clip")
        before_us, step_us, after_us = np.diff(around_us, axis=0)
        usual_us = np.minimum(*(np.where(us > 0, us, np.inf) for us in (before_us, after_us)))
        is_gap = step_us > np.clip(GAP_STEPS * usual_us, SHORTEST_GAP_US, LONG_STEP_US)
        return np.asarray(is_gap & (around_us[2] > clock_us))

    def steady_altitude_ft(self, flight: Ints, time_us: Ints) -> Floats:
        """The altitude if single false ones are left out."""
        steady = replace(self, altitude_ft=self._steady_ft)
        return steady.at(flight.ravel(), time_us.ravel())[1].reshape(flight.shape)

    @cached_property
    def _steady_ft(self) -> Floats:
        """With each false altitude moved onto the line between its neighbours."""
        climb_ft = np.diff(self.altitude_ft)
        at = np.flatnonzero(np.abs(climb_ft[1:]) > FALSE_ALTITUDE_FT) + 1
        up_ft, on_ft = climb_ft[at - 1], climb_ft[at]
        before_s, after_s = np.diff(self.clock_us[[at - 1, at, at + 1]], axis=0) / SECOND_US
        least_ft = np.maximum(FALSE_ALTITUDE_FT, FALSE_TURN_FT_S2 * before_s * after_s / 2)
        turns_back = (up_ft * on_ft < 0) & (np.minimum(np.abs(up_ft), np.abs(on_ft)) > least_ft)
        # Where altitudes zigzag, it cannot be told which of them are false.
        lone = turns_back & ~np.isin(at - 1, at[turns_back]) & ~np.isin(at + 1, at[turns_back])
        steady_ft = self.altitude_ft.copy()
        steady_ft[at[lone]] += ((up_ft + on_ft) * before_s / (before_s + after_s) - up_ft)[lone]
        return steady_ft

    def velocity_kt(self, flight: Ints, time_us: Ints) -> Floats:
        start_us = np.maximum(time_us - SPEED_US, self.first_us[flight])
        end_us = np.minimum(time_us + SPEED_US, self.last_us[flight])
        flown_nm = self.at(flight, end_us)[0] - self.at(flight, start_us)[0]
        return np.asarray(flown_nm * (HOUR_US / (end_us - start_us)))


@kernel
def _interpolated(
    clock_us: Ints, xyz: Floats, ft: Floats, wanted_us: Ints, equator_nm: float, pole_nm: float
) -> tuple[Floats, Floats, Floats]:
    count, after = len(wanted_us), 1
    places, altitude_ft, step_us = np.empty((3, count)), np.empty(count), np.empty(count)
    for n in range(count):
        after = _first_not_before(clock_us, wanted_us[n], after)
        whole_us = clock_us[after] - clock_us[after - 1]
        back = (clock_us[after] - wanted_us[n]) / max(whole_us, 1)
        x = xyz[0, after] + back * (xyz[0, after - 1] - xyz[0, after])
        y = xyz[1, after] + back * (xyz[1, after - 1] - xyz[1, after])
        z = xyz[2, after] + back * (xyz[2, after - 1] - xyz[2, after])
        up = 1 / math.sqrt((x * x + y * y) * (1 / equator_nm**2) + z * z * (1 / pole_nm**2))
        places[0, n], places[1, n], places[2, n] = x * up, y * up, z * up
        altitude_ft[n] = ft[after] + back * (ft[after - 1] - ft[after])
        step_us[n] = whole_us if back < 1 else 0
    return places, altitude_ft, step_us


def _first_not_before(clock_us: Ints, wanted_us: int, guess: int) -> int:
    """Never the first row, nor past the last. It is mostly one of the few from the guess on."""
    low, high = 1, len(clock_us) - 1
    if clock_us[guess - 1] < wanted_us <= clock_us[min(guess + 3, high)]:
        low, high = guess, min(guess + 3, high)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if clock_us[middle] < wanted_us else (low, middle)
    return low


class Ticks:
    """The flights at each tick of a span, and at one more tick each side.

    A step is the straight line from one row to the next, and goes by the number of the first.
    """

    def __init__(self, paths: Paths, start: int, end: int, levels: tuple[int, int]) -> None:
        first = np.maximum(-(-paths.first_us // TICK_US), start - 1)
        last = np.minimum(paths.last_us // TICK_US, end)
        flying = np.flatnonzero(first < last)
        self.tick, owner = ranges(first[flying], last[flying])
        self.paths, self.flight, self.levels = paths, flying[owner], levels
        self.xyz, self.altitude_ft, self.step_us = paths.at(self.flight, self.tick * TICK_US)
        self.level = flight_level(self.altitude_ft)
        # The rows at which a step of the span begins.
        self.begins = (self.tick < last[self.flight]) & (self.tick >= start)

    def in_band(self, level: Ints) -> Flags:
        return (level >= self.levels[0]) & (level <= self.levels[1])

    def gap_nm(self, a: Ints, b: Ints) -> Floats:
        return self.xyz.take(b, 1) - self.xyz.take(a, 1)

    def has_step_before(self, rows: Ints) -> Flags:
        same_flight = self.flight[rows - 1] == self.flight[rows]
        return np.asarray(same_flight & (self.tick[rows - 1] == self.tick[rows] - 1))

    def altitude_along_ft(self, steps: Ints, part: Floats) -> Floats:
        ft = self.altitude_ft
        return ft[steps] + part * (ft[steps + 1] - ft[steps])

    def time_along_us(self, steps: Ints, part: Floats) -> Ints:
        return self.tick[steps] * TICK_US + np.rint(part * TICK_US).astype(np.int64)


def described(found: pl.DataFrame, paths: Paths, flight_ids: pl.Series) -> pl.DataFrame:
    """Flights `a` and `b` at `time_us`, with their names, their place and how they move."""
    a, b, time_us = (found[name].to_numpy() for name in ("a", "b", "time_us"))
    x, y, z = (paths.at(a, time_us)[0] + paths.at(b, time_us)[0]) / 2
    first_kt, second_kt = paths.velocity_kt(a, time_us), paths.velocity_kt(b, time_us)
    sine = length(np.cross(first_kt, second_kt, axis=0))
    angle_deg = pl.col("angle_deg")
    return (
        found.select(
            pl.exclude("a", "b", "time_us"),
            time=instants(time_us),
            flight_a=flight_ids.gather(a),
            flight_b=flight_ids.gather(b),
            latitude=np.degrees(np.arctan2(z, (1 - GEOD.es) * np.hypot(x, y))),
            longitude=np.degrees(np.arctan2(y, x)),
            angle_deg=np.degrees(np.arctan2(sine, dot(first_kt, second_kt))),
            relative_speed_kt=length(second_kt - first_kt),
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


def dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->j", a, b))


def length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))
