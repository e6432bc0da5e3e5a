"""Positions in order, and what an aircraft can do between them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from estimators.arrays import HOUR_US, SECOND_US, Flags, Floats, Ints, group_edges, ranges
from estimators.compiled import kernel

# East and north, as the real and the imaginary part.
Vectors = NDArray[np.complex128]

# No airliner covers more ground than this. The slack allows for clock and radar errors.
MAX_SPEED_KT = 900.0
JUMP_SLACK_NM = 10.0
IRREGULAR_SLACK_NM = 2.0
# That of a turn at 45° of bank.
MAX_ACCELERATION_NM_S2 = 0.0053
CLIMB_SLACK_FT, MAX_CLIMB_FT_S = 400, 70
NEIGHBOUR_US = 300 * SECOND_US
# Fewer positions than this, as just before midnight, cannot show how noisy a track is.
MIN_POSITIONS_FOR_NOISE = 7


@dataclass(frozen=True)
class Reports:
    """Positions in the order of identity and time."""

    identity: Ints
    time_us: Ints
    latitude: Floats
    longitude: Floats
    altitude_ft: Floats

    def __len__(self) -> int:
        return len(self.identity)

    def __getitem__(self, rows: Ints | Flags | slice) -> "Reports":
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return Reports(*(values[rows] for values in vars(self).values()))

    @property
    def clock_us(self) -> Ints:
        """Rises over all the rows of a day, so that one search serves every identity."""
        return np.asarray((self.identity << 38) + (self.time_us - self.time_us.min(initial=2**62)))

    def offset_nm(self, to: "Reports") -> tuple[Floats, Floats]:
        return _offsets_nm(self.latitude, self.longitude, to.latitude, to.longitude)

    def move_nm(self, to: "Reports") -> Vectors:
        east_nm, north_nm = self.offset_nm(to)
        return east_nm + 1j * north_nm

    def velocity_nm_s(self, to: "Reports") -> Vectors:
        """NaN where no time lies between."""
        seconds = (to.time_us - self.time_us) / SECOND_US
        return self.move_nm(to) * (1 / np.where(seconds == 0, np.nan, seconds))

    def reaches(self, to: "Reports", slack_nm: float = JUMP_SLACK_NM) -> Flags:
        near = _within(
            *(self.time_us, self.latitude, self.longitude, to.time_us, to.latitude, to.longitude),
            *(MAX_SPEED_KT / HOUR_US, slack_nm),
        )
        return np.asarray(near & (self.identity == to.identity))

    def climbs_to(self, to: "Reports") -> Flags:
        limit_ft = CLIMB_SLACK_FT + MAX_CLIMB_FT_S / SECOND_US * (to.time_us - self.time_us)
        return np.abs(to.altitude_ft - self.altitude_ft) <= limit_ft

    def steep_steps(self) -> Ints:
        """The rows from which the next is within reach in plan, but not in height."""
        at = np.flatnonzero(np.abs(np.diff(self.altitude_ft)) > CLIMB_SLACK_FT)
        before, after = self[at], self[at + 1]
        return np.asarray(at[before.reaches(after) & ~before.climbs_to(after)])

    def are_close(self, a: Ints | slice, b: Ints | slice) -> Flags:
        """Of one identity, and near enough in time to say something of each other."""
        same = self.identity[a] == self.identity[b]
        return np.asarray(same & (np.abs(self.time_us[a] - self.time_us[b]) <= NEIGHBOUR_US))

    def tracks_of(self, rows: Ints) -> Ints:
        """All the rows of the identities that these rows have."""
        identities = np.unique(self.identity[rows])
        first, after = (np.searchsorted(self.identity, identities, s) for s in ("left", "right"))
        return ranges(first, after - 1)[0]

    def among_tracks_of(self, rows: Ints, test: Callable[["Reports"], Ints]) -> Ints:
        """The rows that a test finds, if it can find none but in the tracks of these rows."""
        own = self.tracks_of(rows)
        return own[test(self[own])] if len(own) else own

    def usual(self, values: Floats, share: float) -> Floats:
        """For each row, a quantile of its track's values. Infinite if the track is too short."""
        enough = pl.len() >= MIN_POSITIONS_FOR_NOISE
        quantiles = (
            pl.DataFrame({"identity": self.identity, "value": values}, nan_to_null=True)
            .group_by("identity", maintain_order=True)
            .agg(pl.when(enough).then(pl.col("value").quantile(share, "linear")))
        )
        first, last = group_edges(self.identity)
        return np.repeat(quantiles["value"].fill_null(np.inf).to_numpy(), last - first + 1)


def miss_nm(before: Reports, middle: Reports, after: Reports) -> Floats:
    """From the middle position to where steady flight between the others would put it."""
    return _misses_nm(
        *(before.time_us, before.latitude, before.longitude),
        *(middle.time_us, middle.latitude, middle.longitude),
        *(after.time_us, after.latitude, after.longitude),
    )


def least_speed_kt(r: Reports, shortest_us: int, longest_us: int) -> Floats:
    """To the first report so much earlier, or later. Infinite where neither is soon enough."""
    return HOUR_US * _least_nm_per_us(r.clock_us, r.latitude, r.longitude, shortest_us, longest_us)


def widest_turn_nm(r: Reports, at: Ints) -> Floats:
    """How far an aircraft can get from the line between the neighbours of these rows."""
    before_s, after_s = ((r.time_us[at + k] - r.time_us[at + k - 1]) / SECOND_US for k in (0, 1))
    return MAX_ACCELERATION_NM_S2 * before_s * after_s / 2


def aside_nm(before: Reports, middle: Reports, after: Reports) -> tuple[Floats, Floats]:
    """Across the line between two positions, where no wrong time shows; and how far along it."""
    back_nm, ahead_nm = middle.move_nm(before), middle.move_nm(after)
    line_nm = ahead_nm - back_nm
    part = (middle.time_us - before.time_us) / np.maximum(after.time_us - before.time_us, 1)
    return (back_nm * line_nm.conj()).imag / np.maximum(np.abs(line_nm), 1e-9), part


def _offset_nm(lat: float, lon: float, to_lat: float, to_lon: float) -> tuple[float, float]:
    east_deg, x = to_lon - lon, math.radians(lat) ** 2
    east_deg -= 360 * np.rint(east_deg * (1 / 360))
    # The cosine to within 1e-6, in a fifth of its time.
    squeeze = 1 + x * (-1 / 2 + x * (1 / 24 + x * (-1 / 720 + x * (1 / 40320 - x * 2.76e-7))))
    return 60 * squeeze * east_deg, 60 * (to_lat - lat)


@kernel
def _offsets_nm(lat: Floats, lon: Floats, to_lat: Floats, to_lon: Floats) -> tuple[Floats, Floats]:
    east_nm, north_nm = np.empty(len(lat)), np.empty(len(lat))
    for n in range(len(lat)):
        east_nm[n], north_nm[n] = _offset_nm(lat[n], lon[n], to_lat[n], to_lon[n])
    return east_nm, north_nm


@kernel
def _within(
    time_us: Ints,
    lat: Floats,
    lon: Floats,
    to_us: Ints,
    to_lat: Floats,
    to_lon: Floats,
    nm_per_us: float,
    slack_nm: float,
) -> Flags:
    near = np.empty(len(lat), np.bool_)
    for n in range(len(lat)):
        east_nm, north_nm = _offset_nm(lat[n], lon[n], to_lat[n], to_lon[n])
        near[n] = east_nm**2 + north_nm**2 <= (nm_per_us * (to_us[n] - time_us[n]) + slack_nm) ** 2
    return near


@kernel
def _misses_nm(
    a_us: Ints,
    a_lat: Floats,
    a_lon: Floats,
    time_us: Ints,
    lat: Floats,
    lon: Floats,
    b_us: Ints,
    b_lat: Floats,
    b_lon: Floats,
) -> Floats:
    off_nm = np.empty(len(lat))
    for n in range(len(lat)):
        part = (time_us[n] - a_us[n]) / (b_us[n] - a_us[n] or 1)
        east_a, north_a = _offset_nm(lat[n], lon[n], a_lat[n], a_lon[n])
        east_b, north_b = _offset_nm(lat[n], lon[n], b_lat[n], b_lon[n])
        east_nm, north_nm = east_a + part * (east_b - east_a), north_a + part * (north_b - north_a)
        off_nm[n] = math.sqrt(east_nm**2 + north_nm**2)
    return off_nm


@kernel
def _least_nm_per_us(
    clock_us: Ints, lat: Floats, lon: Floats, shortest_us: int, longest_us: int
) -> Floats:
    least = np.empty(len(lat))
    before = after = 0
    for n in range(len(lat)):
        while clock_us[n] - clock_us[min(before + 1, n)] >= shortest_us:
            before += 1
        while after < len(lat) - 1 and clock_us[after] - clock_us[n] < shortest_us:
            after += 1
        least[n] = np.inf
        for other in (before, after):
            apart_us = abs(clock_us[other] - clock_us[n])
            if shortest_us <= apart_us <= longest_us:
                east_nm, north_nm = _offset_nm(lat[n], lon[n], lat[other], lon[other])
                least[n] = min(least[n], math.sqrt(east_nm**2 + north_nm**2) / apart_us)
    return least
