"""Flights as functions of time, and sampled on the ticks of one clock."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from estimators.arrays import HOUR_US, SECOND_US, Flags, Floats, Ints, group_edges, ranges
from estimators.tracks.geodesy import GEOD, METRES_PER_NM, earth_centred_nm
from estimators.tracks.trajectories import flight_level

TICK_US = 10 * SECOND_US
# Speeds are taken over this time each way, which averages out radar noise.
SPEED_US = 30 * SECOND_US
_AXES_NM = np.array([[GEOD.a], [GEOD.a], [GEOD.b]]) / METRES_PER_NM


@dataclass(frozen=True)
class Paths:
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
        return xyz / length(xyz / _AXES_NM), altitude_ft, np.where(back < 1, step_us, 0)

    def velocity_kt(self, flight: Ints, time_us: Ints) -> Floats:
        start_us = np.maximum(time_us - SPEED_US, self.first_us[flight])
        end_us = np.minimum(time_us + SPEED_US, self.last_us[flight])
        flown_nm = self.at(flight, end_us)[0] - self.at(flight, start_us)[0]
        return np.asarray(flown_nm * (HOUR_US / (end_us - start_us)))


class Ticks:
    """The flights at each tick of a span, and at one more tick each side.

    A step is the straight line from one row to the next, and goes by the number of the first.
    """

    def __init__(self, paths: Paths, start: int, end: int, levels: tuple[int, int]) -> None:
        first = np.maximum(-(-paths.first_us // TICK_US), start - 1)
        last = np.minimum(paths.last_us // TICK_US, end)
        flying = np.flatnonzero(first < last)
        self.tick, owner = ranges(first[flying], last[flying])
        self.flight, self.levels = flying[owner], levels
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


def dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->j", a, b))


def length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))
