"""Whole flights as arrays, in the order of flight and time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from estimators.arrays import HOUR_US, Flags, Ints, group_edges
from estimators.tracks.geodesy import Points
from models.laws import Floats

NO_LABEL = -1


def flight_level(altitude_ft: Floats) -> Ints:
    """The nearest 1,000 ft, as a flight level."""
    return np.floor(altitude_ft / 1000 + 0.5).astype(np.int64) * 10


@dataclass(frozen=True)
class Tracks:
    # One value for each position.
    flight: Ints
    time_us: Ints
    # Rises over all rows, at the pace of time within a flight, so that one search serves them all.
    clock_us: Ints
    latitude: Floats
    longitude: Floats
    altitude_ft: Floats
    groundspeed_kt: Floats
    level: NDArray[np.int16]
    in_band: Flags
    # The number of the route that the file says the aircraft is on.
    label: NDArray[np.int32]
    points: Points
    # One value for each flight.
    flight_ids: pl.Series
    first_row: Ints
    last_row: Ints
    # The corners of a box around it, as rows x, y and z.
    lowest: Floats
    highest: Floats
    levels: tuple[int, int]

    @cached_property
    def labelled_flights(self) -> dict[int, Ints]:
        """For each route, the flights that are labelled with it somewhere."""
        first, _ = group_edges(self.flight, self.label)
        labels, flights = self.label[first], self.flight[first]
        return {int(label): flights[labels == label] for label in np.unique(labels)}

    @classmethod
    def of(
        cls,
        positions: pl.DataFrame,
        flight_ids: pl.Series,
        levels: tuple[int, int],
        route_names: Sequence[str],
    ) -> Self:
        """`positions` is sorted, and its column `flight` counts through `flight_ids`."""
        flight = positions["flight"].cast(pl.Int64).to_numpy()
        time_us = positions["time"].to_physical().to_numpy()
        first_row, last_row = group_edges(flight)
        step_us = np.diff(time_us, prepend=0)
        step_us[first_row] = HOUR_US
        latitude, longitude, altitude_ft, groundspeed_kt = (
            positions[name].to_numpy()
            for name in ("latitude", "longitude", "altitude_ft", "groundspeed_kt")
        )
        level = flight_level(altitude_ft).astype(np.int16)
        numbers = {name.upper(): number for number, name in enumerate(route_names)}
        label = np.full(len(flight), NO_LABEL, dtype=np.int32)
        if (routes := positions["route"]).count():
            label = routes.replace_strict(
                numbers, default=NO_LABEL, return_dtype=pl.Int32
            ).to_numpy()
        points = Points.at(latitude, longitude)
        return cls(
            flight=flight,
            time_us=time_us,
            clock_us=np.cumsum(step_us),
            latitude=latitude,
            longitude=longitude,
            altitude_ft=altitude_ft,
            groundspeed_kt=groundspeed_kt,
            level=level,
            in_band=(level >= levels[0]) & (level <= levels[1]),
            label=label,
            points=points,
            flight_ids=flight_ids,
            first_row=first_row,
            last_row=last_row,
            lowest=np.minimum.reduceat(points.xyz, first_row, axis=1),
            highest=np.maximum.reduceat(points.xyz, first_row, axis=1),
            levels=levels,
        )
