"""The deviations of each passage of one day, binned, in as little memory as they take."""

from dataclasses import dataclass
from typing import Self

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
        passage = rows["passage"].to_numpy()
        first, last = group_edges(passage)
        values = (rows[name].to_numpy() for name in ("bin", "seconds", "moment"))
        return cls(passage[first], first, last, *values)

    def only(self, wanted: Ints) -> "Histograms":
        """`wanted` is in order."""
        _, own = self._among(wanted)
        rows, owner = ranges(self.first[own], self.last[own])
        first, last = group_edges(owner)
        values = (self.bins[rows], self.seconds[rows], self.moments[rows])
        return Histograms(self.passages[own], first, last, *values)

    def rows_of(self, wanted: Ints) -> tuple[Ints, Ints]:
        """The rows of some passages, given in order, and the place in `wanted` of each row's."""
        place, own = self._among(wanted)
        rows, owner = ranges(self.first[own], self.last[own])
        return rows, place[owner]

    def _among(self, wanted: Ints) -> tuple[Ints, Ints]:
        """The places of the passages that both have: in `wanted`, and here."""
        if not len(wanted) or not len(self.passages):
            return np.arange(0), np.arange(0)
        start, end = np.searchsorted(wanted, [self.passages.min(), self.passages.max() + 1])
        if start == end:
            return np.arange(0), np.arange(0)
        place = (start + np.searchsorted(wanted[start:end], self.passages)).clip(max=end - 1)
        own = np.flatnonzero(wanted[place] == self.passages)
        return place[own], own
