"""Flights along routes, separated as controllers would, and placed with pyproj."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from estimators.arrays import SECOND_US, ranges
from estimators.tracks.geodesy import GEOD, METRES_PER_NM, Centreline, Points
from flows.simulation import hazards
from flows.simulation.hazards import Hazard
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
    # The parallel route that a planted error takes a flight to. It is listed the same way.
    beside: Route | None = None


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
    # The least time between two flights at one level of a route, as they enter and as planned.
    headway_minutes: float = 4.0
    offset_shares: tuple[float, float, float] = (1.0, 0.0, 0.0)
    seed: int = 1
    hazards: tuple[Hazard, ...] = ()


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
    plans = plans.with_columns(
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
    plans = _with_speed_control(traffic, plans).with_columns(head_on=_can_meet_head_on(traffic))
    return hazards.planted(plans, traffic.hazards, rng)


def _with_speed_control(traffic: Traffic, plans: pl.DataFrame) -> pl.DataFrame:
    """A flight that would come within the headway of its leader is slowed down from the start."""
    lengths_nm = pl.Series([Centreline(flow.route).length_nm for flow in traffic.flows])
    length_nm, entry_s = pl.lit(lengths_nm).gather("flow"), pl.col("entry_s")
    queue_s = 60 * traffic.headway_minutes * pl.int_range(pl.len())
    return (
        plans.with_columns(length_nm=length_nm)
        .with_columns(exit_s=entry_s + 3600 * pl.col("length_nm") / pl.col("speed_kt"))
        .with_columns(((pl.col("exit_s") - queue_s).cum_max() + queue_s).over("flow", "level"))
        .with_columns(speed_kt=3600 * pl.col("length_nm") / (pl.col("exit_s") - entry_s))
        .drop("exit_s")
    )


def _can_meet_head_on(traffic: Traffic) -> pl.Expr:
    """Whether the route beside a flight is flown the other way at its level."""
    opposed = [
        1000 * number + level
        for number, flow in enumerate(traffic.flows)
        for other in traffic.flows
        if other.route == flow.beside and other.forward != flow.forward
        for level in other.levels
    ]
    return (1000 * pl.col("flow") + pl.col("level")).is_in(opposed)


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
    if rows["hazard"].count():
        gap_nm = _gap_nm(flow, line)
        flown_nm, cross_nm = hazards.off_route(
            rows, flown_nm, cross_nm, _wave(rows, flown_nm)["DE"], gap_nm
        )
    latitude, longitude, track = line.point_at(
        flown_nm if flow.forward else line.length_nm - flown_nm
    )
    right = track + (90 if flow.forward else -90)
    longitude, latitude, _ = GEOD.fwd(longitude, latitude, right, cross_nm * METRES_PER_NM)
    start_us = (traffic.start - dt.date(1970, 1, 1)).days * 86_400 * SECOND_US
    positions = rows.select(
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
    return hazards.with_intruders(positions, flights)


def _gap_nm(flow: Flow, line: Centreline) -> Callable[[Floats], Floats]:
    """How far to the pilot's right the route beside is, after so far."""
    along_nm = np.linspace(0, line.length_nm, 200)
    points = Points.at(*line.point_at(along_nm)[:2])
    right_nm = -Centreline(flow.beside or flow.route).locate(points)[1]
    right_nm = right_nm if flow.forward else -right_nm[::-1]
    return lambda flown_nm: np.asarray(np.interp(flown_nm, along_nm, right_nm))


def _deviation_nm(law: Law, rows: pl.DataFrame, flown_nm: Floats) -> Floats:
    unit, shapes = _wave(rows, flown_nm), SHAPES[law.family]
    tail = unit[shapes[-1]] * (law.scale2 or law.scale1)
    return np.asarray(np.where(rows["in_tail"], tail, unit[shapes[0]] * law.scale1))


def _wave(rows: pl.DataFrame, flown_nm: Floats) -> dict[str, Floats]:
    """A slow wave that is standard normal at every point, and the same bent to a DE law."""
    angle = 2 * np.pi * flown_nm / rows["wavelength_nm"].to_numpy()
    normal = rows["cosine"].to_numpy() * np.cos(angle) + rows["sine"].to_numpy() * np.sin(angle)
    return {"N": normal, "DE": -np.sign(normal) * np.log(2 * special.ndtr(-np.abs(normal)))}
