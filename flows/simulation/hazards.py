"""Unsafe flights, planted among ordinary ones. docs/tracks.md describes each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.tracks.geodesy import GEOD, METRES_PER_NM
from models.laws import Floats

DE_SCALES_NM = {"rare-tail": 3.5, "wandering": 1.5}
# Where along its route a flight turns, as shares of it.
TURN_BETWEEN = (0.2, 0.4)
DIRECT_NM = (1.0, 7.0)
OVERTAKING_KT, OVERTAKING_FROM_S = 50.0, 45.0
MISS_NM, MISS_FT, INTRUDER_ROWS = 0.05, 40, 10


@dataclass(frozen=True)
class Hazard:
    name: str
    share: float
    turn_deg: float = 35.0


def planted(
    plans: pl.DataFrame, hazards: Sequence[Hazard], rng: np.random.Generator
) -> pl.DataFrame:
    """With each flight's `hazard`, if it has one."""
    plans = plans.with_columns(hazard=pl.lit(None, pl.String), turn_deg=0.0)
    if not hazards:
        return plans
    plans = plans.with_columns(draw=rng.random(plans.height))
    leader = pl.col("entry_s", "speed_kt").shift().over("flow", "level")
    plans = plans.with_columns(leader.name.prefix("leader_"))
    for hazard in hazards:
        free = np.flatnonzero(plans.select(pl.col("hazard").is_null() & _suits(hazard.name)))
        count = min(max(1, round(hazard.share * plans.height)), len(free))
        chosen = pl.int_range(pl.len()).is_in(rng.choice(free, count, replace=False).tolist())
        plans = plans.with_columns(
            hazard=pl.when(chosen).then(pl.lit(hazard.name)).otherwise("hazard"),
            turn_deg=pl.when(chosen).then(hazard.turn_deg).otherwise("turn_deg"),
        )
    overtakes = pl.col("hazard") == "overtaking"
    return plans.with_columns(
        pl.when(overtakes).then(pl.col(f"leader_{name}") + more).otherwise(name).alias(name)
        for name, more in (("entry_s", OVERTAKING_FROM_S), ("speed_kt", OVERTAKING_KT))
    ).sort("entry_s", "flow", "level")


def _suits(name: str) -> pl.Expr:
    if name == "overtaking":
        # The first flow is the one whose route is assessed in trail.
        return pl.col("leader_entry_s").is_not_null() & (pl.col("flow") == 0)
    return pl.col("head_on") if name in ("crossing", "joining", "wrong-way") else pl.lit(True)


def off_route(
    rows: pl.DataFrame,
    flown_nm: Floats,
    cross_nm: Floats,
    unit_de: Floats,
    gap_nm: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """How far along its route each position is, and how far to the right, given its hazard."""
    hazard, draw = rows["hazard"].fill_null(""), rows["draw"].to_numpy()

    def has(*names: str) -> np.ndarray:
        return hazard.is_in(names).to_numpy()

    turn = np.radians(rows["turn_deg"].to_numpy())
    turn_nm = rows["length_nm"].to_numpy() * np.interp(draw, (0, 1), TURN_BETWEEN)
    across_nm = np.abs(gap_nm(turn_nm)) / np.sin(turn).clip(min=1e-9)
    turned_nm = (flown_nm - turn_nm).clip(0, np.where(has("joining"), across_nm, np.inf))
    turned_nm *= has("crossing", "joining")
    along_nm = flown_nm - turned_nm * (1 - np.cos(turn))
    of_gap = turned_nm / across_nm.clip(min=1e-9) + has("wrong-way")
    away_nm = -np.sign(gap_nm(along_nm)) * np.interp(draw, (0, 1), DIRECT_NM) * has("directs")
    cross_nm = cross_nm + of_gap * gap_nm(along_nm) + away_nm
    for name, scale_nm in DE_SCALES_NM.items():
        cross_nm = np.where(has(name), scale_nm * unit_de, cross_nm)
    return along_nm, cross_nm


def with_intruders(positions: pl.DataFrame, flights: pl.DataFrame) -> pl.DataFrame:
    """For each near miss, another flight that crosses at right angles halfway along."""
    parts = [positions]
    for callsign in flights.filter(hazard="near-miss")["callsign"]:
        rows = positions.filter(callsign=callsign)
        rows = rows.slice(max(rows.height // 2 - INTRUDER_ROWS, 0), 2 * INTRUDER_ROWS + 1)
        longitude, latitude = (rows[name].to_numpy() for name in ("longitude", "latitude"))
        centre = [
            np.full(rows.height, values[rows.height // 2]) for values in (longitude, latitude)
        ]
        bearing, _, metres = GEOD.inv(centre[0], centre[1], longitude, latitude)
        # Square to the two flights' relative motion, so that this is their least distance.
        aside = GEOD.fwd(
            centre[0],
            centre[1],
            0 * metres + bearing[-1] + 45,
            0 * metres + MISS_NM * METRES_PER_NM,
        )
        longitude, latitude, _ = GEOD.fwd(aside[0], aside[1], bearing + 90, metres)
        parts.append(
            rows.with_columns(
                callsign=pl.lit(callsign.replace("SIM", "XNG")),
                icao24="a" + pl.col("icao24").str.slice(1),
                latitude=latitude.round(6),
                longitude=longitude.round(6),
                altitude=pl.col("altitude") + MISS_FT,
            )
        )
    return pl.concat(parts)
