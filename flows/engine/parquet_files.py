"""How the stages read and write Parquet."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pyarrow as pa
from pyarrow import parquet

from warehouse.tables import TABLES

_DENSE = ("latitude", "longitude", "along_nm", "cross_nm")


def read(*paths: Path) -> pl.LazyFrame:
    return pl.scan_parquet(list(paths), glob=False, hive_partitioning=False)


def write_tables(folder: Path, tables: dict[str, list[pl.DataFrame]]) -> None:
    def write(name: str) -> None:
        rows = TABLES[name].lazy_frame(tables[name])
        rows.sink_parquet(folder / f"{name}.parquet", compression="lz4")

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, tables))


def write_bulk(rows: pl.DataFrame, path: Path) -> None:
    rows.write_parquet(path, compression="lz4")


def write_positions(rows: pl.DataFrame, path: Path) -> None:
    with positions_writer(path) as write:
        write(rows)


@contextlib.contextmanager
def positions_writer(path: Path) -> Iterator[Callable[[pl.DataFrame], None]]:
    """Twice as fast as `write_bulk`: coordinates do not compress, and have no null to mark.

    A column that has no null in the first batch must have none in the others.
    """
    with contextlib.ExitStack() as stack:
        writers: list[parquet.ParquetWriter] = []

        def write(rows: pl.DataFrame) -> None:
            table = _as_arrow(rows)
            if not writers:
                writer = parquet.ParquetWriter(
                    path,
                    table.schema,
                    compression={n: "none" if n in _DENSE else "lz4" for n in rows.columns},
                    use_dictionary=[n for n, t in rows.schema.items() if t in (pl.String, pl.Enum)],
                    write_statistics=False,
                    write_batch_size=65_536,
                    store_schema=False,
                )
                writers.append(stack.enter_context(writer))
            writers[0].write_table(table)

        yield write


def _as_arrow(rows: pl.DataFrame) -> pa.Table:
    columns = [
        column.to_arrow().cast(pa.dictionary(pa.int32(), pa.string()))
        if column.dtype == pl.Enum
        else column.rechunk().to_arrow(compat_level=pl.CompatLevel.newest())
        for column in rows
    ]
    fields = [
        pa.field(n, c.type, c.null_count > 0) for n, c in zip(rows.columns, columns, strict=True)
    ]
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))
