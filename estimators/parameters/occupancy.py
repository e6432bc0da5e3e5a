"""Occupancy: the mean number of aircraft close by, on the other route or at the next level."""

import itertools
import math

import numpy as np
import polars as pl

from estimators.arrays import HOUR_US
from estimators.parameters import margins
from estimators.parameters.observed import Observed
from estimators.parameters.side_pairs import side_pairs
from estimators.parameters.steady_flow import describe_levels, put_steady_flow, same_level_chance
from estimators.parameters.worksheet import Worksheet, counted, listed
from estimators.statistics.uncertainty import RESAMPLES, Spread, cluster_weights, unseen_events
from models.intervals import UNSEEN_COUNT
from models.laws import Floats
from models.parameters import WINDOW_SPEED_KT

DIRECTIONS = ("same", "opposite")
MIN_FLIGHTS_PER_SIDE = 5
MIN_BLOCKS = 20
FEW_PAIRS = 10
_FLIGHTS = ["flight_a", "flight_b"]
_PAIR_NM = pl.col("weight") * pl.col("length_nm")


def put_occupancy(sheet: Worksheet, observed: Observed, *, shared_levels: bool) -> pl.DataFrame:
    """Put both occupancies and the relative speed on the sheet, from the pairs of neighbours.

    Returns the weighted pairs of all routes.
    """
    window_hours = sheet["window_nm"].value / WINDOW_SPEED_KT
    crossings = observed.crossings.with_columns(side=observed.side)
    pairs, same_level = side_pairs(observed, window_hours * 3600), 1.0
    is_flown = _two_sides_flown(sheet, observed, crossings)
    if is_flown and shared_levels:
        pairs, same_level = _at_shared_levels(sheet, observed, pairs, window_hours)
    near = of_neighbours(pairs)
    sheet.add("proximate_pairs", near)
    if not is_flown:
        return pairs
    put_counted(sheet, observed, crossings, near)
    if observed.dated.has_same_gates:
        put_steady_flow(sheet, observed, crossings, window_hours / observed.hours, same_level)
    if not shared_levels:
        describe_levels(sheet, observed, crossings)
    return pairs


def of_neighbours(pairs: pl.DataFrame) -> pl.DataFrame:
    return pairs if pairs["neighbours"].all() else pairs.filter("neighbours")


def _flight_pairs(pairs: pl.DataFrame, direction: str) -> int:
    """Each pair of flights once, at however many gates it was seen."""
    a, b = (pl.col(name).to_physical().cast(pl.UInt64) for name in _FLIGHTS)
    codes = (a * 2**32 + b).filter(pl.col("direction") == direction)
    return int(pairs.select(codes.n_unique()).item())


def _put_speeds(sheet: Worksheet, pairs: pl.DataFrame) -> None:
    window_hours = sheet["window_nm"].value / WINDOW_SPEED_KT
    together = pairs.select("direction", "speed_difference_kt", "length_nm").filter(
        direction="same"
    )
    if distinct := _flight_pairs(pairs, "same"):
        speed_kt, length_nm = (together[n].to_numpy() for n in ("speed_difference_kt", "length_nm"))
        spread = Spread.of_mean(speed_kt, distinct, sheet.rng, length_nm)
        sheet.put("relative_speed_kt", spread, f"Mean over {counted(distinct, 'pair')} of flights")
    if "speed_kt" in sheet and sheet["speed_kt"].value < 0.9 * WINDOW_SPEED_KT:
        shortfall = WINDOW_SPEED_KT / sheet["speed_kt"].value
        sheet.warn(
            "slow-traffic",
            f"The window of {window_hours * 60:g} minutes stands for {sheet['window_nm'].value:g} "
            f"NM at {WINDOW_SPEED_KT:g} kt, but the traffic flies at {sheet['speed_kt'].value:.0f} "
            f"kt. Counted by distance, the occupancy and the risk would be {shortfall:.2f} times "
            "as high.",
        )


def _two_sides_flown(sheet: Worksheet, observed: Observed, crossings: pl.DataFrame) -> bool:
    names = observed.side_names
    flights = [crossings.filter(side=side)["flight_id"].n_unique() for side in range(len(names))]
    if sorted(flights)[-2] >= MIN_FLIGHTS_PER_SIDE:
        return True
    counts = listed([f"{count:,} on {name}" for count, name in zip(flights, names, strict=True)])
    sheet.lack(
        ["occupancy_same", "occupancy_opposite", "speed_kt"],
        f"The occupancy needs {MIN_FLIGHTS_PER_SIDE} flights or more past the gates of each route, "
        f"and there are {counts}. "
        "Add data, or set occupancy_same, occupancy_opposite and speed_kt.",
    )
    return False


def _at_shared_levels(
    sheet: Worksheet,
    observed: Observed,
    as_flown: pl.DataFrame,
    window_hours: float,
) -> tuple[pl.DataFrame, float]:
    """Opposite pairs at any levels, each weighted by the chance that two flights share a level."""
    chance, levels = same_level_chance(observed.crossings), observed.crossings["flight_level"]
    anywhere = side_pairs(observed, window_hours * 3600, any_level=True)
    opposite = anywhere.filter(direction="opposite").with_columns(weight=chance)
    flown_nm = of_neighbours(as_flown).filter(direction="opposite")["length_nm"].to_numpy().sum()
    if chance * of_neighbours(opposite)["length_nm"].to_numpy().sum() <= flown_nm:
        sheet.note(
            "shared-levels", "The levels as flown give more pairs than shared ones, and are used."
        )
        return as_flown, 1.0
    sheet.note(
        "shared-levels",
        f"Both directions are taken to share all {counted(levels.n_unique(), 'level')} in use. "
        f"Each opposite-direction pair, at any levels, counts as {chance:.3f} of a pair: the "
        "chance that two flights have the same level.",
    )
    return pl.concat([as_flown.filter(direction="same"), opposite]), chance


def put_counted(
    sheet: Worksheet, observed: Observed, crossings: pl.DataFrame, pairs: pl.DataFrame
) -> None:
    """E = 2 pairs / crossings, each by its length, resampled in blocks of time."""
    block_us = min(24, max(1, math.floor(observed.hours / MIN_BLOCKS))) * HOUR_US
    blocks, block = np.unique(crossings["time"].to_physical() // block_us, return_inverse=True)
    weights = cluster_weights(len(blocks), sheet.rng)
    resampled_crossings = weights @ np.bincount(block, crossings["length_nm"].to_numpy())
    # Two flights that are proximate at one gate tend to be so at the others.
    one_pair = 2 / crossings["passage"].n_unique()
    assumed = _likelier_direction(crossings) if pairs.is_empty() else None
    for direction in DIRECTIONS:
        rows = pairs.select("direction", "time", "weight", *_FLIGHTS, nm=_PAIR_NM)
        rows = rows.filter(direction=direction)
        block = np.searchsorted(blocks, rows["time"].to_physical() // block_us)
        counts = np.bincount(block, rows["nm"].to_numpy(), len(blocks))
        draws = _at_least_poisson(2 * (weights @ counts) / resampled_crossings, rows, sheet.rng)
        highs = draws + one_pair * unseen_events(sheet.rng)
        basis = (
            f"2 × {rows['weight'].sum():,.6g} pairs / {counted(crossings.height, 'crossing')}, "
            f"at {counted(len(observed.stretch.gates), 'gate')}, each weighted by its length"
        )
        if direction == assumed:
            highs[0] = UNSEEN_COUNT * one_pair
            basis = f"No pair was seen; the Poisson bound of {UNSEEN_COUNT:g} pairs of flights"
        sheet.put(f"occupancy_{direction}", Spread(float(highs[0]), (draws,), (highs,)), basis)
    _describe_count(sheet, pairs, assumed)
    _put_speeds(sheet, pairs)


def _likelier_direction(crossings: pl.DataFrame) -> str:
    """Opposite, which weighs more, unless all the traffic flies one way."""
    return "opposite" if crossings["direction"].n_unique() > 1 else "same"


def _at_least_poisson(by_blocks: Floats, pairs: pl.DataFrame, rng: np.random.Generator) -> Floats:
    """A few blocks cannot show how a count scatters, but it is no less than a Poisson count."""
    if pairs.is_empty():
        return by_blocks
    each_nm = np.sort(pairs.group_by(_FLIGHTS).agg(pl.col("nm").sum())["nm"].to_numpy())
    independent = each_nm.sum() ** 2 / (each_nm * each_nm).sum()
    poisson = by_blocks[0] * np.append(1, rng.gamma(independent, 1 / independent, RESAMPLES))
    return by_blocks if by_blocks.std() > poisson.std() else np.asarray(poisson)


def _describe_count(sheet: Worksheet, pairs: pl.DataFrame, assumed: str | None) -> None:
    same, opposite = (_flight_pairs(pairs, direction) for direction in DIRECTIONS)
    if assumed:
        sheet.warn(
            "no-pairs",
            "No proximate pair was observed, which does not make the risk zero. The figure assumes "
            f"{UNSEEN_COUNT:g} {assumed}-direction pairs, the most that could well have been "
            "missed.",
        )
    elif same + opposite < FEW_PAIRS:
        sheet.warn(
            "few-pairs",
            f"The occupancy rests on {counted(same, 'same-direction pair')} and "
            f"{counted(opposite, 'opposite-direction pair')} of flights. "
            "The upper bound allows for the pairs that chance could have hidden.",
        )


def add_breakdown(sheet: Worksheet, observed: Observed, pairs: pl.DataFrame) -> None:
    """The risk by gate, level and hour, unless the occupancy is not that of these pairs."""
    if any(f"occupancy_{direction}" in sheet.configured for direction in DIRECTIONS):
        return
    overlaps = {
        d: {"py_sy": sheet[f"py_sy_{d}"].value} for d in DIRECTIONS if f"py_sy_{d}" in sheet
    }
    counts = {d: (_PAIR_NM * (pl.col("direction") == d)).sum() for d in DIRECTIONS}
    splits = ("gate", "level", "hour") if observed.dated.has_same_gates else ("level", "hour")
    for split, key in margins.breakdown_keys(*splits).items():
        rows = (
            observed.crossings.group_by(key)
            # The last digits of a sum depend on how polars shares it among threads.
            .agg(pl.col("length_nm").sum().round(6), exposure=pl.len())
            .sort("value")
        )
        source = key.meta.root_names()[0]
        # The names are written out for the groups only, since there may be millions of pairs.
        coarse = pl.col(source).dt.truncate("1h") if source == "time" else pl.col(source)
        found = pairs.lazy().group_by(coarse).agg(pairs=pl.len(), **counts).collect()
        found = found.group_by(key.cast(pl.String)).agg(pl.col("pairs", *DIRECTIONS).sum())
        rows = rows.join(found, on="value", how="left", maintain_order="left").fill_null(0)
        rows = rows.with_columns(
            (pl.col(*DIRECTIONS).round(6) * 2 / pl.col("length_nm")).name.prefix("occupancy_")
        )
        risks = [
            sheet.point_risk(
                **overlaps.get(own, {}),
                **{
                    f"occupancy_{own}": rows[f"occupancy_{own}"].to_numpy(),
                    f"occupancy_{other}": 0,
                },
            )
            for own, other in itertools.permutations(DIRECTIONS)
        ]
        margins.add_breakdown(
            sheet, split, rows.with_columns(risk=risks[0] + risks[1]), "length_nm"
        )
