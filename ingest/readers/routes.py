"""The fixes of each route, in order, from a table or from GeoJSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pyproj

from ingest.errors import InputError
from ingest.readers.geojson import is_geojson, read_geojson
from ingest.readers.lists import read_list, refuse_first
from ingest.values import parse
from ingest.values.columns import LATITUDE, LONGITUDE, Field, Layout

ROUTES = Layout(
    route=Field("route airway route_name route_designator ats_route"),
    fix=Field("fix waypoint point fix_name significant_point name"),
    latitude=LATITUDE,
    longitude=LONGITUDE,
    coordinates=Field("coordinates position"),
    sequence=Field("sequence seq order"),
)


@dataclass(frozen=True)
class Route:
    name: str
    fixes: tuple[str, ...]
    latitudes: tuple[float, ...]
    longitudes: tuple[float, ...]


def read_routes(path: Path) -> list[Route]:
    rows = read_geojson(path) if path.is_file() and is_geojson(path) else _read_table(path)
    rows = rows.with_columns(
        pl.col("route", "fix").cast(pl.String).replace("", None),
        latitude=parse.degrees(rows["latitude"], "NS"),
        longitude=parse.degrees(rows["longitude"], "EW"),
    ).with_columns(key=pl.col("route").str.to_uppercase())
    if "sequence" in rows and not (order := parse.numbers(rows["sequence"])).has_nulls():
        rows = rows.with_columns(sequence=order)
        rows = rows.sort(pl.col("line").min().over("key"), "sequence", maintain_order=True)
    latitude, longitude = pl.col("latitude"), pl.col("longitude")
    refuse_first(
        path,
        rows,
        {
            "the route or the fix has no name": pl.any_horizontal(pl.col("route", "fix").is_null()),
            "the latitude is not degrees from -90 to 90": ~(latitude.abs() <= 90).fill_null(False),
            "the longitude is not degrees from -180 to 360": ~longitude.is_between(
                -180, 360
            ).fill_null(False),
            "the route has only this fix, and needs two": pl.len().over("key") == 1,
            "the route already has this fix": ~pl.struct(
                "key", pl.col("fix").str.to_uppercase()
            ).is_first_distinct(),
            "the fix is at the same place as the one before": (
                (latitude.diff() == 0) & (longitude.diff() % 360 == 0)
            ).over("key"),
        },
    )
    return [
        Route(part["route"][0], *(tuple(part[name]) for name in ("fix", "latitude", "longitude")))
        for part in rows.partition_by("key", maintain_order=True)
    ]


def fix_distances(routes: Sequence[Route]) -> pl.DataFrame:
    """Each fix and its `along_nm`. `fix`, and the `key` of its `route`, are upper case."""
    geod, rows = pyproj.Geod(ellps="WGS84"), []
    for route in routes:
        along_nm = (
            np.append(0, np.cumsum(geod.line_lengths(route.longitudes, route.latitudes))) / 1852
        )
        places = zip(route.fixes, along_nm, route.latitudes, route.longitudes, strict=True)
        rows += [(route.name, route.name.upper(), fix.upper(), *place) for fix, *place in places]
    schema = dict.fromkeys(["route", "key", "fix"], pl.String) | dict.fromkeys(
        ["along_nm", "latitude", "longitude"], pl.Float64
    )
    return pl.DataFrame(rows, schema, orient="row")


def _read_table(path: Path) -> pl.DataFrame:
    rows, _ = read_list(path, ROUTES, optional=("latitude", "longitude", "coordinates", "sequence"))
    if "latitude" not in rows or "longitude" not in rows:
        if "coordinates" not in rows:
            raise InputError(
                f"{path.name}: no column for {'longitude' if 'latitude' in rows else 'latitude'}. "
                "The header must have route, fix, latitude, longitude."
            )
        latitude, longitude = parse.coordinate_pair(rows["coordinates"])
        rows = rows.with_columns(latitude=latitude, longitude=longitude)
    # Where a route's name is in merged cells, only its first row has it.
    route = pl.col("route").cast(pl.String).replace("", None)
    named_once = rows.select(route.drop_nulls().is_unique().all()).item()
    return rows.with_columns(route.fill_null(strategy="forward")) if named_once else rows
