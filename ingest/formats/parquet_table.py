"""Parquet files."""

import functools
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from ingest.errors import InputError
from ingest.formats.limits import check_columns
from ingest.formats.tables import Rows, joined

BATCH_ROWS = 250_000
_DAMAGE = (pa.ArrowException, pl.exceptions.PolarsError, OSError, ValueError)


class ParquetTable:
    def __init__(self, path: Path, name: str) -> None:
        self.name, self._path = name, path
        try:
            with path.open("rb") as file:
                self.header = list(pq.read_schema(file).names)
        except _DAMAGE as error:
            raise self._damaged() from error
        check_columns(name, len(self.header))

    def batches(
        self, columns: Mapping[str, int], last_needed: int = 0, numeric: Collection[str] = ()
    ) -> Iterator[Rows]:
        wanted = list(dict.fromkeys(self.header[index] for index in columns.values()))
        first = 1
        try:
            with self._path.open("rb") as raw, pq.ParquetFile(raw, pre_buffer=False) as file:
                for batch in file.iter_batches(BATCH_ROWS, columns=wanted):
                    stored = pl.DataFrame(batch)
                    cells = pl.DataFrame(
                        {n: _plain(stored[self.header[i]]) for n, i in columns.items()}
                    )
                    lines = pl.int_range(first, first + cells.height)
                    frame = cells.with_columns(line=lines, fault=pl.lit(None, pl.String))
                    yield Rows(frame, functools.partial(joined, cells))
                    first += cells.height
        except _DAMAGE as error:
            raise self._damaged() from error

    def form(self) -> str:
        return "Parquet"

    def notes(self) -> list[str]:
        return []

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.name}: the Parquet file is damaged, cut short or has nested columns. "
            "Export it again as a flat table."
        )


def _plain(column: pl.Series) -> pl.Series:
    """Numbers and instants as they are, anything else as text."""
    if column.dtype.is_numeric() or column.dtype == pl.Datetime:
        return column
    return column.cast(pl.String).str.strip_chars()
