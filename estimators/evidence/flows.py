"""The traffic that a flight off its route would meet: how much, and where across the route."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from estimators.arrays import HOUR_US, Columns, Floats, Ints, chosen
from estimators.routes.histograms import Histograms
from estimators.statistics.binned_errors import SIGNED_BINS, signed_bin_edges

# Flows are counted at the middles of so many parts of a stretch.
STATIONS = 10
NEAR_US = HOUR_US // 2
# The usual flow weighs as much as so many flights in the hour around an event.
USUAL_FLIGHTS = 5
MAX_INSTANTS = 2_000
GRID_NM = 0.002
_OF_RUNS = (
    "first_time",
    "last_time",
    "from_share",
    "to_share",
    "flight_level",
    "speed_kt",
    "in_period",
)


@dataclass(frozen=True)
class Stream:
    """The flights that pass one place on a route, in one direction, at one level."""

    aircraft_per_nm: Floats
    speed_kt: Floats | float
    speed_scatter_kt: Floats | float


class Flows:
    def __init__(self, runs: pl.DataFrame, hours_covered: float) -> None:
        runs = runs.with_columns(pl.col("first_time", "last_time").to_physical()).sort("first_time")
        self._hours, self._runs = hours_covered, runs
        self._span_us = runs.select(pl.col("first_time").min(), pl.col("last_time").max()).row(0)
        self._streams: dict[tuple[str, int], tuple[Columns, Ints]] = {}

    def _stream(self, route: str, heading: int) -> tuple[Columns, Ints]:
        """Its runs, and some of the instants at which the other streams had a flight."""
        if (route, heading) not in self._streams:
            runs = self._runs
            is_own = ((runs["route"] == route) & (runs["heading"] == heading)).to_numpy()
            columns = {name: runs[name].to_numpy() for name in _OF_RUNS}
            middles_us = ((columns["first_time"] + columns["last_time"]) // 2)[~is_own]
            some_us = middles_us[:: len(middles_us) // MAX_INSTANTS + 1]
            self._streams[route, heading] = chosen(columns, is_own), some_us
        return self._streams[route, heading]

    def at(
        self, route: str, heading: int, level: int | None, station: int, time_us: Ints
    ) -> Stream | None:
        """The flow around each time: the usual one, drawn toward what flew in that hour.

        Errors come when there is traffic, so the usual flow is that which the other flights had
        beside them, if that is more than the mean over all hours.
        """
        runs, middles_us = self._stream(route, heading)
        if level is not None:
            runs = chosen(runs, runs["flight_level"] == level)
        share = (station + 0.5) / STATIONS
        part = (share - runs["from_share"]) / (runs["to_share"] - runs["from_share"])
        passing = chosen(runs | {"part": part}, (part >= 0) & (part < 1))
        if not len(speed_kt := passing["speed_kt"]):
            return None
        first_us, last_us = passing["first_time"], passing["last_time"]
        passing_us = np.sort(first_us + passing["part"] * (last_us - first_us))
        flights, hours = self._around(passing_us, middles_us)
        usual = max(
            max(passing["in_period"].sum(), 1) / self._hours,
            flights.sum() / max(hours.sum(), 1e-9),
        )
        flights, hours = self._around(passing_us, time_us)
        per_hour = (flights + USUAL_FLIGHTS) / (hours + USUAL_FLIGHTS / usual)
        return Stream(per_hour / speed_kt.mean(), speed_kt.mean(), speed_kt.std())

    def _around(self, passing_us: Floats, time_us: Ints) -> tuple[Ints, Floats]:
        """The flights that pass near each time, and the hours of data in which they do."""
        start_us, end_us = ((time_us + side * NEAR_US).clip(*self._span_us) for side in (-1, 1))
        flights = np.searchsorted(passing_us, end_us) - np.searchsorted(passing_us, start_us)
        return flights, (end_us - start_us) / HOUR_US


def seconds_by_bin(histograms: Iterable[Histograms], passages: Ints) -> Floats:
    seconds, passages = np.zeros(SIGNED_BINS), np.sort(passages)
    for day in histograms if len(passages) else ():
        rows, _ = day.rows_of(passages)
        seconds += np.bincount(day.bins[rows], day.seconds[rows], SIGNED_BINS)
    return seconds


@dataclass(frozen=True)
class CrossSection:
    """Where across a route its flights are, as measured, to the right of the pilot.

    No law is fitted to this, so no setting and no choice of family can thin it.
    """

    grid_nm: Floats
    # The share of the flights that are within a wingspan of each point, and its integral.
    overlap: Floats
    integral_nm: Floats

    @classmethod
    def of(cls, seconds: Floats, *, corridor_nm: float, wingspan_nm: float) -> Self:
        reach_nm = corridor_nm * 1.1 + wingspan_nm
        grid_nm = np.arange(-reach_nm, reach_nm, min(GRID_NM, wingspan_nm / 4))
        lower_nm, upper_nm = signed_bin_edges()
        used = np.flatnonzero(seconds)
        used = used[np.argsort(lower_nm[used])]
        after = np.cumsum(seconds[used]) / seconds.sum()
        edges_nm = np.column_stack([lower_nm[used], upper_nm[used]]).ravel()
        shares = np.column_stack([np.append(0, after[:-1]), after]).ravel()
        left, right = (np.interp(grid_nm + n * wingspan_nm, edges_nm, shares) for n in (-1, 1))
        overlap = right - left
        steps = (overlap[1:] + overlap[:-1]) / 2 * np.diff(grid_nm)
        return cls(grid_nm, overlap, np.append(0, np.cumsum(steps)))

    def along(self, from_nm: Floats, to_nm: Floats) -> Floats:
        """The mean overlap of a flight that moves steadily from one place to another."""
        moved_nm = to_nm - from_nm
        start, end = (np.interp(nm, self.grid_nm, self.integral_nm) for nm in (from_nm, to_nm))
        still = np.abs(moved_nm) < GRID_NM
        there = np.interp(from_nm, self.grid_nm, self.overlap, left=0, right=0)
        return np.where(still, there, (end - start) / np.where(still, 1, moved_nm))

    def with_flights(self, seconds: Floats, *, same_way: bool) -> float:
        """The mean overlap of other flights on the route, from their time in each bin."""
        side = 1 if same_way else -1
        used = np.flatnonzero(seconds)
        lower_nm, upper_nm = (side * edges_nm[used] for edges_nm in signed_bin_edges())
        return float(np.average(self.along(lower_nm, upper_nm), weights=seconds[used]))
