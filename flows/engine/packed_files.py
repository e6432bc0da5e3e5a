"""Parquet files of positions, in about a tenth of their CSV, and with no loss.

A column whose numbers all have a few decimal places is stored as a decimal, and each value as its
step from the one before. One that mostly repeats itself is only compressed. Both need the rows to
come track by track.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
from pyarrow import parquet

from estimators.arrays import Floats, Ints, ranges
from estimators.codes import codes
from estimators.compiled import kernel

MAX_PLACES = 10
# A query for some hours reads only the groups that have them.
GROUP_ROWS = 65_536
_TRIAL_ROWS = 256


def write_packed(rows: pl.DataFrame, path: Path, order: Ints | None = None) -> None:
    _write(rows, path, np.arange(rows.height) if order is None else order, {})


def write_by_aircraft(rows: pl.DataFrame, path: Path, identities: Sequence[str]) -> None:
    """In the order of the fullest of the identities, and else as they came."""
    name = max((name for name in identities if name in rows), key=lambda name: rows[name].count())
    coded = _coded(rows[name])
    # Sixteen bits sort in linear time. Aircraft that share them only pack less well.
    order = np.argsort(coded.indices.fill_null(-1).to_numpy().astype(np.uint16), kind="stable")
    _write(rows, path, order, {name: coded.take(order)})


def _write(rows: pl.DataFrame, path: Path, order: Ints, ready: dict[str, pa.Array]) -> None:
    columns = {c.name: ready[c.name] if c.name in ready else _packed(c, order) for c in rows}
    fields = [pa.field(name, own.type, own.null_count > 0) for name, own in columns.items()]
    names = [field.name for field in fields if pa.types.is_dictionary(field.type)]
    parquet.write_table(
        pa.Table.from_arrays(list(columns.values()), schema=pa.schema(fields)),
        path,
        row_group_size=GROUP_ROWS,
        use_dictionary=names,
        column_encoding={f.name: "DELTA_BINARY_PACKED" for f in fields if _is_stepped(f.type)},
        compression={f.name: "none" if pa.types.is_decimal(f.type) else "lz4" for f in fields},
        write_statistics=["time"],
        write_batch_size=GROUP_ROWS,
        store_decimal_as_integer=True,
        store_schema=False,
    )


def _is_stepped(kind: pa.DataType) -> bool:
    return bool(pa.types.is_decimal(kind) or pa.types.is_timestamp(kind))


def _packed(column: pl.Series, order: Ints) -> pa.Array:
    if column.dtype in (pl.String, pl.Enum):
        return _coded(column).take(order)
    if column.dtype == pl.Float64 and (found := _as_decimal(column.fill_null(0).to_numpy(), order)):
        kind, whole = found
        given = column.is_not_null()[order].to_arrow().buffers()[1] if column.has_nulls() else None
        return pa.Array.from_buffers(kind, len(whole), [given, pa.py_buffer(whole)])
    return column.rechunk().to_arrow().take(order)


def _coded(column: pl.Series) -> pa.DictionaryArray:
    if isinstance(column.dtype, pl.Enum):
        number, names = column.to_physical().to_numpy(), column.dtype.categories
    else:
        number, names = codes(column)
    missing = column.is_null().to_numpy() if column.has_nulls() else None
    indices = pa.array(number.astype(np.int32), mask=missing)
    return pa.DictionaryArray.from_arrays(
        indices, names.fill_null("").to_arrow().cast(pa.string()), safe=False
    )


def _as_decimal(values: Floats, order: Ints) -> tuple[pa.DataType, np.ndarray] | None:
    """The least type that gives back these very numbers, and its integers, if that is of use."""
    every = len(order) // _TRIAL_ROWS + 1
    trial, following = order[:-1:every], order[1::every]
    if 2 * (values[trial] == values[following]).sum() >= len(trial):
        return None
    for places in range(MAX_PLACES + 1):
        if _scaled(values, trial, 10.0**places)[1] < np.inf:
            whole, largest = _scaled(values, order, 10.0**places)
            if largest < 1e9 and places <= 9:
                return pa.decimal32(9, places), whole.astype(np.int32)
            # A float holds every whole number up to here.
            if largest < 1e15:
                return pa.decimal64(18, places), whole
    return None


@kernel
def _scaled(values: Floats, order: Ints, scale: float) -> tuple[Ints, float]:
    """As whole numbers, and the largest of those. That is infinite if any value would change."""
    whole, largest = np.empty(len(order), np.int64), 0.0
    for place in range(len(order)):
        value = values[order[place]]
        rounded = np.rint(value * scale)
        if rounded / scale != value:
            return whole, np.inf
        whole[place], largest = rounded, max(largest, abs(rounded))
    return whole, largest


def read_packed(path: Path, names: Sequence[str]) -> pl.DataFrame:
    """Those of the columns that the file has. It need not be a packed one."""
    with parquet.ParquetFile(path) as file:
        kinds = {field.name: field.type for field in file.schema_arrow if field.name in names}
        decimals = [name for name, kind in kinds.items() if pa.types.is_decimal(kind)]
        # Each library is several times as quick as the other at its share.
        table = file.read(decimals, use_threads=False)
    rest = pl.read_parquet(path, columns=[n for n in kinds if n not in decimals], glob=False)
    return rest.hstack([_unpacked(table[name]).alias(name) for name in decimals])


def read_runs(
    path: Path, names: Sequence[str], first: Ints, last: Ints
) -> tuple[pl.DataFrame, Ints]:
    """The groups of rows that hold these runs, and where each run begins among them."""
    groups = np.unique(ranges(first // GROUP_ROWS, last // GROUP_ROWS)[0])
    with parquet.ParquetFile(path) as file:
        stored = [name for name in names if name in file.schema.names]
        table = file.read_row_groups(groups.tolist(), stored, use_threads=False)
    start = np.searchsorted(groups, first // GROUP_ROWS) * GROUP_ROWS + first % GROUP_ROWS
    return pl.DataFrame({name: _unpacked(table[name]) for name in stored}), start


def _unpacked(column: pa.ChunkedArray) -> pl.Series:
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_decimal128(array.type):
        given, words = array.buffers()
        low_words = np.frombuffer(words, np.int64, 2 * len(array))[::2]
        values = pa.py_buffer(low_words / 10.0**array.type.scale)
        array = pa.Array.from_buffers(pa.float64(), len(array), [given, values])
    return pl.Series(array)
