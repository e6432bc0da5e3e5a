"""Routes from GeoJSON: a line for each route, or a point for each fix of each route."""

import json
from pathlib import Path
from typing import Any

import polars as pl

from ingest.errors import InputError
from ingest.formats.text import decode
from ingest.values.columns import normalised

ROUTE_KEYS = ("route", "airway", "routename", "designator", "name", "ident", "id")
FIX_KEYS = ("fix", "waypoint", "fixname", "name", "ident", "designator", "id")
FIXES_KEYS = ("fixes", "waypoints", "points", "fixnames")
ORDER_KEYS = ("sequence", "seq", "order")
COLUMNS = ("line", "route", "fix", "latitude", "longitude", "sequence")


def is_geojson(path: Path) -> bool:
    with path.open("rb") as file:
        return decode(file.read(1024)).lstrip().startswith("{")


def read_geojson(path: Path) -> pl.DataFrame:
    """Rows as from routes.csv, with the number of the feature as `line`."""
    try:
        data = json.loads(decode(path.read_bytes()))
        features = [
            (
                number,
                feature["geometry"],
                {normalised(k): v for k, v in (feature.get("properties") or {}).items()},
            )
            for number, feature in enumerate(data.get("features", [data]), 1)
        ]
        rows = _from_lines(features) or _from_points(features)
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise InputError(
            f"{path.name}: this is not usable GeoJSON ({error}). Export it again."
        ) from error
    if not rows:
        raise InputError(
            f"{path.name}: there are no routes in it. Give each route as a LineString with a name, "
            "or each fix as a Point with the properties route and fix."
        )
    text = [[None if value is None else str(value) for value in row] for row in rows]
    frame = pl.DataFrame(text, dict.fromkeys(COLUMNS, pl.String), orient="row")
    return frame.with_columns(
        pl.col("line").cast(pl.Int64), text=pl.format("{} {}", "route", "fix")
    )


_Feature = tuple[int, dict[str, Any], dict[str, Any]]


def _from_lines(features: list[_Feature]) -> list[tuple[Any, ...]]:
    """A corner is named by the line's list of fixes, by a point at its place, or by its number."""
    named = {
        _place(g["coordinates"]): _first(p, FIX_KEYS)
        for _, g, p in features
        if g["type"] == "Point"
    }
    rows: list[tuple[Any, ...]] = []
    for number, geometry, properties in features:
        parts: dict[str, Any] = {
            "LineString": [geometry.get("coordinates")],
            "MultiLineString": geometry.get("coordinates"),
        }
        corners = [corner for part in parts.get(geometry["type"]) or [] for corner in part]
        if geometry["type"] == "MultiLineString":
            # A line is cut in two where it crosses the antimeridian.
            corners = [
                c
                for i, c in enumerate(corners)
                if abs(c[0]) != 180 and (not i or c != corners[i - 1])
            ]
        route, fixes = _first(properties, ROUTE_KEYS), _first(properties, FIXES_KEYS) or []
        fixes = fixes.replace(",", " ").split() if isinstance(fixes, str) else fixes
        if corners and fixes and len(fixes) != len(corners):
            raise ValueError(f"{route} has {len(corners)} points and {len(fixes)} fix names")
        for i, corner in enumerate(corners):
            # The segments of a route may be features of their own, which share their ends.
            if not i and rows and rows[-1][1] == route and rows[-1][3:5] == (corner[1], corner[0]):
                continue
            count = sum(row[1] == route for row in rows) + 1
            fix = fixes[i] if fixes else named.get(_place(corner)) or f"{route}-{count}"
            rows.append((number, route, fix, corner[1], corner[0], None))
    return rows


def _from_points(features: list[_Feature]) -> list[tuple[Any, ...]]:
    return [
        (
            n,
            _first(p, ROUTE_KEYS[:3]),
            _first(p, FIX_KEYS),
            g["coordinates"][1],
            g["coordinates"][0],
            _first(p, ORDER_KEYS),
        )
        for n, g, p in features
        if g["type"] == "Point"
    ]


def _first(properties: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return next((properties[key] for key in keys if properties.get(key) is not None), None)


def _place(corner: list[float]) -> tuple[float, float]:
    return round(corner[0], 4), round(corner[1], 4)
