"""Departures that stay in the corridor: flights against the flow, and those kept out of the fit."""

import itertools

import polars as pl

from estimators.arrays import HOUR_US
from estimators.evidence.flows import STATIONS
from estimators.routes.stretches import Stretch

LEFT, WRONG_WAY, EXCLUDED, LOST = "left-route", "wrong-way", "excluded", "lost"
# A flight is against the flow if no more than this share of its level flies its way,
MAX_SHARE_AGAINST = 0.25
# most of so many flights before and after it do not, as they would if the flow had turned,
NEIGHBOURS = 3
# and it holds the level for this long, which one that climbs through does not.
MIN_STEADY_S = 120


def wrong_way_runs(runs: pl.DataFrame, left: pl.DataFrame) -> pl.DataFrame:
    """Not those of a flight that has `left` another route, which are followed as part of that.

    A sampled flight has no encounters to give it away. So it is enough that it flies the rarer way,
    while a flight next to it in time flies the other.
    """
    level, heading = ("route", "flight_level"), pl.col("heading")
    neighbours = [n for n in range(-NEIGHBOURS, NEIGHBOURS + 1) if n]

    def of(name: str, neighbour: int) -> pl.Expr:
        return pl.col(name).shift(neighbour).over(level)

    def meets(n: int) -> pl.Expr:
        together = (of("first_time", n) < pl.col("last_time")) & (
            of("last_time", n) > pl.col("first_time")
        )
        return together & (of("heading", n) != heading) & (pl.col("sampled") | of("sampled", n))

    share = pl.len().over(*level, "heading") / pl.len().over(level)
    is_rarer = (share < 0.5) | ((share == 0.5) & (heading < 0))
    flow = pl.sum_horizontal(of("heading", n) for n in neighbours)
    is_against = (share <= MAX_SHARE_AGAINST) & (flow * heading < 0)
    if runs["sampled"].any():
        is_against |= is_rarer & pl.any_horizontal(meets(n) for n in neighbours)
    runs = (
        runs.filter(pl.col("steady_s") >= MIN_STEADY_S)
        .sort("first_time", "flight_id")
        .filter(is_against)
    )
    return not_followed(runs, left)


def not_followed(runs: pl.DataFrame, left: pl.DataFrame) -> pl.DataFrame:
    """Without the runs that a flight makes on one route after it has `left` the other."""
    runs = runs.with_row_index()
    middle = pl.col("first_time") + (pl.col("last_time") - pl.col("first_time")) / 2
    spans = left.select("flight_id", "time", "followed_until", left_route="route")
    followed = runs.join(spans, "flight_id").filter(
        middle.is_between("time", "followed_until"), pl.col("route") != pl.col("left_route")
    )
    return runs.filter(~pl.col("index").is_in(followed["index"].implode())).drop("index")


def as_departures(runs: pl.DataFrame, passages: pl.DataFrame, kind: str) -> pl.DataFrame:
    """One for each passage of the period, whose number it takes."""
    seconds = (pl.col("last_time") - pl.col("first_time")).dt.total_microseconds() / 1e6
    found = runs.group_by("passage", maintain_order=True).agg(
        pl.col("flight_id", "route", "flight_level", "sampled").first(),
        time=pl.col("first_time").min(),
        last_time=pl.col("last_time").max(),
        duration_s=seconds.sum().round(3),
    )
    return found.join(
        passages.select("passage", "period", "max_nm"), "passage", maintain_order="left"
    ).with_columns(
        departure="passage", kind=pl.lit(kind), followed_until="last_time", strayed=False
    )


def as_pieces(runs: pl.DataFrame, stretch: Stretch, kind: str) -> pl.DataFrame:
    """One for each station that a run passes. Their place across the route is the passage's."""
    start, end = pl.col("from_share"), pl.col("to_share")
    station = pl.col("station")
    low = pl.max_horizontal(pl.min_horizontal(start, end), station / STATIONS)
    high = pl.min_horizontal(pl.max_horizontal(start, end), (station + 1) / STATIONS)
    elapsed = pl.col("last_time") - pl.col("first_time")
    pieces = (
        runs.join(pl.DataFrame({"station": range(STATIONS)}), how="cross", maintain_order="left")
        .filter(high > low)
        .select(
            "route",
            "flight_level",
            "sampled",
            departure="passage",
            time=pl.col("first_time") + elapsed * (((low + high) / 2 - start) / (end - start)),
            own_heading="heading",
            hours=elapsed.dt.total_microseconds() / HOUR_US * (high - low) / (end - start).abs(),
            share=(low + high) / 2,
            along_kt=pl.col("heading") * pl.col("speed_kt"),
            toward_other=True,
            kind=pl.lit(kind),
        )
    )
    return pieces if kind == WRONG_WAY else against_other_route(pieces, stretch)


def against_other_route(pieces: pl.DataFrame, stretch: Stretch) -> pl.DataFrame:
    """Against each neighbour. With one route, its other direction stands for the other route."""
    if len(stretch.lanes) == 1:
        return pieces
    turned, parts = ((1 - pl.col("share")).alias("share"), -pl.col("along_kt")), []
    for own, other in itertools.permutations(stretch.lanes, 2):
        if stretch.are_neighbours(own, other):
            rows = pieces.filter(route=own.route.name).with_columns(
                route=pl.lit(other.route.name), own_heading=pl.lit(0, pl.Int64)
            )
            parts.append(rows.with_columns(turned) if own.opposed != other.opposed else rows)
    return pl.concat(parts)
