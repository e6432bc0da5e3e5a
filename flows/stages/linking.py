"""The pieces of all days, joined into flights."""

import datetime as dt
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from pydantic import BaseModel, TypeAdapter

from estimators.arrays import gathered, ranges
from estimators.routes.sample_legs import link_legs
from estimators.tracks.flights import DESCRIPTION, cut_into_pieces, flights_of, link_pieces
from flows.engine.packed_files import read_runs
from flows.engine.parquet_files import read, write_tables
from flows.stages.context import Job, RunContext, key_of
from flows.stages.merging import POSITIONS_FILE
from ingest.readers.positions import SCHEMA
from ingest.readers.traffic_samples import LEGS
from warehouse.manifest import Span
from warehouse.store import Store

# Where each piece is stored, and when it was flown.
_PLACE = ("day", "first_row", "positions", "first_time", "last_time")


@dataclass(frozen=True)
class LinkJob(Job):
    days: list[str]
    gap_minutes: float


class Cohort(BaseModel):
    """The flights that begin on one day."""

    day: dt.date
    # The days that hold their positions.
    days: list[dt.date]
    span: Span
    # Changes whenever their pieces are joined differently.
    digest: str


_COHORTS = TypeAdapter(list[Cohort])


@dataclass(frozen=True)
class Flights:
    folder: str
    cohorts: list[Cohort]
    # The folder of each day's positions.
    days: dict[dt.date, str]


def build_flights(run: RunContext, days: dict[dt.date, str]) -> Flights:
    folder = run.folder("flights", [key_of(day) for day in days.values()])
    job = LinkJob(run.store, folder, list(days.values()), run.config.flight_gap_minutes)
    run.fill("Building flights", link_flights, [job])
    cohorts = _COHORTS.validate_json((run.store.path(folder) / "cohorts.json").read_bytes())
    return Flights(folder, cohorts, days)


def link_flights(job: LinkJob) -> None:
    """The pieces of all days joined into flights, and the sampled legs matched to them."""

    def of_all_days(name: str, nothing: pl.DataFrame) -> pl.DataFrame:
        files = [job.store.path(day) / f"{name}.parquet" for day in job.days]
        return read(*files).collect() if files else nothing

    no_pieces = cut_into_pieces(SCHEMA.to_frame(), dt.date.min, gap_minutes=job.gap_minutes).pieces
    no_pieces = no_pieces.with_columns(first_row="positions")
    pieces = link_pieces(of_all_days("pieces", no_pieces), gap_minutes=job.gap_minutes)
    seen = flights_of(pieces)
    legs, only_sampled = link_legs(of_all_days("legs", LEGS.to_frame()), seen)
    pieces, legs = pieces.sort("start_day", "piece"), legs.sort("start_day", maintain_order=True)
    # A sampled flight belongs to the day and the month of its entry.
    parts = pl.concat(
        [
            pieces.select("start_day", "day", "first_time", "last_time", "flight_id", "piece"),
            legs.select(
                "start_day",
                "flight_id",
                "radar_last",
                day=pl.col("time").dt.date(),
                first_time="time",
                last_time="to_time",
            ),
        ],
        how="diagonal",
    )
    cohorts = [
        Cohort(
            day=rows["start_day"][0],
            days=rows["day"].unique().sort().to_list(),
            span=rows.select(pl.col("first_time").min(), pl.col("last_time").max()).row(0),
            digest=hashlib.sha256(rows.write_csv().encode()).hexdigest(),
        )
        for rows in parts.sort("start_day", maintain_order=True).partition_by("start_day")
    ]
    with job.store.building(job.folder) as folder:
        kept = pieces.select("start_day", "piece", "flight_id", *DESCRIPTION, *_PLACE)
        kept.write_parquet(folder / "pieces.parquet", row_group_size=20_000)
        legs.write_parquet(folder / "legs.parquet", row_group_size=20_000)
        write_tables(folder, {"flights": [seen, only_sampled]})
        (folder / "cohorts.json").write_bytes(_COHORTS.dump_json(cohorts))


def positions_of(
    store: Store, days: Mapping[dt.date, str], pieces: pl.DataFrame, names: Sequence[str]
) -> pl.DataFrame:
    """With `flight`, which counts through the sorted flight ids, and in its order."""
    pieces = pieces.sort("flight_id", "piece")
    first, sizes = pieces["first_row"].to_numpy().copy(), pieces["positions"].to_numpy()
    parts = [SCHEMA.to_frame().select(names)]
    for day, folder in days.items():
        if len(own := np.flatnonzero(pieces["day"] == day)):
            path, before = store.path(folder) / POSITIONS_FILE, sum(map(len, parts))
            rows, start = read_runs(path, names, first[own], first[own] + sizes[own] - 1)
            parts.append(rows)
            first[own] = before + start
    order, _ = ranges(first, first + sizes - 1)
    flight = np.repeat(pieces["flight_id"].rle_id().to_numpy().astype(np.int64), sizes)
    return gathered(pl.concat(parts, how="diagonal"), order).with_columns(flight=flight)
