"""One day of tracks, searched for encounters and passings."""

import datetime as dt
import itertools
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from estimators.arrays import HOUR_US, MINUTE_US, Ints
from estimators.encounters.neighbours import Balls
from estimators.encounters.passings import (
    PASSINGS,
    REACH_NM,
    SAME_PASSING_US,
    closest_approaches,
    passings_of,
)
from estimators.encounters.paths import SPEED_US, TICK_US, Paths, Ticks
from estimators.encounters.same_level import (
    SEEN_TWICE,
    USUAL_MINIMA,
    Minima,
    spells_of,
    steps_within,
)
from estimators.tracks.times import LONG_STEP_US
from ingest.settings.airspace import Config, Encounters

# The blind baseline moves each flight in time by up to this, either way.
BLIND_US = 30 * MINUTE_US
# Bounds the memory, however sparse the positions are.
MAX_TICKS = 1_000_000


@dataclass(frozen=True)
class Search:
    levels: tuple[int, int]
    passings: bool
    # Those of the encounter assessments, each of which also gets a blind baseline.
    assessed: tuple[Minima, ...]

    @classmethod
    def of(cls, config: Config) -> Self:
        low, high = config.flight_levels
        minima = {minima_of(config, entry) for entry in config.encounters}
        return cls((low, high), config.needs_passings, tuple(sorted(minima)))

    @property
    def widest(self) -> Minima:
        """No setting narrows what is searched for and listed."""
        return Minima(*map(max, zip(USUAL_MINIMA, *self.assessed, strict=True)))

    @property
    def reach(self) -> Minima:
        """Of the encounters and the passings together."""
        passings = (REACH_NM, 1000 * max(PASSINGS.values())) if self.passings else (0, 0)
        return Minima(*map(max, self.widest, passings))

    @property
    def flown(self) -> list[Minima]:
        widened = (minima.widened for minima in self.assessed)
        return sorted({USUAL_MINIMA, self.widest, *self.assessed, *widened})

    @property
    def margin(self) -> dt.timedelta:
        """How far beyond a day its search looks."""
        blind_us = BLIND_US if self.assessed else 0
        return dt.timedelta(microseconds=SAME_PASSING_US + 2 * SPEED_US + blind_us)


def minima_of(config: Config, entry: Encounters) -> Minima:
    given = config.configured(entry)
    return Minima(
        given.get("minimum_nm", USUAL_MINIMA.nm), given.get("minimum_ft", USUAL_MINIMA.ft)
    )


def search_tracks(
    positions: pl.DataFrame, flights: pl.DataFrame, day: dt.date, search: Search
) -> dict[str, pl.DataFrame]:
    """The day's `spells`, the flying time that was `searched`, and its `PASSINGS` if wanted.

    `positions` is sorted by `flight`, which counts through `flights`, and by time. It holds the
    flights' positions from before the search's margin ahead of the day to beyond it after.
    """
    paths, span = Paths.of(positions), _ticks_of(day)
    steps: dict[Minima, list[pl.DataFrame]] = {minima: [] for minima in search.flown}
    approaches: dict[str, list[pl.DataFrame]] = {name: [] for name in PASSINGS if search.passings}
    levels = np.arange(-(-search.levels[0] // 10) * 10, search.levels[1] + 1, 10)
    flown, sparse = np.zeros((2, len(levels)))
    for ticks in _in_parts(paths, span, search.levels):
        balls = Balls(ticks, *search.reach)
        for minima, parts in steps.items():
            parts.append(steps_within(ticks, balls, minima))
        for name, parts in approaches.items():
            parts.append(closest_approaches(ticks, balls, PASSINGS[name]))
        own = ticks.begins & ticks.in_band(ticks.level)
        own &= (ticks.tick >= span[0]) & (ticks.tick < span[1])
        for count, steps_of in ((flown, own), (sparse, own & (ticks.step_us > LONG_STEP_US))):
            count += np.bincount(ticks.level[steps_of], None, search.levels[1] + 1)[levels]
    spells = _spells(steps, paths, flights, span).with_columns(blind=False)
    if search.assessed:
        second_views = spells.filter(ruled_out=SEEN_TWICE)["flight_b"]
        spells = pl.concat([spells, _blind_spells(paths, flights, second_views, span, search)])
    hours = {"hours": flown * TICK_US / HOUR_US, "sparse_hours": sparse * TICK_US / HOUR_US}
    tables = {"spells": spells, "searched": pl.DataFrame(hours | {"flight_level": levels})}
    for name, parts in approaches.items():
        tables[name] = passings_of(pl.concat(parts), paths, flights, span)
    return tables


def _ticks_of(day: dt.date) -> tuple[int, int]:
    midnight_us = (day - dt.date(1970, 1, 1)).days * 24 * HOUR_US
    return midnight_us // TICK_US, (midnight_us + 24 * HOUR_US) // TICK_US


def _in_parts(paths: Paths, span: tuple[int, int], levels: tuple[int, int]) -> Iterator[Ticks]:
    parts = (paths.last_us - paths.first_us).sum() // TICK_US // MAX_TICKS + 1
    margin = SAME_PASSING_US // TICK_US
    cuts = np.linspace(span[0] - margin, span[1] + margin, parts + 1).astype(np.int64).tolist()
    return (Ticks(paths, first, after, levels) for first, after in itertools.pairwise(cuts))


def _spells(
    steps: dict[Minima, list[pl.DataFrame]],
    paths: Paths,
    flights: pl.DataFrame,
    span: tuple[int, int],
) -> pl.DataFrame:
    in_day = pl.col("tick").is_between(*span, "left")
    return pl.concat(
        spells_of(pl.concat(parts).filter(in_day), paths, flights).with_columns(
            minimum_nm=float(minima.nm), minimum_ft=float(minima.ft)
        )
        for minima, parts in steps.items()
    )


def _blind_spells(
    paths: Paths,
    flights: pl.DataFrame,
    second_views: pl.Series,
    span: tuple[int, int],
    search: Search,
) -> pl.DataFrame:
    """What the same flights would meet if nobody had timed them."""
    # An aircraft must not meet its own second track, which is moved out of the day.
    away_us = flights["flight_id"].is_in(second_views.implode()).to_numpy() * (240 * HOUR_US)
    moved = paths.later_by(_blind_delays_us(flights["flight_id"]) + away_us)
    steps: dict[Minima, list[pl.DataFrame]] = {minima: [] for minima in search.assessed}
    for ticks in _in_parts(moved, span, search.levels):
        balls = Balls(ticks, *search.widest)
        for minima, parts in steps.items():
            parts.append(steps_within(ticks, balls, minima))
    return _spells(steps, moved, flights, span).with_columns(blind=True)


def _blind_delays_us(flight_ids: pl.Series) -> Ints:
    """Seeded by each flight's id, so that it moves alike in the searches of two days."""
    seeds = [zlib.crc32(flight_id.encode()) for flight_id in flight_ids]
    draws = [np.random.default_rng(seed).integers(-BLIND_US, BLIND_US) for seed in seeds]
    return np.array(draws, dtype=np.int64)
