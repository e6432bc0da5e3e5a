"""Flights on two straight routes whose true paths are known at every instant.

Nothing here comes from the product, so that it can be checked against them. Route A runs along x
at y = 0, and route B beside it at y = the spacing.
"""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np
import polars as pl
import pyproj

GEOD = pyproj.Geod(ellps="WGS84")
START = dt.datetime(2025, 3, 2)
WAVE_HOURS = 0.4


@dataclass
class Fleet:
    """One value for each flight, in each array. `turn_deg` is toward the other route."""

    entry_s: np.ndarray
    speed_kt: np.ndarray
    heading: np.ndarray
    on_b: np.ndarray
    level: np.ndarray
    # The two parts of a wave across the route.
    wave_nm: np.ndarray
    length_nm: float
    spacing_nm: float
    turn_at_nm: np.ndarray = field(init=False)
    turn_deg: np.ndarray = field(init=False)
    # How far sideways it goes before it flies parallel to the routes again.
    aside_nm: np.ndarray = field(init=False)
    offset_nm: np.ndarray = field(init=False)

    def __post_init__(self):
        count = len(self.entry_s)
        self.turn_at_nm, self.turn_deg = np.full(count, 1e9), np.full(count, 90.0)
        self.aside_nm, self.offset_nm = np.full(count, 1e9), np.zeros(count)

    @classmethod
    def separated(
        cls,
        flights=1800,
        *,
        per_hour=1.5,
        levels=(330, 340, 350, 360),
        routes="AB",
        sigma_nm=0.03,
        scatter_kt=6.0,
        headway_s=240,
        length_nm=200.0,
        spacing_nm=12.0,
        seed=1,
    ):
        """A is flown along x and B against it, by `per_hour` flights at each level."""
        rng, streams = np.random.default_rng(seed), len(levels) * len(routes)
        stream = np.arange(flights) % streams
        gaps_s = headway_s + rng.exponential(3600 / per_hour - headway_s, flights)
        entry_s = np.zeros(flights)
        for number in range(streams):
            own = stream == number
            # Every stream lasts equally long, so that each has its flow from start to end.
            slack_s = gaps_s[own] - headway_s
            slack_s *= (3600 / per_hour - headway_s) / max(slack_s.mean(), 1e-9)
            entry_s[own] = np.cumsum(headway_s + np.nan_to_num(slack_s)) - rng.uniform(0, headway_s)
        on_b = stream >= len(levels)
        return cls(
            entry_s.round(),
            rng.normal(470, scatter_kt, flights),
            np.where(on_b, -1, 1),
            on_b,
            np.array(levels)[stream % len(levels)],
            rng.normal(0, sigma_nm, (2, flights)),
            length_nm,
            spacing_nm,
        )

    @property
    def flying_s(self):
        return 3600 * self.length_nm / self.speed_kt

    @property
    def hours_on_routes(self):
        return float((np.minimum(self.turn_at_nm, self.length_nm) / self.speed_kt).sum())

    def turn(self, flights, *, at_nm, degrees, joins=False):
        self.turn_at_nm[flights], self.turn_deg[flights] = at_nm, degrees
        self.aside_nm[flights] = self.spacing_nm if joins else 1e9

    def at(self, flight, seconds):
        """x and y, so many seconds after the start."""
        flown_nm = (seconds - self.entry_s[flight]) * self.speed_kt[flight] / 3600
        turn = np.radians(self.turn_deg[flight])
        turned_nm = (flown_nm - self.turn_at_nm[flight]).clip(
            0, self.aside_nm[flight] / np.sin(turn)
        )
        along_nm = flown_nm - turned_nm * (1 - np.cos(turn))
        angle = 2 * np.pi * (seconds - self.entry_s[flight]) / (3600 * WAVE_HOURS)
        wave_nm = self.wave_nm[0, flight] * np.cos(angle) + self.wave_nm[1, flight] * np.sin(angle)
        aside_nm = turned_nm * np.sin(turn) + self.offset_nm[flight]
        x = np.where(self.heading[flight] > 0, along_nm, self.length_nm - along_nm)
        return x, np.where(self.on_b[flight], self.spacing_nm - aside_nm, aside_nm) + wave_nm

    def positions(self, step_s=20, seed=1):
        counts = (self.flying_s // step_s).astype(int) + 3
        flight = np.repeat(np.arange(len(counts)), counts)
        report = np.arange(len(flight)) - np.repeat(np.cumsum(counts) - counts, counts)
        phase_s = np.random.default_rng(seed).integers(0, step_s, len(counts))
        seconds = self.entry_s[flight] + (report - 1) * step_s - phase_s[flight]
        return rows_at(flight, seconds, *self.at(flight, seconds), 100 * self.level[flight])

    def routes_csv(self, fixes=3):
        x = np.linspace(0, self.length_nm, fixes)
        lines = [
            f"{name},{name}{number},{latitude:.7f},{longitude:.7f}\n"
            for name, y in (("A", 0), ("B", self.spacing_nm))
            for number, (latitude, longitude) in enumerate(zip(*place(x, y + 0 * x), strict=True))
        ]
        return "route,fix,latitude,longitude\n" + "".join(lines)


def place(x_nm, y_nm):
    """Latitude and longitude. y is to the right of x."""
    ones = np.ones_like(x_nm, dtype=float)
    longitude, latitude, back = GEOD.fwd(10 * ones, 40 * ones, 70 * ones, x_nm * 1852)
    longitude, latitude, _ = GEOD.fwd(longitude, latitude, back + 270, y_nm * 1852)
    return latitude, longitude


def rows_at(flight, seconds, x_nm, y_nm, altitude_ft):
    latitude, longitude = place(x_nm, y_nm)
    time = np.datetime64(START, "us") + (seconds * 1e6).astype("timedelta64[us]")
    rows = pl.DataFrame({"time": time, "latitude": latitude, "longitude": longitude})
    return rows.with_columns(
        callsign="T" + pl.lit(pl.Series(flight + np.zeros(len(time), int))).cast(pl.String),
        altitude=pl.Series(altitude_ft + np.zeros(len(time))),
    )
