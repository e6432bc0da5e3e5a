"""Encounters: spells in which two flights are within the minima, both in plan and in height.

An encounter's closest approach is the least distance in that spell. So one that climbs through
another's level counts, though it may be clear again when the two are nearest in plan.
"""

import datetime as dt
from typing import NamedTuple

import numpy as np
import polars as pl

from estimators.arrays import MINUTE_US, Flags, Floats, Ints
from estimators.encounters.neighbours import Balls
from estimators.encounters.paths import (
    TICK_US,
    Paths,
    Ticks,
    described,
    dot,
    length,
)
from estimators.tracks.ghosts import is_named
from estimators.tracks.times import LONG_STEP_US, instants, period_of
from estimators.tracks.trajectories import flight_level


class Minima(NamedTuple):
    nm: float
    ft: float

    @property
    def widened(self) -> "Minima":
        """To the usual ones, so that no setting takes an encounter out of the risk."""
        return Minima(*map(max, self, USUAL_MINIMA))


USUAL_MINIMA = Minima(5.0, 700.0)
# Two spells of one pair are one encounter if no more than this lies between them.
SAME_ENCOUNTER = dt.timedelta(minutes=5)
FALSE_ALTITUDE, SEEN_TWICE = "a single false altitude", "one aircraft seen twice"
# How far apart two tracks of one aircraft can be, and by how much that can change along the way.
# The second pair is for tracks whose identities all differ, and asks for five minutes of them.
_TWIN_NM, _STRANGER_NM = (2.0, 1.0), (0.5, 0.3)
_STRANGER_US, _TWIN_FT, _TWIN_INSTANTS = 5 * MINUTE_US, 400, 40
_PASSED_NM = 0.03


def steps_within(ticks: Ticks, balls: Balls, minima: Minima) -> pl.DataFrame:
    """Each step in which two flights are within the minima, by any of their altitudes."""
    a, b = balls.at_one_level(*minima)
    gap = ticks.gap_nm(a, b)
    move = ticks.gap_nm(a + 1, b + 1) - gap
    near = length(gap) <= minima.nm + length(move)
    a, b, gap, move = a[near], b[near], gap[:, near], move[:, near]
    rows = np.stack([a, a + 1, b, b + 1])
    reported_ft = ticks.altitude_ft[rows]
    steady_ft = ticks.paths.steady_altitude_ft(ticks.flight[rows], ticks.tick[rows] * TICK_US)
    heading = ticks.gap_nm(a, a + 1)
    heading /= np.maximum(length(heading), 1e-9)
    pair = {
        "a": ticks.flight[a],
        "b": ticks.flight[b],
        "tick": ticks.tick[a],
        "ahead_nm": dot(gap, heading),
        "next_ahead_nm": dot(gap + move, heading),
    }
    return pl.concat(
        pl.DataFrame(pair | _closest(ticks, a, gap, move, altitudes_ft, minima))
        .filter("within")
        .with_columns(is_real=is_real)
        for altitudes_ft, is_real in ((steady_ft, True), (reported_ft, False))
    )


def _closest(
    ticks: Ticks, steps: Ints, gap: Floats, move: Floats, altitudes_ft: Floats, minima: Minima
) -> dict[str, Floats | Ints | Flags]:
    """In the part of each step that is within the vertical minimum."""
    a_ft, next_a_ft, b_ft, next_b_ft = altitudes_ft
    above_ft = b_ft - a_ft
    rise_ft = next_b_ft - next_a_ft - above_ft
    rise_ft = np.where(np.abs(rise_ft) < 1e-9, 1e-9, rise_ft)
    # A hair inside, so that flights exactly the minimum apart are separated despite rounding.
    limit_ft = minima.ft - 1e-3
    enters, leaves = np.sort([(side * limit_ft - above_ft) / rise_ft for side in (-1, 1)], axis=0)
    nearest = -dot(gap, move) / np.maximum(dot(move, move), 1e-30)
    part = nearest.clip(enters.clip(0, 1), leaves.clip(0, 1))
    miss_nm, vertical_ft = length(gap + part * move), above_ft + part * rise_ft
    first_ft = a_ft + part * (next_a_ft - a_ft)
    in_band = ticks.in_band(flight_level(first_ft)) | ticks.in_band(
        flight_level(first_ft + vertical_ft)
    )
    return {
        "within": (enters < 1) & (leaves > 0) & (miss_nm < minima.nm) & in_band,
        "time_us": ticks.time_along_us(steps, part),
        "flight_level": flight_level(first_ft + vertical_ft / 2),
        "miss_nm": miss_nm,
        "vertical_ft": np.abs(vertical_ft).round(1),
    }


def spells_of(steps: pl.DataFrame, paths: Paths, flights: pl.DataFrame) -> pl.DataFrame:
    """The steps of one day as encounters, each with the reason if it is `ruled_out`."""
    begins = pl.col("tick").diff() * TICK_US > SAME_ENCOUNTER.seconds * 1_000_000
    steps = steps.sort("a", "b", "tick").with_columns(
        spell=begins.fill_null(True).over("a", "b").cum_sum()
    )
    ahead = [pl.col("ahead_nm"), pl.col("next_ahead_nm")]
    spells = (
        steps.filter(pl.col("is_real") == pl.col("is_real").any().over("spell"))
        .sort("spell", "miss_nm", "tick")
        .group_by("spell", maintain_order=True)
        .agg(
            pl.col(
                "a", "b", "time_us", "flight_level", "miss_nm", "vertical_ft", "is_real"
            ).first(),
            first_time=pl.col("tick").min() * TICK_US,
            last_time=(pl.col("tick").max() + 1) * TICK_US,
            least_ahead_nm=pl.min_horizontal(ahead).min(),
            most_ahead_nm=pl.max_horizontal(ahead).max(),
        )
    )
    a, b, time_us = (spells[name].to_numpy() for name in ("a", "b", "time_us"))
    spells = spells.with_columns(
        *(instants(spells[name].to_numpy()).alias(name) for name in ("first_time", "last_time")),
        in_gap=np.maximum(paths.at(a, time_us)[2], paths.at(b, time_us)[2]) > LONG_STEP_US,
        ruled_out=pl.when(~pl.col("is_real"))
        .then(pl.lit(FALSE_ALTITUDE))
        .when(pl.Series(_seen_twice(paths, flights, a, b)))
        .then(pl.lit(SEEN_TWICE)),
    )
    return described(spells.drop("spell", "is_real"), paths, flights["flight_id"])


def _seen_twice(paths: Paths, flights: pl.DataFrame, a: Ints, b: Ints) -> Flags:
    """Whether two tracks stay together for all the time that both are seen."""
    start_us = np.maximum(paths.first_us[a], paths.first_us[b])
    shared_us = np.minimum(paths.last_us[a], paths.last_us[b]) - start_us
    time_us = (start_us + np.linspace(0, 1, _TWIN_INSTANTS)[:, None] * shared_us).astype(np.int64)
    first, second = (np.tile(flight, _TWIN_INSTANTS) for flight in (a, b))
    (xyz, altitude_ft, _), (other_xyz, other_ft, _) = (
        paths.at(flight, time_us.ravel()) for flight in (first, second)
    )
    velocity_kt = paths.velocity_kt(first, time_us.ravel())
    ahead_nm = dot(other_xyz - xyz, velocity_kt) / np.maximum(length(velocity_kt), 1e-9)
    farthest_nm = length(other_xyz - xyz).reshape(time_us.shape).max(axis=0)
    drift_nm = np.ptp(ahead_nm.reshape(time_us.shape), axis=0)
    apart_ft = np.quantile(np.abs(other_ft - altitude_ft).reshape(time_us.shape), 0.9, axis=0)
    strangers = _told_apart(flights, a, b)
    most_nm, most_drift_nm = np.where(strangers[:, None], _STRANGER_NM, _TWIN_NM).T
    together = (farthest_nm <= most_nm) & (drift_nm <= most_drift_nm) & (apart_ft <= _TWIN_FT)
    together &= ~_passes_steadily(ahead_nm.reshape(time_us.shape))
    return np.asarray(together & (~strangers | (shared_us >= _STRANGER_US)))


def _passes_steadily(ahead_nm: Floats) -> Flags:
    """Whether one moves from behind the other to ahead of it, by far more than the noise."""
    share = np.linspace(-0.5, 0.5, len(ahead_nm))
    middle_nm, gain_nm = ahead_nm.mean(axis=0), share @ ahead_nm / (share @ share)
    noise_nm = (ahead_nm - middle_nm - share[:, None] * gain_nm).std(axis=0)
    return np.asarray(
        np.abs(gain_nm) / 2 - np.abs(middle_nm) > np.maximum(3 * noise_nm, _PASSED_NM)
    )


def _told_apart(flights: pl.DataFrame, a: Ints, b: Ints) -> Flags:
    """By a callsign or an address that differs, and none that is the same."""
    names = flights.select("callsign", pl.when(is_named()).then("icao24"))
    same = [name.gather(a) == name.gather(b) for name in names]
    agrees = same[0].fill_null(False) | same[1].fill_null(False)
    return ((same[0].is_not_null() | same[1].is_not_null()) & ~agrees).to_numpy()


def whole_encounters(spells: pl.DataFrame) -> pl.DataFrame:
    """The spells of several days, joined over midnight. Each has the month of its nearest."""
    search = ("blind", "minimum_nm", "minimum_ft", "flight_a", "flight_b")
    begins = pl.col("first_time") - pl.col("last_time").shift() > SAME_ENCOUNTER
    spells = spells.sort(*search, "first_time").with_columns(
        whole=begins.fill_null(True).over(search).cum_sum()
    )
    return (
        spells.with_columns(
            pl.col("first_time").min().over("whole"),
            pl.col("last_time").max().over("whole"),
            passed=(
                (pl.col("least_ahead_nm").min() < 0) & (pl.col("most_ahead_nm").max() > 0)
            ).over("whole"),
        )
        .sort(pl.col("ruled_out").is_not_null(), "miss_nm", "time")
        .unique("whole", keep="first")
        .drop("whole", "least_ahead_nm", "most_ahead_nm")
        .sort("time", *search)
        .with_columns(period_of("time"))
    )
