"""What tables of surveyed things share: lengths with units, places, and notes on the reading."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pyproj
from numpy.typing import NDArray

from ingest.errors import InputError
from ingest.readers.lists import read_list, refuse_first
from ingest.values import parse
from ingest.values.columns import Column, Field, Layout

Floats = NDArray[np.float64]
NAME = Field("name id identifier obstacle turbine")
FARTHEST_M = 200_000


@dataclass(frozen=True)
class Axis:
    """A point on WGS-84 and a true bearing from it."""

    latitude: float
    longitude: float
    bearing_deg: float


class _Watching(Layout):
    """Remembers the header, to tell the user of columns that were not understood."""

    header: Sequence[str] = ()

    def locate(
        self, file: str, header: Sequence[str], chosen: Mapping[str, str] | None = None
    ) -> dict[str, Column]:
        # Another sheet could be in another unit, or lack a column.
        if self.header and list(header) != list(self.header):
            raise InputError(
                f"{file}: the header differs from that of the sheet before. "
                "Give every sheet the same header, or keep one sheet."
            )
        self.header = header
        return super().locate(file, header, chosen)


class Survey:
    """A table in which one bad cell refuses the file, since a dropped row would lower the risk."""

    def __init__(self, path: Path, fields: Mapping[str, Field], needed: Collection[str]) -> None:
        layout = _Watching(**fields)
        self.path, self._fields = path, fields
        self.rows, self._columns = read_list(path, layout, set(fields) - set(needed))
        self._header = layout.header
        self._used: list[str] = []
        self._remarks: list[str] = []
        numeric = [name for name in self._columns if name != "name"]
        self._comma = self._uses_decimal_comma(numeric)

    def __contains__(self, field: str) -> bool:
        return field in self._columns

    def heading(self, field: str) -> str:
        return self._header[self._columns[field].index]

    def remark(self, message: str) -> None:
        self._remarks.append(message)

    def notes(self) -> list[str]:
        """What was assumed or left out in the reading so far."""
        notes = list(self._remarks)
        lengths = [name for name in self._used if "m" in self._fields[name].units]
        if bare := [self.heading(name) for name in lengths if not self._columns[name].unit]:
            notes.append(
                f"{', '.join(bare)} had no unit, so metres are assumed. End a heading in _m or _ft."
            )
        used = {self._columns[name].index for name in self._used}
        if unused := [name for i, name in enumerate(self._header) if name and i not in used]:
            notes.append(f"these columns were not used: {', '.join(unused)}.")
        return [f"{self.path.name}: {note}" for note in notes]

    def refuse(self, faulty: NDArray[np.bool_], cause: str) -> None:
        refuse_first(self.path, self.rows.with_columns(faulty=faulty), {cause: pl.col("faulty")})

    def names(self) -> list[str]:
        """As written. A row with no name goes by its line."""
        names: Sequence[str | None] = [None] * self.rows.height
        if "name" in self:
            self._used.append("name")
            column = self.rows["name"].cast(pl.String)
            sums = column.str.contains(r"^(?i)(grand |sub)?(totals?|sum):?$").fill_null(False)
            self.refuse(sums.to_numpy(), "this looks like a row of totals (remove or rename it)")
            names = column.to_list()
        return [name or f"line {line}" for name, line in zip(names, self.rows["line"], strict=True)]

    def numbers(self, field: str, low: float, high: float, blank: float | None = None) -> Floats:
        """In metres, if it is a length. `blank` stands for an empty cell, which is else refused."""
        self._used.append(field)
        column, is_length = self.rows[field], "m" in self._fields[field].units
        numbers = parse.numbers(column, decimal_comma=self._comma).to_numpy()
        numbers = numbers * (0.3048 if self._columns[field].unit == "ft" else 1.0)
        empty = parse.names(column).is_null().to_numpy()
        if blank is not None and empty.any():
            numbers = np.where(empty, blank, numbers)
            self.remark(
                f"{self.heading(field)} is blank in {empty.sum()} row(s), taken as {blank}."
            )
        self.refuse(
            ~((numbers >= low) & (numbers <= high)),
            f"{self.heading(field)} is not a number from {low:g} to {high:g}{' m' * is_length}",
        )
        return numbers

    def is_geographic(self, first: str, second: str) -> bool:
        """Whether places are in latitude and longitude, for want of the two local columns."""
        if first in self and second in self:
            return False
        if "latitude" in self and "longitude" in self:
            return True
        raise InputError(
            f"{self.path.name}: no columns for the positions. "
            f"The header must have {first}_m and {second}_m, or latitude and longitude."
        )

    def ahead_and_right_m(self, axis: Axis | None, settings: str) -> tuple[Floats, Floats]:
        """Latitudes and longitudes as distances along an axis and to the right of it."""
        if axis is None:
            raise InputError(
                f"{self.path.name}: the positions are latitudes and longitudes. "
                f"Add {settings} in the study file."
            )
        self._used += ["latitude", "longitude"]
        latitude = parse.degrees(self.rows["latitude"], "NS").to_numpy()
        longitude = parse.degrees(self.rows["longitude"], "EW").to_numpy()
        self.refuse(~(np.abs(latitude) <= 90), "the latitude is not degrees from -90 to 90")
        valid = (longitude >= -180) & (longitude <= 360)
        self.refuse(~valid, "the longitude is not degrees from -180 to 360")
        east, north = np.outer([axis.longitude, axis.latitude], np.ones(len(latitude)))
        bearing_deg, _, distance_m = pyproj.Geod(ellps="WGS84").inv(
            east, north, longitude, latitude
        )
        self.refuse(
            np.asarray(distance_m) > FARTHEST_M,
            f"this is over {FARTHEST_M // 1000} km from the latitude and longitude in the study "
            "file (check their order and signs in both)",
        )
        angle = np.radians(np.asarray(bearing_deg) - axis.bearing_deg)
        return distance_m * np.cos(angle), distance_m * np.sin(angle)

    def _uses_decimal_comma(self, fields: Sequence[str]) -> bool:
        """1,200 could be either, and read wrongly it moves an obstacle by a kilometre."""
        cells = pl.concat([self.rows[field].cast(pl.String) for field in fields]).drop_nulls()
        grouped = cells.str.contains(r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}$")
        telling = cells.filter(~grouped & cells.str.contains("[.,]"))
        commas = int(telling.str.contains(r",[^.]*$").sum())
        if len(telling) and commas in (0, len(telling)):
            return commas > 0
        semicolons = self.rows["text"].cast(pl.String).str.contains(";").fill_null(False).all()
        doubtful = "[.,]" if semicolons or commas else ","
        for cell in cells.filter(grouped & cells.str.contains(doubtful))[:1]:
            raise InputError(
                f"{self.path.name}: the mark in {cell} could be a decimal one or group thousands. "
                "Save the numbers with no thousands separator, and with two or four decimals."
            )
        return commas > len(telling) / 2
