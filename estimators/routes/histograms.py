"""The deviations of each passage of one day, binned, in as little memory as they take."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from estimators.arrays import Ints, group_edges, ranges


@dataclass(frozen=True)
class Histograms:
    # One value for each passage: its number, and its first and last row.
    passages: Ints
    first: Ints
    last: Ints
    # One value for each row.
    bins: NDArray[np.int16]
    seconds: NDArray[np.float32]
    moments: NDArray[np.float32]

    @classmethod
    def of(cls, rows: pl.DataFrame) -> Self:
        """`rows` are in the order of their passages."""
        return cls._of_rows(*(rows[n].to_numpy() for n in ("passage", "bin", "seconds", "moment")))

    @classmethod
    def _of_rows(cls, passage: Ints, *values: NDArray[Any]) -> Self:
        first, last = group_edges(passage)
        return cls(passage[first], first, last, *values)

    @classmethod
    def among(cls, days: Iterable[Self], wanted: Ints) -> list[Self]:
        """Those of some passages, given in order, as one part or none."""
        found = ((day, *day.rows_of(wanted)) for day in days)
        parts = [
            (wanted[place], day.bins[rows], day.seconds[rows], day.moments[rows])
            for day, rows, place in found
        ]
        return [cls._of_rows(*map(np.concatenate, zip(*parts, strict=True)))] if parts else []

    def rows_of(self, wanted: Ints) -> tuple[Ints, Ints]:
        """The rows of some passages, given in order, and the place in `wanted` of each row's."""
        if not len(self.passages):
            return self.first, self.first
        start, end = np.searchsorted(wanted, [self.passages[0], self.passages[-1] + 1])
        own = np.searchsorted(self.passages, wanted[start:end])
        place = np.flatnonzero(self.passages[own] == wanted[start:end])
        rows, owner = ranges(self.first[own[place]], self.last[own[place]])
        return rows, start + place[owner]
