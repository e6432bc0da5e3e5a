"""Whole flights to the small tables that a month's assessment needs, and to their deviations."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from estimators.arrays import Columns, Flags, Ints, chosen, gathered, group_edges, ranges, stacked
from estimators.routes.cross_sections import cross_sections
from estimators.routes.departures import DEPARTURES, PIECES, follow_departures
from estimators.routes.deviations import LaneRows
from estimators.routes.double_counts import nearer_to_other, second_views
from estimators.routes.gate_crossings import gate_crossings
from estimators.routes.level_runs import level_runs
from estimators.routes.matching import Around, Matched, around_route, match_corridor
from estimators.routes.sample_legs import add_sampled
from estimators.routes.steps import steps
from estimators.routes.stretches import Airspace, Lane, Stretch
from estimators.tracks.geodesy import centreline
from estimators.tracks.times import instants, period_of
from estimators.tracks.traffic_counts import take_census
from estimators.tracks.trajectories import NO_LABEL, Tracks
from ingest.readers.routes import Route

Tables = dict[str, pl.DataFrame]
# Each batch has 2^22 numbers for its passages, below those of the sampled flights.
BATCH_ROWS, MAX_BATCHES = 500_000, 256
# The deviations are published to 2 mm. The fits take them as they were measured.
DECIMALS_NM = 6
_NO_ROUTE = Route("", ("", ""), (0, 1), (0, 0))


def measure(
    positions: pl.DataFrame,
    legs: pl.DataFrame,
    flights: pl.DataFrame,
    airspace: Airspace,
    *,
    first_passage: int = 0,
    keep_deviations: Callable[[pl.DataFrame], None] = lambda rows: None,
) -> Tables:
    """`positions` is sorted by `flight`, which counts through `flights`, and by time.

    Passages are numbered from `first_passage`, to keep those of different days apart. The
    deviations are too many to return, and go to `keep_deviations` in batches.
    """
    batches: list[Tables] = []
    for number, (rows, own) in enumerate(_batches(positions, flights)):
        batches.append(_measure_batch(rows, own, airspace, first_passage + (number << 22)))
        keep_deviations(batches[-1].pop("deviations"))
    tables = {name: pl.concat(batch[name] for batch in batches) for name in batches[0]}
    tables["unplaced"] = pl.DataFrame(
        schema=dict.fromkeys(["period", "route", "flight_id"], pl.String)
    )
    if legs.height:
        add_sampled(tables, legs, airspace, first_passage)
    return tables


def batch_key(flights: pl.DataFrame) -> str | None:
    """An identity that all flights have. Two that differ in it are never taken for one aircraft."""
    return next((name for name in ("icao24", "callsign") if not flights[name].has_nulls()), None)


def _batches(
    positions: pl.DataFrame, flights: pl.DataFrame
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """A large day in parts. Tracks that could be two views of one aircraft stay together."""
    first, last = group_edges(positions["flight"].to_numpy())
    tracked, count = flights.head(len(first)), min(positions.height // BATCH_ROWS, MAX_BATCHES)
    name = batch_key(tracked)
    if count < 2 or name is None:
        yield positions, flights
        return
    batch = tracked[name].rank("dense").to_numpy() % count
    for own in (np.flatnonzero(batch == number) for number in np.unique(batch)):
        rows, flight = ranges(first[own], last[own])
        yield gathered(positions, rows).with_columns(flight=flight), tracked[own]


def _measure_batch(
    positions: pl.DataFrame, flights: pl.DataFrame, airspace: Airspace, first_passage: int
) -> Tables:
    tracks = Tracks.of(
        positions, flights["flight_id"], airspace.flight_levels, airspace.route_names
    )
    measurer = _Measurer(tracks, flights, airspace, first_passage)
    for stretch in airspace.stretches:
        measurer.add(stretch)
    if not airspace.stretches:
        # With no route to assess, the tables are empty, and a stand-in gives them their columns.
        nowhere = replace(airspace, route_names=(_NO_ROUTE.name,))
        none = Tracks.of(
            positions.clear(), flights["flight_id"], nowhere.flight_levels, nowhere.route_names
        )
        measurer = _Measurer(none, flights, nowhere, first_passage)
        measurer.add(Stretch("", _NO_ROUTE.fixes, (Lane(_NO_ROUTE, 1, 0, 60, (0, 60)),)))
    labelled = (
        np.flatnonzero(positions["route"].is_not_null())
        if positions["route"].count()
        else np.arange(0)
    )
    unknown_routes = (
        positions[["time", "route"]][labelled[tracks.label[labelled] == NO_LABEL]]
        .group_by(pl.col("time").dt.date(), "route")
        .agg(positions=pl.len())
        .select(period_of("time"), "route", "positions")
    )
    return measurer.tables() | take_census(tracks) | {"unknown_routes": unknown_routes}


@dataclass(frozen=True)
class _Measured:
    """One lane, which several assessments may share."""

    matched: Matched
    rows: LaneRows
    numbered: dict[str, Columns]
    twins: Columns


class _Measurer:
    def __init__(
        self, tracks: Tracks, flights: pl.DataFrame, airspace: Airspace, first_passage: int
    ) -> None:
        self._flights = flights
        self.tracks, self._airspace, self._next_passage = tracks, airspace, first_passage
        self._reach_nm: dict[str, float] = {}
        lanes = (lane for stretch in airspace.stretches for lane in stretch.lanes)
        for lane in sorted(lanes, key=lambda lane: lane.corridor_nm):
            self._reach_nm[lane.route.name] = lane.corridor_nm
        self._around: dict[str, Around] = {}
        self._matched: dict[tuple[str, float], Matched] = {}
        self._measured: dict[Lane, _Measured] = {}
        # The rows of each table, lane by lane, and the assessment and the route of each lane.
        self._parts: defaultdict[str, dict[int, Columns]] = defaultdict(dict)
        self._names: list[tuple[str, str]] = []
        self._gates: list[str] = []
        self._on_route: dict[tuple[str, float], Flags] = {}

    def add(self, stretch: Stretch) -> None:
        lanes = [self._measure(lane) for lane in stretch.lanes]
        for side, (lane, own) in enumerate(zip(stretch.lanes, lanes, strict=True)):
            kept = np.ones(len(own.matched.first), dtype=bool)
            kept[own.twins["passage"]] = False
            if stretch.least_distance_nm and lane.corridor_nm > stretch.least_distance_nm / 2:
                for other in set(range(len(lanes))) - {side}:
                    both = (lanes[n].numbered["passages"] for n in (side, other))
                    kept[nearer_to_other(next(both), next(both), yields=side > other)] = False
            key = (lane.route.name, lane.corridor_nm)
            self._on_route[key] = kept | self._on_route.get(key, False)
            tables = {"twins": own.twins}
            between_gates = {"checkpoints": self._checkpoints(stretch, lane, own)}
            between_gates["cross_sections"] = cross_sections(own.matched, lane)
            between_gates["steps"] = steps(self.tracks, own.matched, lane, stretch.step_minutes)
            for name, columns in (own.numbered | between_gates).items():
                columns = chosen(columns, kept[columns["passage"]])
                tables[name] = columns | {"passage": columns["passage"] + self._next_passage}
            tables["crossings"]["gate"] = tables["crossings"]["gate"] + len(self._gates)
            tables |= {"filters": own.rows.filters(kept), "profiles": own.rows.profile(kept)}
            for name, columns in tables.items():
                self._parts[name][len(self._names)] = columns
            self._names.append((stretch.assessment, lane.route.name))
            self._next_passage += len(kept)
        self._gates += stretch.gates
        if stretch.followed_nm:
            self._follow(stretch, [own.matched for own in lanes])

    def _checkpoints(self, stretch: Stretch, lane: Lane, own: _Measured) -> Columns:
        if not stretch.checkpoint_nm:
            return {name: values[:0] for name, values in own.numbered["crossings"].items()}
        return gate_crossings(
            self.tracks, own.matched, replace(lane, gate_nm=stretch.checkpoint_nm)
        )

    def _follow(self, stretch: Stretch, matched: list[Matched]) -> None:
        found = follow_departures(self.tracks, stretch, matched)
        for lane, tables in enumerate(found, len(self._names) - len(stretch.lanes)):
            for name, columns in zip(("departures", "departure_pieces"), tables, strict=True):
                numbered = {"departure": columns["departure"] + self._next_passage}
                self._parts[name][lane] = columns | numbered
        self._next_passage += (
            max((own["departure"].max(initial=-1) for own, _ in found), default=-1) + 1
        )

    def tables(self) -> Tables:
        starts = instants(self.tracks.time_us[self.tracks.first_row])
        flight_id = pl.lit(self.tracks.flight_ids).gather("flight").alias("flight_id")
        direction = pl.when("forward").then(pl.lit("forward")).otherwise(pl.lit("reverse"))
        named = [flight_id, direction.alias("direction")]
        return {
            "passages": self._table("passages")
            .with_columns(period_of("first_time"), pl.col("max_nm").fill_nan(None), *named)
            .drop("flight", "forward"),
            "crossings": self._table("crossings")
            .filter(pl.col("flight_level").is_between(*self._airspace.flight_levels))
            .with_columns(gate=pl.lit(pl.Series(self._gates)).gather("gate"))
            .unique(
                ["assessment", "route", "flight", "gate", "time"], keep="first", maintain_order=True
            )
            .with_columns(
                period_of("time"), *named, sampled=False, estimate=pl.lit(None, pl.Datetime("us"))
            )
            .drop("flight", "forward"),
            "checkpoints": self._table("checkpoints")
            .filter(pl.col("flight_level").is_between(*self._airspace.flight_levels))
            .select(
                *("assessment", "passage", "time", "flight_level", "speed_kt"),
                *(period_of("time"), *named, pl.col("gate").alias("checkpoint")),
            ),
            "cross_sections": self._table("cross_sections").drop("route"),
            "steps": self._table("steps").drop("route"),
            "level_runs": self._table("level_runs")
            .with_columns(flight_id, sampled=False)
            .drop("flight"),
            "departures": self._followed("departures", DEPARTURES)
            .with_columns(period_of("time"), flight_id)
            .drop("flight"),
            "departure_pieces": self._followed("departure_pieces", PIECES).with_columns(
                pl.col("held_nm").fill_nan(None)
            ),
            "histograms": pl.DataFrame(stacked([*self._parts["histograms"].values()])),
            # All of it goes to the month in which these flights begin.
            "profiles": self._table("profiles").with_columns(
                period=pl.lit(starts.head(1).dt.to_string("%Y-%m").min(), pl.String)
            ),
            "twins": self._table("twins")
            .with_columns(time=pl.lit(starts).gather("flight"))
            .select(period_of("time"), flight_id),
            "filters": self._table("filters")
            .group_by(pl.col("time").dt.date(), "assessment", "route", "step")
            .agg(pl.col("positions").sum(), flights=(pl.col("positions") > 0).sum())
            .with_columns(period_of("time"))
            .drop("time"),
            "deviations": self._deviations(),
        }

    def _measure(self, lane: Lane) -> _Measured:
        route, key = lane.route.name, (lane.route.name, lane.corridor_nm)
        if route not in self._around:
            self._around[route] = around_route(
                self.tracks,
                centreline(lane.route),
                label=self._airspace.route_names.index(route),
                reach_nm=self._reach_nm.get(route, lane.corridor_nm),
            )
        if key not in self._matched:
            self._matched[key] = match_corridor(self._around[route], lane.corridor_nm)
        if lane not in self._measured:
            m = self._matched[key]
            rows, crossings = LaneRows(self.tracks, m, lane), gate_crossings(self.tracks, m, lane)
            numbered = {"passages": rows.passages(), "histograms": rows.histograms()}
            numbered["level_runs"] = level_runs(self.tracks, m, lane)
            twins = second_views(crossings, self._flights)
            self._measured[lane] = _Measured(m, rows, numbered | {"crossings": crossings}, twins)
        return self._measured[lane]

    def _table(self, name: str) -> pl.DataFrame:
        parts = self._parts[name]
        lanes = np.repeat([*parts], [len(next(iter(part.values()))) for part in parts.values()])
        assessments, routes = (pl.Series(own)[lanes] for own in zip(*self._names, strict=True))
        return pl.DataFrame(
            stacked([*parts.values()]) | {"assessment": assessments, "route": routes}
        )

    def _followed(self, name: str, schema: pl.Schema) -> pl.DataFrame:
        nothing = pl.Schema(schema | {"assessment": pl.String()}).to_frame()
        return self._table(name)[nothing.columns] if self._parts[name] else nothing

    def _deviations(self) -> pl.DataFrame:
        """Each position that any assessment takes to be on a route, once for that route."""
        tracks, names = self.tracks, self._airspace.route_names
        parts: list[Columns] = []
        seen: dict[str, Ints] = {}
        for (route, corridor_nm), kept in self._on_route.items():
            m = self._matched[route, corridor_nm]
            on_route = np.append(kept, False)[m.passage] & m.in_band & m.inside
            at = np.flatnonzero(on_route & ~m.labelled_elsewhere)
            if route in seen:
                at = at[~np.isin(m.rows[at], seen[route], kind="table")]
            rows = m.rows[at]
            seen[route] = np.append(seen[route], rows) if route in seen else rows
            parts.append(
                {
                    "row": rows,
                    "route": np.full(len(at), names.index(route), dtype=np.uint32),
                    "along_nm": m.along_nm[at].round(DECIMALS_NM),
                    "cross_nm": (m.cross_nm[at] * m.direction[m.passage[at]]).round(DECIMALS_NM),
                    "in_turn": m.in_turn[at],
                }
            )
        columns = stacked(parts)
        rows = columns.pop("row")
        return pl.DataFrame(columns).with_columns(
            route=_coded(pl.Series(names), columns["route"]),
            flight_id=_coded(tracks.flight_ids, tracks.flight[rows]),
            time=instants(tracks.time_us[rows]),
            latitude=tracks.latitude[rows],
            longitude=tracks.longitude[rows],
            altitude_ft=tracks.altitude_ft[rows],
        )


def _coded(names: pl.Series, numbers: Ints) -> pl.Series:
    """As an Enum, which is written to Parquet without hashing each row."""
    return names.cast(pl.Enum(names)).gather(numbers)
