"""Pairs in trail on one route, wherever they form, and the separation that they lose."""

import polars as pl

from estimators.arrays import MINUTE_US

MAX_IN_TRAIL_MINUTES = 120
# Over less of the stretch than this, a loss says too little about that over the whole.
MIN_SHARE_OF_STRETCH = 1 / 3


def transits(crossings: pl.DataFrame, *, first_gate: str, last_gate: str) -> pl.DataFrame:
    """The crossings of the entry gate, each with its `exit_time` if the flight gets that far."""
    ends = crossings.filter(pl.col("gate").is_in([first_gate, last_gate]))
    enters = (pl.col("gate") == first_gate) == (pl.col("direction") == "forward")
    exits = ends.filter(~enters).select("passage", exit_time="time")
    return ends.filter(enters).join(exits, on="passage", how="left").sort("time", "flight_id")


def in_trail_pairs(points: pl.DataFrame, *, length_nm: float, minimum: float) -> pl.DataFrame:
    """Consecutive flights in one direction and at one level, from where they first are.

    `points` has each passage at each gate and checkpoint, `flown_nm` into the stretch. The plan is
    their estimates for the exit, or else what their speeds would make of their separation. A sample
    has no such speeds, and there the initial separation stands in. A pair belongs to the period in
    which it forms.
    """
    pairs = _formed(points.filter(pl.col("flown_nm") < length_nm)).with_row_index("pair")
    later = _side_by_side(pairs, points)
    at_exit = later.filter(flown_nm=length_nm).select(
        "pair", "estimated_minutes", actual_minutes="minutes", same_level_at_exit="same_level"
    )
    pairs = _planned(pairs.join(at_exit, "pair", "left", maintain_order="left"), length_nm)
    losses = _losses(pairs, later.filter("same_level"), length_nm, minimum)
    return pairs.join(losses, "pair", "left", maintain_order="left")


def _formed(points: pl.DataFrame) -> pl.DataFrame:
    def follower(name: str) -> pl.Expr:
        return pl.col(name).shift(-1).over("flown_nm", "direction", "flight_level")

    both = [pl.col("passage"), pl.col("passage_behind")]
    return (
        points.sort("time", "flight_id")
        .select(
            *("period", "time", "flight_level", "direction", "passage"),
            formed_nm="flown_nm",
            leader="flight_id",
            follower=follower("flight_id"),
            passage_behind=follower("passage"),
            initial_minutes=(follower("time") - pl.col("time")).dt.total_microseconds() / MINUTE_US,
            slowing_minutes_per_nm=pl.when(~pl.col("sampled") & ~follower("sampled")).then(
                60 * (1 / follower("speed_kt") - 1 / pl.col("speed_kt"))
            ),
        )
        .filter(
            pl.col("initial_minutes") <= MAX_IN_TRAIL_MINUTES,
            pl.col("leader") != pl.col("follower"),
        )
        .sort("formed_nm", maintain_order=True)
        .filter(pl.struct(a=pl.min_horizontal(both), b=pl.max_horizontal(both)).is_first_distinct())
        .sort("time", "leader", "follower")
    )


def _side_by_side(pairs: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    """Each pair at every point that both pass, from where it forms."""
    own = points.lazy().select("passage", "flown_nm", "time", "flight_level", "estimate")

    def minutes_behind(name: str) -> pl.Expr:
        return (pl.col(f"{name}_right") - pl.col(name)).dt.total_microseconds() / MINUTE_US

    return (
        pairs.lazy()
        .select("pair", "passage", "passage_behind", "formed_nm")
        .join(own, "passage")
        .filter(pl.col("flown_nm") >= pl.col("formed_nm"))
        .join(own, left_on=["passage_behind", "flown_nm"], right_on=["passage", "flown_nm"])
        .select(
            "pair",
            "flown_nm",
            minutes=minutes_behind("time"),
            estimated_minutes=minutes_behind("estimate"),
            same_level=pl.col("flight_level") == pl.col("flight_level_right"),
        )
        .sort("pair", "flown_nm", "minutes")
        .unique(["pair", "flown_nm"], keep="first", maintain_order=True)
        .collect()
    )


def _planned(pairs: pl.DataFrame, length_nm: float) -> pl.DataFrame:
    initial, to_go_nm = pl.col("initial_minutes"), length_nm - pl.col("formed_nm")
    plans = {
        "estimates": pl.col("estimated_minutes"),
        "entry speeds": initial + to_go_nm * pl.col("slowing_minutes_per_nm"),
        "initial separation": initial,
    }
    return pairs.with_columns(
        planned_minutes=pl.coalesce(plans.values()),
        planned_from=pl.coalesce(
            pl.when(plan.is_not_null()).then(pl.lit(name)) for name, plan in plans.items()
        ),
    )


def _losses(
    pairs: pl.DataFrame, at_one_level: pl.DataFrame, length_nm: float, minimum: float
) -> pl.DataFrame:
    """The plan, and never less than the minimum, less the separation: where that is most.

    A pair that keeps the minimum, and has gained more than that when last at one level, has that
    gain. The loss that is fitted is that over the whole stretch, which the pair may not have flown.
    """
    initial, planned = pl.col("initial_minutes"), pl.col("planned_minutes")
    flown_nm = pl.col("flown_nm") - pl.col("formed_nm")
    projected = initial + (planned - initial) * flown_nm / (length_nm - pl.col("formed_nm"))
    loss, share = pl.col("loss_minutes"), pl.col("share_of_stretch")
    falls_short = pl.col("least_minutes") < minimum
    can_scale = (pl.col("planned_from") == "entry speeds") & (share >= MIN_SHARE_OF_STRETCH)
    return (
        at_one_level.join(
            pairs.select("pair", "formed_nm", initial, planned, "planned_from"),
            "pair",
            maintain_order="left",
        )
        .with_columns(loss_minutes=pl.max_horizontal(projected, minimum) - pl.col("minutes"))
        .group_by("pair")
        .agg(
            pl.when((loss.max() > -loss.last()) | (pl.col("minutes").min() < minimum))
            .then(loss.max())
            .otherwise(loss.last()),
            pl.col("planned_from").first(),
            least_minutes=pl.col("minutes").min(),
            share_of_stretch=flown_nm.max() / length_nm,
        )
        .select(
            "pair",
            "least_minutes",
            share,
            pl.when(falls_short | (share > 0)).then(loss),
            fitted_loss_minutes=pl.when(falls_short | (share == 1))
            .then(loss)
            .when(can_scale)
            .then(loss / share),
        )
    )
