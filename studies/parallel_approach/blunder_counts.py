"""Counts of collisions from a user's own simulator of parallel approaches."""

from collections.abc import Collection, Mapping
from pathlib import Path

import polars as pl

from ingest.readers.lists import read_list, refuse_first
from ingest.values import parse
from ingest.values.columns import Field, Layout
from studies.parallel_approach.settings import ELEVATION_FT, SPACING_FT

COUNTS = Layout(
    operation=Field("operation"),
    path=Field("path"),
    spacing_ft=Field("spacing_ft rcls_ft"),
    elevation_ft=Field("elevation_ft"),
    angle_deg=Field("angle_deg angle"),
    profile=Field("profile"),
    pairs=Field("pairs"),
    tcvs=Field("tcvs collisions"),
)
_OPTIONAL = ("operation", "path", "spacing_ft", "elevation_ft")
_WORDS = ("operation", "path", "profile")


def read_counts(
    path: Path,
    operation: str,
    *,
    paths: Mapping[str, Collection[str]],
    angles_deg: Collection[int],
    profiles: Collection[str],
) -> tuple[pl.DataFrame, int]:
    """The rows of one operation, and how many the file has in all.

    `paths` are those of every operation. The rows have spacing_ft and elevation_ft only if the
    file does.
    """
    one_path = len(paths[operation]) == 1
    rows, columns = read_list(path, COUNTS, [n for n in _OPTIONAL if one_path or n != "path"])
    rows = rows.with_columns(**{name: _parsed(name, rows[name]) for name in columns})
    implied = {"operation": operation, "path": next(iter(paths[operation]))}
    rows = rows.with_columns(**{n: pl.lit(word) for n, word in implied.items() if n not in columns})
    refuse_first(path, rows, _none_of("operation", paths))
    in_file, rows = rows.height, rows.filter(pl.col("operation") == operation)

    pairs, tcvs = pl.col("pairs"), pl.col("tcvs")
    limits_ft = {"spacing_ft": SPACING_FT, "elevation_ft": ELEVATION_FT}
    site = [name for name in limits_ft if name in columns]
    key = [*site, "path", "angle_deg", "profile"]
    faults = {
        **_none_of("path", paths[operation]),
        **_none_of("angle_deg", [float(angle) for angle in angles_deg]),
        **_none_of("profile", profiles),
        **{
            f"{name} is not from {least:,} to {most:,}, with no point between thousands": _fails(
                pl.col(name).is_between(least, most)
            )
            for name, (least, most) in limits_ft.items()
            if name in site
        },
        "pairs is not a whole number from 1 to 1e12, without a point": _fails(
            pairs.is_between(1, 1e12) & (pairs % 1 == 0)
        ),
        "tcvs is not a whole number from 0 to pairs, without a point": _fails(
            tcvs.is_between(0, pairs) & (tcvs % 1 == 0)
        ),
        f"an earlier row has the same {', '.join(key)}": ~pl.struct(key).is_first_distinct(),
    }
    refuse_first(path, rows, faults)
    whole = dict.fromkeys(("angle_deg", "pairs", "tcvs"), pl.Int64)
    return rows.select(*key, "pairs", "tcvs").cast(pl.Schema(whole)), in_file


def _parsed(name: str, column: pl.Series) -> pl.Series:
    if name in _WORDS:
        return parse.names(column).str.to_lowercase()
    if column.dtype == pl.String and name != "angle_deg":
        # 19.000 may be nineteen thousand, and to read it as 19 would hide nearly all the risk.
        column = column.set(column.str.contains(r"^[1-9]\d{0,2}\.\d{3}$").fill_null(False), None)
    return parse.numbers(column)


def _none_of(name: str, known: Collection[str] | Collection[float]) -> dict[str, pl.Expr]:
    words = " or ".join(word if isinstance(word, str) else f"{word:g}" for word in known)
    return {f"{name} is not {words}": _fails(pl.col(name).is_in(list(known)))}


def _fails(test: pl.Expr) -> pl.Expr:
    return ~test.fill_null(False)
