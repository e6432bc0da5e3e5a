"""Flights that are known from a traffic sample: times and levels at a few fixes."""

import datetime as dt

import polars as pl

from estimators.arrays import HOUR_US
from estimators.routes.stretches import GATE_OVERHANG_NM, Airspace, Lane, Stretch
from estimators.tracks.geodesy import GEOD
from estimators.tracks.times import period_of
from ingest.readers.routes import fix_distances
from ingest.readers.traffic_samples import SPEED_RANGE_KT

# Rows with one callsign, and radar flights with it, are one flight if they come this close in time.
SAME_FLIGHT = dt.timedelta(minutes=10)
SAME_CROSSING = dt.timedelta(minutes=15)
# Sampled passages are numbered apart from the day's others.
FIRST_PASSAGE = 1 << 31


def plain_callsign() -> pl.Expr:
    """KAL017, KAL 17 and KAL17 are one callsign."""
    bare = pl.col("callsign").str.replace_all(r"[\s-]", "")
    return bare.str.replace(r"^([A-Z]+)0+(\d)", "${1}${2}").alias("plain")


def link_legs(legs: pl.DataFrame, seen: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The legs with their `flight_id` and `start_day`, and the flights radar has not `seen`."""
    legs = legs.with_columns(plain_callsign()).sort(
        "plain", "time", "from_time", *legs.columns[1:], nulls_last=True
    )
    apart = pl.col("time") - pl.col("to_time").cum_max().shift() > SAME_FLIGHT
    legs = legs.with_columns(number=apart.fill_null(True).over("plain").cum_sum())
    flights = legs.group_by("number", maintain_order=True).agg(
        pl.col("plain", "callsign", "aircraft_type").drop_nulls().first(),
        first_time=pl.col("time").min(),
        last_time=pl.col("to_time").max(),
    )
    radar = seen.select(
        plain_callsign(), radar_id="flight_id", radar_first="first_time", radar_last="last_time"
    )
    flights = flights.with_columns(until=pl.col("last_time") + SAME_FLIGHT).sort("until", "number")
    flights = flights.join_asof(
        radar.drop_nulls("plain"),
        left_on="until",
        right_on="radar_first",
        by="plain",
        check_sortedness=False,
    )
    matched = (pl.col("radar_last") >= pl.col("first_time") - SAME_FLIGHT).fill_null(False)
    own_id = pl.format("{}-{}", "callsign", pl.col("first_time").dt.to_string("%Y%m%dT%H%M%S"))
    flights = flights.with_columns(
        pl.when(matched).then(pl.col("radar_first", "radar_last")).name.keep(),
        flight_id=pl.when(matched).then("radar_id").otherwise(own_id),
        start_day=pl.when(matched).then("radar_first").otherwise("first_time").dt.date(),
    )
    links = flights.select("number", "flight_id", "start_day", "radar_first", "radar_last")
    legs = legs.join(links, on="number", maintain_order="left").drop("plain", "number")
    return legs, flights.filter(pl.col("radar_first").is_null()).with_columns(positions=0)


def add_sampled(
    tables: dict[str, pl.DataFrame], legs: pl.DataFrame, airspace: Airspace, first_passage: int
) -> None:
    """Add the legs' passages, crossings and flights to those from positions."""
    first_passage += FIRST_PASSAGE
    added: dict[str, list[pl.DataFrame]] = {
        name: [] for name in ("passages", "crossings", "unplaced")
    }
    for stretch in airspace.stretches:
        for lane in stretch.lanes:
            own = legs.filter(pl.col("route").str.to_uppercase() == lane.route.name.upper())
            placed = _along(own, lane, first_passage)
            first_passage += own.height
            added["unplaced"].append(
                placed.filter(pl.col("run_nm").is_null()).select(
                    period_of("time"), "route", "flight_id"
                )
            )
            passages, crossings = _measure(placed.drop_nulls("run_nm"), stretch, lane, airspace)
            radar = tables["passages"].filter(assessment=stretch.assessment, route=lane.route.name)
            radar = radar.unique(["flight_id", "direction"], keep="first").select(
                "flight_id", "direction", radar="passage"
            )
            crossings = crossings.join(
                radar, ["flight_id", "direction"], "left", maintain_order="left"
            )
            added["crossings"].append(
                crossings.with_columns(passage=pl.coalesce("radar", "passage"))
            )
            unseen = pl.col("radar_first").is_null() | pl.col("passage").is_in(
                crossings["passage"].implode()
            )
            added["passages"].append(
                passages.filter(unseen).join(
                    radar, ["flight_id", "direction"], "anti", maintain_order="left"
                )
            )
    for name, parts in (added | _census(legs, airspace)).items():
        columns = tables[name].columns
        tables[name] = (
            pl.concat([tables[name], *parts], how="diagonal_relaxed")
            .select(columns)
            .cast(tables[name].schema)
        )


def without_repeats(crossings: pl.DataFrame, flights: pl.DataFrame) -> pl.DataFrame:
    """A sampled crossing that radar also has, under the same callsign, counts once."""
    if crossings["sampled"].n_unique() < 2:
        return crossings
    rows = (
        crossings.with_row_index()
        .join(flights.select("flight_id", plain_callsign()), "flight_id")
        .sort("time")
    )
    repeats = rows.filter("sampled").join_asof(
        rows.filter(~pl.col("sampled")).select("assessment", "gate", "plain", "time", seen=True),
        on="time",
        by=["assessment", "gate", "plain"],
        strategy="nearest",
        tolerance=SAME_CROSSING,
        check_sortedness=False,
    )
    return crossings.filter(
        ~pl.int_range(pl.len(), dtype=pl.UInt32).is_in(repeats.filter("seen")["index"].implode())
    )


def _along(legs: pl.DataFrame, lane: Lane, first_passage: int) -> pl.DataFrame:
    fixes = fix_distances([lane.route])
    legs = legs.with_columns(
        pl.col(f"{end}_fix")
        .replace_strict(fixes["fix"], fixes["along_nm"], default=None, return_dtype=pl.Float64)
        .alias(f"{end}_nm")
        for end in ("from", "to")
    ).with_columns(run_nm=pl.col("to_nm") - pl.col("from_nm"))
    forward = (pl.col("run_nm") > 0) != lane.opposed
    legs = legs.with_columns(
        direction=pl.when(forward).then(pl.lit("forward")).otherwise(pl.lit("reverse"))
    )
    # Times are to the minute, so only the speed over all of a flight's legs is worth having.
    speed_kt = pl.col("run_nm").abs().sum() / _elapsed_us().sum() * HOUR_US
    return legs.with_columns(
        passage=pl.struct("flight_id", "direction").rank("dense").cast(pl.Int64) + first_passage,
        speed_kt=speed_kt.clip(*SPEED_RANGE_KT).over("flight_id", "direction"),
    )


def _measure(
    legs: pl.DataFrame, stretch: Stretch, lane: Lane, airspace: Airspace
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A sampled flight stays in the month of its entry, so a month's sample is one period."""
    names = {"assessment": pl.lit(stretch.assessment), "route": pl.lit(lane.route.name)}
    legs = legs.with_columns(period_of("time"))

    def part_at(along_nm: pl.Expr) -> pl.Expr:
        return (along_nm - pl.col("from_nm")) / pl.col("run_nm")

    def time_at(along_nm: pl.Expr) -> pl.Expr:
        return pl.col("from_time") + (part_at(along_nm) * _elapsed_us()).round().cast(
            pl.Int64
        ).cast(pl.Duration("us"))

    gate_nm, time = pl.col("gate_nm"), pl.col("time")
    beyond_nm = (part_at(gate_nm) - part_at(gate_nm).clip(0, 1)).abs() * pl.col("run_nm").abs()
    nearer_ft = (
        pl.when(part_at(gate_nm) <= 0.5).then("from_altitude_ft").otherwise("to_altitude_ft")
    )
    crossings = (
        legs.join(pl.DataFrame({"gate": stretch.gates, "gate_nm": lane.gate_nm}), how="cross")
        .with_columns(
            beyond_nm=beyond_nm.round(3),
            time=time_at(gate_nm),
            flight_level=_level(nearer_ft),
            estimate=pl.when((gate_nm - pl.col("to_nm")).abs() < 0.1).then("to_estimate"),
        )
        .filter(pl.col("beyond_nm") <= GATE_OVERHANG_NM)
        .sort(
            "passage",
            "gate_nm",
            "beyond_nm",
            "from_time",
            "time",
            "flight_level",
            "from_nm",
            "to_nm",
        )
        .unique(["passage", "gate"], keep="first", maintain_order=True)
        .filter(
            pl.col("flight_level").is_between(*airspace.flight_levels),
            # Where radar saw the flight, radar says whether it was on the route.
            ~time.is_between("radar_first", "radar_last").fill_null(False),
        )
        .with_columns(
            sampled=True, extrapolated=pl.col("beyond_nm") > 0.1, speed_overruled=False, **names
        )
    )
    start_nm, end_nm = (
        pl.col(name).clip(lane.start_nm, lane.end_nm) for name in ("from_nm", "to_nm")
    )
    passages = (
        legs.filter((end_nm - start_nm).abs() > 0.2, _at_levels(airspace))
        .with_columns(
            first_time=time_at(start_nm),
            last_time=time_at(end_nm),
            distance_nm=(end_nm - start_nm).abs(),
        )
        .group_by("passage", maintain_order=True)
        .agg(
            pl.col("flight_id", "direction", "period", "radar_first").first(),
            pl.col("first_time").min(),
            pl.col("last_time").max(),
            pl.col("distance_nm").sum().round(6),
        )
        .with_columns(
            hours=(pl.col("last_time") - pl.col("first_time")).dt.total_microseconds() / HOUR_US,
            fitted_positions=0,
            **names,
        )
    )
    return passages, crossings


def _census(legs: pl.DataFrame, airspace: Airspace) -> dict[str, list[pl.DataFrame]]:
    unknown = ~pl.col("label").is_in([name.upper() for name in airspace.route_names])
    labels = (
        legs.filter(unknown)
        .group_by(period_of("time"), route="label")
        .agg(positions=pl.col("flight_id").n_unique())
    )
    legs = legs.filter(pl.col("radar_first").is_null()).unique(
        ["flight_id", "from_fix", "to_fix"], keep="first", maintain_order=True
    )
    flights = legs.group_by("flight_id", maintain_order=True).agg(
        pl.col("from_latitude", "from_longitude").first(),
        pl.col("to_latitude", "to_longitude").last(),
        first_time=pl.col("time").min(),
        last_time=pl.col("to_time").max(),
        in_band_us=_elapsed_us().filter(_at_levels(airspace)).sum(),
        flight_level=_level(pl.col("from_altitude_ft"))
        .filter(_at_levels(airspace))
        .first()
        .clip(*airspace.flight_levels),
    )
    from_x, from_y, to_x, to_y = (
        flights[f"{end}_{name}"].to_numpy()
        for end in ("from", "to")
        for name in ("longitude", "latitude")
    )
    flights = flights.with_columns(
        period_of("first_time"),
        time="first_time",
        track_deg=pl.Series(GEOD.inv(from_x, from_y, to_x, to_y)[0] % 360).fill_nan(0),
        positions=0,
        positions_in_band=0,
    )
    return {
        "traffic": [flights],
        "entries": [flights.drop_nulls("flight_level")],
        "unknown_routes": [labels],
    }


def _elapsed_us() -> pl.Expr:
    return (pl.col("to_time") - pl.col("from_time")).dt.total_microseconds()


def _level(altitude_ft: pl.Expr) -> pl.Expr:
    return (altitude_ft / 1000 + 0.5).floor().cast(pl.Int64) * 10


def _at_levels(airspace: Airspace) -> pl.Expr:
    ends = (_level(pl.col(f"{end}_altitude_ft")) for end in ("from", "to"))
    return pl.any_horizontal(level.is_between(*airspace.flight_levels) for level in ends)
