"""Length, wingspan and height by ICAO type designator."""

from pathlib import Path

import polars as pl

from ingest.readers.lists import read_list, refuse_first
from ingest.values import parse
from ingest.values.columns import METRES_OR_FEET, Field, Layout

BUILT_IN = Path(__file__).with_name("aircraft.csv")
USER_FILE = "aircraft.csv"
SIZES = ("length", "wingspan", "height")
AIRCRAFT = Layout(
    aircraft_type=Field("aircraft_type type typecode"),
    **{size: Field(size, METRES_OR_FEET) for size in SIZES},
)
MAX_SIZE_M = {"length": 100, "wingspan": 120, "height": 30}


def read_aircraft(workspace: Path, name: str | None) -> pl.DataFrame:
    """The built-in sizes in NM, extended and overridden by the workspace's own file."""
    own = workspace / (name or USER_FILE)
    tables = [_read(path) for path in (BUILT_IN, own) if path.exists() or name]
    return pl.concat(tables).unique("aircraft_type", keep="last").sort("aircraft_type")


def _read(path: Path) -> pl.DataFrame:
    rows, columns = read_list(path, AIRCRAFT)
    comma = parse.uses_decimal_comma(*(rows[size] for size in SIZES))
    rows = rows.with_columns(
        parse.names(rows["aircraft_type"]),
        *(
            parse.numbers(rows[size], decimal_comma=comma).alias(size)
            * (0.3048 if columns[size].unit == "ft" else 1.0)
            for size in SIZES
        ),
    )
    faults = {
        "the type is missing": pl.col("aircraft_type").is_null(),
        "the type is listed twice": ~pl.col("aircraft_type").is_first_distinct(),
    }
    for size, most_m in MAX_SIZE_M.items():
        plausible = pl.col(size).is_between(1, most_m).fill_null(False)
        faults[f"the {size} is not 1 to {most_m} m (call a column in feet {size}_ft)"] = ~plausible
    refuse_first(path, rows, faults)
    return rows.select("aircraft_type", (pl.col(*SIZES) / 1852).name.suffix("_nm"))
