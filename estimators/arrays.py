"""Array types, and operations on rows that are sorted into groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
# A table as arrays, for the many small ones that would each cost more as a frame.
Columns = dict[str, NDArray[Any]]

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
HOUR_US = 60 * MINUTE_US


def group_edges(*keys: NDArray[np.generic]) -> tuple[Ints, Ints]:
    """The first and the last index of each run of rows with equal keys."""
    count = len(keys[0])
    starts = np.zeros(count, dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    first = np.flatnonzero(starts)
    return first, np.append(first[1:], count)[: len(first)] - 1


def ranges(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every index from each first to its last, and the number of the range that it is in."""
    sizes = last - first + 1
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return np.arange(len(owner)) + np.repeat(first - (np.cumsum(sizes) - sizes), sizes), owner


def roots(parent: Ints) -> Ints:
    """Where each chain of parents ends."""
    while (parent != parent[parent]).any():
        parent = parent[parent]
    return parent


def gathered(rows: pl.DataFrame, at: Ints) -> pl.DataFrame:
    """As `rows[at]`, which is several times slower."""

    def taken(column: pl.Series) -> pl.Series:
        if column.null_count() == len(column):
            return column.clear(len(at))
        if column.has_nulls() or not (column.dtype.is_numeric() or column.dtype == pl.Datetime):
            return column.rechunk()[at]
        return pl.Series(column.name, column.to_physical().to_numpy()[at]).cast(column.dtype)

    return pl.DataFrame([taken(column) for column in rows])


def chosen(columns: Columns, rows: Flags) -> Columns:
    return columns if rows.all() else {name: values[rows] for name, values in columns.items()}


def stacked(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def medians(ordered: Floats, first: Ints, last: Ints) -> Floats:
    """Of groups whose values are each in order."""
    return np.asarray((ordered[(first + last) // 2] + ordered[(first + last + 1) // 2]) / 2)
