"""The accidents to be expected from each departure, given the traffic where it went."""

import itertools
from functools import cached_property

import numpy as np
import polars as pl

from estimators.arrays import Flags, Floats, Ints, group_edges
from estimators.evidence.flows import (
    STATIONS,
    CrossSection,
    Flows,
    Stream,
    seconds_by_bin,
)
from estimators.evidence.on_route import LEFT, WRONG_WAY, not_followed
from estimators.parameters.observed import Observed
from estimators.parameters.pairwise_overlap import paired_overlap, places_of
from estimators.parameters.steady_flow import same_level_chance
from estimators.parameters.worksheet import SEED, Worksheet
from estimators.statistics.binned_errors import SIGNED_BINS, signed_bin_index
from models import seen_errors
from models.parameters import DEFAULTS

# How fast two flights that hold one route move across each other.
ON_ROUTE_ACROSS_KT = DEFAULTS["longitudinal"]["lateral_speed_kt"].value
# A flight stays in a stream if it has a tenth of the stream's own overlap for two minutes.
IN_STREAM_SHARE, DWELL_HOURS = 0.1, 2 / 60
# Of a Gaussian, the mean size in standard deviations.
_MEAN_SIZE = np.sqrt(2 / np.pi)


class Traffic:
    """The streams of a stretch: on each route and in each direction."""

    def __init__(self, sheet: Worksheet, observed: Observed) -> None:
        self._observed, self._wingspan_nm = observed, sheet["wingspan_nm"].value
        self._sections: dict[tuple[str, int], CrossSection] = {}
        self._seconds: dict[tuple[str, int], Floats] = {}
        self._gains: dict[tuple[str, int], float] = {}
        self._passages: dict[tuple[str, int], pl.Series] = {}

    @cached_property
    def _runs(self) -> pl.DataFrame:
        """A departure must not meet itself, on the route that it has strayed onto."""
        return not_followed(self._observed.level_runs, self._observed.departures.filter(kind=LEFT))

    @cached_property
    def flows(self) -> Flows:
        is_own = pl.col("passage").is_in(self._observed.passages["passage"].implode())
        return Flows(self._runs.with_columns(in_period=is_own), self._observed.hours)

    def seconds(self, passages: pl.Series) -> Floats:
        """Where these were across the route; on its centre line if that was never measured."""
        seconds = seconds_by_bin(self._observed.histograms, passages.unique().to_numpy())
        on_line = np.arange(SIGNED_BINS) == signed_bin_index(np.zeros(1))
        return seconds if seconds.any() else on_line.astype(np.float64)

    def passages(self, route: str, heading: int) -> pl.Series:
        """A stream with no tracks is taken to keep its route as the others do."""
        if (route, heading) not in self._passages:
            tracked = pl.col("fitted_positions") > 0
            usual = self._observed.passages.filter(tracked, ~pl.col("departed"))["passage"]
            runs = self._runs.select("route", "heading", "passage").filter(
                route=route, heading=heading
            )
            own = usual.filter(usual.is_in(runs["passage"].implode()))
            self._passages[route, heading] = own if len(own) else usual
        return self._passages[route, heading]

    def sharpening(self, route: str, heading: int) -> float:
        """How much more its flights overlap than noise and misplaced fixes make them seem to."""
        if (route, heading) not in self._gains:
            self._gains[route, heading] = self._sharpening(route, heading)
        return self._gains[route, heading]

    def _sharpening(self, route: str, heading: int) -> float:
        own = self.passages(route, heading)
        passages = self._observed.passages.filter(pl.col("passage").is_in(own.implode()))
        if (rows := places_of(self._observed, passages)).is_empty():
            return 1.0
        paired = paired_overlap(rows, self._wingspan_nm, 0, np.random.default_rng(SEED))
        # Whether or not the gain is significant. To wait for that would halve some small streams.
        return max(paired.overlap.value / self.own_overlap(route, heading), 1)

    def own_overlap(self, route: str, heading: int) -> float:
        seconds = self._seconds_of_stream(route, heading)
        return self.section(route, heading).with_flights(seconds, same_way=True)

    def _seconds_of_stream(self, route: str, heading: int) -> Floats:
        if (route, heading) not in self._seconds:
            self._seconds[route, heading] = self.seconds(self.passages(route, heading))
        return self._seconds[route, heading]

    def section(self, route: str, heading: int) -> CrossSection:
        if (route, heading) not in self._sections:
            self._sections[route, heading] = CrossSection.of(
                self._seconds_of_stream(route, heading),
                corridor_nm=self._observed.stretch.lanes[0].corridor_nm,
                wingspan_nm=self._wingspan_nm,
            )
        return self._sections[route, heading]


def weigh_departures(
    sheet: Worksheet, observed: Observed, traffic: Traffic, *, shared_levels: bool
) -> pl.DataFrame:
    """Each has its measured overlap, or that of a flight that stopped short if this is more."""
    departures = observed.in_period(observed.departures)
    pieces = observed.departure_pieces.join(
        departures, ["departure", "kind"], "semi", maintain_order="left"
    )
    pieces = pieces.with_columns(
        station=(pl.col("share") * STATIONS).cast(pl.Int64).clip(0, STATIONS - 1)
    )
    sums = pl.Schema(
        {"departure": pl.Int64(), "kind": pl.String()}
        | dict.fromkeys(["measured", "stopped_short", "overlap_s"], pl.Float64())
    )
    parts = [sums.to_frame()]
    chance = (
        same_level_chance(observed.crossings) if shared_levels and observed.crossings.height else 0
    )
    for of_route, heading in itertools.product(pieces.partition_by("route"), (1, -1)):
        stream = of_route.filter(pl.col("own_heading") != heading).with_columns(heading=heading)
        if stream.is_empty():
            continue
        stream = stream.with_columns(py=_overlaps(stream, traffic))
        stream = stream.filter((pl.col("py") > 0) | pl.col("toward_other"))
        if stream.height:
            rows, met = _streams_met(stream, traffic.flows, chance)
            parts.append(_accidents(sheet, observed, rows, met).select(*sums))
    totals = pl.concat(parts).group_by("departure", "kind").agg(pl.all().sort().sum())
    return departures.join(
        totals, ["departure", "kind"], "left", maintain_order="left"
    ).with_columns(
        pl.col("overlap_s").fill_null(0),
        accidents=pl.max_horizontal("measured", "stopped_short", 0),
    )


def _overlaps(stream: pl.DataFrame, traffic: Traffic) -> Floats:
    """For each piece, the chance of being within a wingspan of a flight of this stream.

    A straight line between sparse positions only touches a route that one of them lies on, so there
    the flight may also have stayed where it was reported.
    """
    route, heading = stream["route"][0], stream["heading"][0]
    section = traffic.section(route, heading)
    from_nm, to_nm, held_nm = (
        heading * stream[n].to_numpy() for n in ("from_nm", "to_nm", "held_nm")
    )
    py = np.nan_to_num(np.fmax(section.along(from_nm, to_nm), section.along(held_nm, held_nm)))
    at = np.flatnonzero(stream["kind"] == WRONG_WAY)
    wrong = stream[["departure", "sampled"]][at].with_columns(at=at)
    for passage, is_sampled, own in wrong.group_by("departure", "sampled").agg("at").iter_rows():
        like = traffic.passages(route, heading) if is_sampled else pl.Series([passage])
        py[own] = section.with_flights(traffic.seconds(like), same_way=False)
    return _sharpened(stream, py, traffic)


def _sharpened(stream: pl.DataFrame, py: Floats, traffic: Traffic) -> Floats:
    """Blur lowers the overlap of a flight that stays in a stream, not of one that crosses."""
    route, heading = stream["route"][0], stream["heading"][0]
    stream = stream.with_columns(within=py > IN_STREAM_SHARE * traffic.own_overlap(route, heading))
    dwells = pl.col("hours").filter("within").sum().over("departure", "kind") > DWELL_HOURS
    stays = stream.select(dwells).to_series().to_numpy()
    return np.where(stays, py * traffic.sharpening(route, heading), py) if stays.any() else py


def _streams_met(
    rows: pl.DataFrame, flows: Flows, shared_chance: float
) -> tuple[pl.DataFrame, Stream]:
    """The pieces against one route and heading that meet any traffic, and that traffic."""
    route, heading = rows["route"][0], rows["heading"][0]
    level, station, time_us, along_kt = (
        rows[name].to_physical().to_numpy()
        for name in ("flight_level", "station", "time", "along_kt")
    )
    order, values = np.lexsort((station, level)), np.full((3, rows.height), np.nan)
    for own in np.split(order, group_edges(level[order], station[order])[0][1:]):
        place = (route, heading, level[own[0]], station[own[0]])
        if met := _stream_met(
            flows, place, time_us[own], shared_chance, heading * along_kt[own] < 0
        ):
            values[:, own] = np.broadcast_arrays(*vars(met).values())
    meets = ~np.isnan(values[0])
    return rows.filter(meets), Stream(*values[:, meets])


def _stream_met(
    flows: Flows,
    place: tuple[str, int, int, int],
    time_us: Ints,
    shared_chance: float,
    opposite: Flags,
) -> Stream | None:
    """With shared levels, opposite flights at any level count by the chance of sharing one."""
    route, heading, level, station = place
    met = flows.at(route, heading, level, station, time_us)
    if shared_chance and (anywhere := flows.at(route, heading, None, station, time_us)):
        shared = shared_chance * opposite * anywhere.aircraft_per_nm
        density = np.maximum(shared, met.aircraft_per_nm if met else 0)
        return Stream(density, anywhere.speed_kt, anywhere.speed_scatter_kt)
    return met


def _accidents(
    sheet: Worksheet, observed: Observed, rows: pl.DataFrame, met: Stream
) -> pl.DataFrame:
    hours, py = rows["hours"].to_numpy(), rows["py"].to_numpy()
    closing_kt = rows["along_kt"].to_numpy() - rows["heading"].to_numpy() * met.speed_kt
    across_kt = (rows["to_nm"] - rows["from_nm"]).abs().fill_null(0).to_numpy() / hours
    spacing_nm = observed.stretch.followed_nm or 0
    if "spacing_nm" in sheet:
        spacing_nm = min(spacing_nm, sheet["spacing_nm"].value)
    tail = seen_errors.stopped_short_overlap(
        spacing_nm=spacing_nm, wingspan_nm=sheet["wingspan_nm"].value
    )

    def accidents(overlap: Floats, relative_across_kt: Floats) -> Floats:
        return seen_errors.accidents_off_route(
            overlap_hours=overlap * hours,
            aircraft_per_nm=met.aircraft_per_nm,
            pz0=sheet["pz0"].value,
            box=sheet.box,
            along_kt=np.hypot(closing_kt, _MEAN_SIZE * met.speed_scatter_kt),
            across_kt=relative_across_kt,
            vertical_kt=sheet["vertical_speed_kt"].value,
        )

    return rows.with_columns(
        measured=accidents(py, np.hypot(across_kt, ON_ROUTE_ACROSS_KT)),
        stopped_short=accidents(
            tail * rows["toward_other"].to_numpy(),
            np.maximum(across_kt, sheet["lateral_speed_kt"].value),
        ),
        overlap_s=3600 * py * hours,
    )
