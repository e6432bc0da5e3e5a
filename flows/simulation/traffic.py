"""Flights along routes, placed with pyproj and not with the geometry that measures them."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from estimators.arrays import SECOND_US, ranges
from estimators.tracks.geodesy import GEOD, METRES_PER_NM, Centreline
from ingest.readers.routes import Route
from models.laws import SHAPES, Floats, Law

FLEET = {
    "B738": 0.25,
    "A321": 0.2,
    "A320": 0.15,
    "A333": 0.15,
    "B77W": 0.1,
    "B789": 0.1,
    "B748": 0.05,
}
WAVELENGTH_NM = (150, 400)


@dataclass(frozen=True)
class Flow:
    """Flights that enter a route at random, each at one of the levels."""

    route: Route
    forward: bool
    flights_per_day: float
    levels: tuple[int, ...] = (320, 330, 340, 350, 360, 370, 380)


@dataclass(frozen=True)
class Traffic:
    flows: tuple[Flow, ...]
    start: dt.date
    days: int
    deviation: Law
    interval_s: float = 20.0
    speed_kt: float = 470.0
    speed_scatter_kt: float = 8.0
    # The scale of the DE law of the loss of separation over a whole route.
    loss_minutes: float = 0.25
    # The least time between two flights that enter one route at one level.
    headway_minutes: float = 4.0
    offset_shares: tuple[float, float, float] = (1.0, 0.0, 0.0)
    seed: int = 1


def flight_plans(traffic: Traffic) -> pl.DataFrame:
    """One row for each flight, with all that is random about it."""
    rng = np.random.default_rng(traffic.seed)
    plans = pl.concat(
        pl.DataFrame({"entry_s": _entries(traffic, flow, rng)}).with_columns(
            flow=number, level=level
        )
        for number, flow in enumerate(traffic.flows)
        for level in flow.levels
    ).sort("entry_s", "flow", "level")
    count, number = plans.height, pl.int_range(pl.len())
    return plans.with_columns(
        icao24=pl.Series([f"{0x710000 + n % 0x8E0000:06x}" for n in range(count)], dtype=pl.String),
        callsign=pl.format("SIM{}", number),
        aircraft_type=pl.Series(
            rng.choice(list(FLEET), count, p=list(FLEET.values())), dtype=pl.String
        ),
        speed_kt=rng.normal(traffic.speed_kt, traffic.speed_scatter_kt, count),
        # The difference of two exponential delays is a double exponential.
        delay_s=rng.exponential(60 * traffic.loss_minutes, count),
        in_tail=rng.random(count) < (traffic.deviation.weight or 0),
        offset_nm=rng.choice(3, count, p=traffic.offset_shares),
        wavelength_nm=rng.uniform(*WAVELENGTH_NM, count),
        cosine=rng.normal(size=count),
        sine=rng.normal(size=count),
        first_report_s=rng.uniform(0, traffic.interval_s, count),
    )


def fly(traffic: Traffic, plans: pl.DataFrame) -> Iterator[tuple[dt.date, pl.DataFrame]]:
    """The positions of the flights that enter on each day, with their true `cross_nm`."""
    end = dt.datetime.combine(traffic.start, dt.time()) + dt.timedelta(days=traffic.days)
    for today in plans.with_columns(day=pl.col("entry_s") // 86_400).partition_by("day"):
        rows = pl.concat(_positions(traffic, flights) for flights in today.partition_by("flow"))
        day = traffic.start + dt.timedelta(days=today["day"][0])
        yield day, rows.filter(pl.col("time") < end).sort("time", "callsign")


def _entries(traffic: Traffic, flow: Flow, rng: np.random.Generator) -> Floats:
    """Random arrivals, each held until it is a headway behind the one before."""
    count = rng.poisson(flow.flights_per_day * traffic.days / len(flow.levels))
    wanted_s = np.sort(rng.uniform(0, 86_400 * traffic.days, count))
    queue_s = 60 * traffic.headway_minutes * np.arange(count)
    entry_s = np.maximum.accumulate(wanted_s - queue_s) + queue_s
    return np.asarray(entry_s[entry_s < 86_400 * traffic.days])


def _positions(traffic: Traffic, flights: pl.DataFrame) -> pl.DataFrame:
    flow = traffic.flows[flights["flow"][0]]
    line = Centreline(flow.route)
    flights = flights.with_columns(planned_s=3600 * line.length_nm / pl.col("speed_kt"))
    flying_s = flights["planned_s"] + flights["delay_s"] - flights["first_report_s"]
    last = (flying_s // traffic.interval_s).cast(pl.Int64).to_numpy()
    report, flight = ranges(np.zeros_like(last), last)
    rows = flights[flight]
    entry_s, first_s, planned_s, delay_s = (
        rows[name].to_numpy() for name in ("entry_s", "first_report_s", "planned_s", "delay_s")
    )
    time_s = np.round(entry_s + first_s + report * traffic.interval_s)
    # A share u of the route is reached after u × planned + u² × delay: the speed drifts steadily.
    elapsed_s = time_s - entry_s
    share = 2 * elapsed_s / (planned_s + np.sqrt(planned_s**2 + 4 * delay_s * elapsed_s))
    flown_nm = share * line.length_nm
    cross_nm = rows["offset_nm"].to_numpy() + _deviation_nm(traffic.deviation, rows, flown_nm)
    latitude, longitude, track = line.point_at(
        flown_nm if flow.forward else line.length_nm - flown_nm
    )
    right = track + (90 if flow.forward else -90)
    longitude, latitude, _ = GEOD.fwd(longitude, latitude, right, cross_nm * METRES_PER_NM)
    start_us = (traffic.start - dt.date(1970, 1, 1)).days * 86_400 * SECOND_US
    return rows.select(
        pl.Series("time", start_us + time_s.astype(np.int64) * SECOND_US).cast(pl.Datetime("us")),
        "callsign",
        "icao24",
        "aircraft_type",
        latitude=np.round(latitude, 6),
        longitude=np.round(longitude, 6),
        altitude=pl.col("level") * 100,
        groundspeed=np.round(3600 * line.length_nm / (planned_s + 2 * delay_s * share), 1),
        cross_nm=cross_nm,
    )


def _deviation_nm(law: Law, rows: pl.DataFrame, flown_nm: Floats) -> Floats:
    """A slow wave that is standard normal at every point, bent to the flight's component."""
    angle = 2 * np.pi * flown_nm / rows["wavelength_nm"].to_numpy()
    normal = rows["cosine"].to_numpy() * np.cos(angle) + rows["sine"].to_numpy() * np.sin(angle)
    unit = {"N": normal, "DE": -np.sign(normal) * np.log(2 * special.ndtr(-np.abs(normal)))}
    shapes = SHAPES[law.family]
    tail = unit[shapes[-1]] * (law.scale2 or law.scale1)
    return np.asarray(np.where(rows["in_tail"], tail, unit[shapes[0]] * law.scale1))
