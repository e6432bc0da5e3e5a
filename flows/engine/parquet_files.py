"""How the stages read and write Parquet."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl

from warehouse.tables import TABLES


def read(*paths: Path) -> pl.LazyFrame:
    return pl.scan_parquet(list(paths), glob=False, hive_partitioning=False)


def read_delivered(path: Path) -> pl.LazyFrame:
    """With floats for the decimals of a packed file."""
    return read(path).cast({pl.selectors.decimal(): pl.Float64})


def write_tables(folder: Path, tables: dict[str, list[pl.DataFrame]]) -> None:
    def write(name: str) -> None:
        rows = TABLES[name].lazy_frame(tables[name])
        rows.sink_parquet(folder / f"{name}.parquet", compression="lz4")

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, tables))


def write_bulk(rows: pl.DataFrame, path: Path) -> None:
    rows.write_parquet(path, compression="lz4")
