"""The longitudinal risk between aircraft in trail on one route."""

import functools
import math

import numpy as np
import polars as pl

from estimators.arrays import HOUR_US
from estimators.encounters.route_pairs import MAX_IN_TRAIL_MINUTES, in_trail_pairs, transits
from estimators.parameters import margins
from estimators.parameters.deviation_law import fit_navigation
from estimators.parameters.law_choice import MIN_COUNT, Choice, FittedLaws
from estimators.parameters.law_findings import LOSS, check_fit, check_reach
from estimators.parameters.observed import Observed
from estimators.parameters.same_track_overlap import put_same_track_overlap
from estimators.parameters.worksheet import Worksheet, counted
from estimators.statistics.binned_errors import binned
from estimators.statistics.uncertainty import Spread, cluster_weights, propagate, unseen_events
from ingest.settings.airspace import Longitudinal
from models import reich
from models.laws import Floats, Laws

LOSS_SCALES_MINUTES = (0.005, 60.0)
MINIMUM_LIMITS_MINUTES = (0.05, float(MAX_IN_TRAIL_MINUTES))


def assess_longitudinal(sheet: Worksheet, entry: Longitudinal, observed: Observed) -> None:
    lane, gates = observed.stretch.lanes[0], observed.stretch.gates
    entries = transits(observed.nearby_crossings, first_gate=gates[0], last_gate=gates[-1])
    pairs = observed.in_period(in_trail_pairs(entries, length_nm=lane.end_nm - lane.start_nm))
    sheet.add("in_trail_pairs", pairs)
    _put_period(sheet, observed, observed.in_period(entries))
    navigation = fit_navigation(sheet, entry, observed, max_scale_nm=2 * lane.corridor_nm)
    lateral = put_same_track_overlap(sheet, observed, navigation)
    if pairs["loss_minutes"].count() >= MIN_COUNT:
        _put_overtaking(sheet, entry, pairs)
    else:
        sheet.lack(
            ["overtaking_probability"],
            f"The loss of separation needs {MIN_COUNT} pairs or more that fly {lane.route.name} in "
            f"trail all the way between {gates[0]} and {gates[-1]}, and there are "
            f"{pairs['loss_minutes'].count()}. Add data, or shorten the stretch with between.",
        )
    if navigation and lateral:
        navigation.laws.record(sheet, lateral, quantity="deviation", parameter="py0")
    if not sheet.missing:
        margins.add_traffic_margin(sheet)
        sheet.note(
            "no-intervention",
            "The model assumes that nobody intervenes while one aircraft catches up with another. "
            "Under radar control that overstates the risk.",
        )


def _closing_speed(sheet: Worksheet, minimum_minutes: float) -> Spread:
    return propagate(
        lambda values: reich.closing_speed_kt(minimum_minutes=minimum_minutes, **values),
        {name: sheet[name] for name in ("speed_kt", "at_risk_hours")},
    )


def _put_period(sheet: Worksheet, observed: Observed, entries: pl.DataFrame) -> None:
    first, *_, last = observed.stretch.gates
    through = entries.drop_nulls("exit_time")
    hours = (through["exit_time"] - through["time"]).dt.total_microseconds().to_numpy() / HOUR_US
    if len(hours):
        basis = f"Mean time of {counted(len(hours), 'flight')} between {first} and {last}"
        sheet.put("at_risk_hours", Spread.of_mean(hours, len(hours), sheet.rng), basis)
        if sheet["at_risk_hours"].value > 1.1 * hours.mean():
            sheet.warn(
                "period-longer-than-stretch",
                f"at_risk_hours is {sheet['at_risk_hours'].value:g}, but losses of separation are "
                f"measured over the {hours.mean():.2f} hours of the stretch. Over a longer time "
                "they grow, so the risk is understated. Lengthen the stretch, or remove the "
                "setting.",
            )
    flights, whole = observed.passages["flight_id"].n_unique(), through["flight_id"].n_unique()
    if whole < 0.95 * flights:
        (sheet.warn if whole < flights / 2 else sheet.note)(
            "part-of-stretch",
            f"Only {whole:,} of the {counted(flights, 'flight')} on {observed.route_names} flew "
            f"all the way between {first} and {last}. Flights that join later are in no pair, and "
            "those that leave early give a planned separation but no loss.",
        )
    if "speed_kt" in sheet and "at_risk_hours" in sheet:
        closing = _closing_speed(sheet, sheet["minimum_minutes"].value)
        sheet.put("closing_speed_kt", closing, "m V / T")
    elif "overtaking_probability" in sheet.configured:
        sheet.lack(
            ["at_risk_hours", "closing_speed_kt"],
            f"No flight flew all the way between {first} and {last}. "
            "Add data, or set at_risk_hours and speed_kt.",
        )


class _Overtaking:
    """Σ E(s) Q(s) at any minimum. Pairs share flights and winds, so runs of them are resampled."""

    def __init__(self, sheet: Worksheet, entry: Longitudinal, pairs: pl.DataFrame) -> None:
        self._minimum = sheet["minimum_minutes"].value
        self.planned = pairs["planned_minutes"].to_numpy().clip(min=self._minimum)
        loss = pairs["loss_minutes"].to_numpy()
        known = ~np.isnan(loss)
        run = (np.cumsum(known) - 1).clip(min=0) // math.ceil(known.sum() ** (1 / 3) / 2)
        weights = cluster_weights(run[-1] + 1, sheet.rng)
        ones, count, runs = np.ones(len(loss)), int(known.sum()), int(run[-1]) + 1
        sample = binned(
            loss[known], ones[known], count=count, cluster=run[known], cluster_count=runs
        )
        self.laws = FittedLaws.to(
            sample, weights, sheet.rng, scales=LOSS_SCALES_MINUTES, pinned=entry.loss_family
        )
        closest = self.planned.min()
        excess = binned(
            self.planned - closest,
            ones,
            count=len(ones),
            cluster=run,
            cluster_count=runs,
            finest=0.1,
        )
        self._bins, self._counts = closest + excess.values, (weights @ excess.clusters).T
        self._unseen = unseen_events(sheet.rng)

    def choose(self, minimum: float, briefly: bool = False) -> Choice:
        probability = functools.partial(self._under, minimum)
        return self.laws.choose(probability, gross_scale=minimum, briefly=briefly)

    def _under(self, minimum: float, laws: Laws) -> tuple[Floats, Floats]:
        # Under a smaller minimum the whole stream closes up. A larger one pushes back the closest.
        planned = np.maximum(self._bins + min(0, minimum - self._minimum), minimum)
        total = self._counts.sum(axis=0)
        mean = (self._counts * laws.tail(planned[:, None])).sum(axis=0) / total
        if minimum == self._minimum:
            first = Laws(laws.family, laws.scale1[:1], laws.scale2[:1], laws.weight[:1])
            mean[0] = first.tail(self.planned).mean()
        # That no pair was planned at the minimum does not mean that none can be.
        return mean, (mean * total + self._unseen * laws.tail(minimum)) / (total + self._unseen)


def _put_overtaking(sheet: Worksheet, entry: Longitudinal, pairs: pl.DataFrame) -> None:
    minimum = sheet["minimum_minutes"].value
    overtaking = _Overtaking(sheet, entry, pairs)
    laws, choice = overtaking.laws, overtaking.choose(minimum)
    sheet.put(
        "overtaking_probability",
        choice.spread,
        f"{counted(pairs.height, 'planned separation')}, and the {choice.fit.law.family} law "
        f"fitted to the losses of {counted(laws.sample.count, 'pair')}",
    )
    laws.record(sheet, choice, quantity="loss", parameter="overtaking_probability")
    check_fit(sheet, laws, choice, LOSS)
    _describe_pairs(sheet, pairs, minimum)
    if "overtaking_probability" in sheet.configured or sheet.missing:
        return
    largest = float(np.nanmax(np.abs(pairs["loss_minutes"].to_numpy())))
    check_reach(sheet, laws, choice, LOSS, largest=largest, separation=overtaking.planned.min())

    def risk_at(minutes: float) -> Spread:
        closing = {"closing_speed_kt": _closing_speed(sheet, minutes)}
        return sheet.risk(
            overtaking_probability=overtaking.choose(minutes, briefly=True).spread,
            **({} if "closing_speed_kt" in sheet.configured else closing),
        )

    margins.add_separation_curve(sheet, "minimum_minutes", risk_at, MINIMUM_LIMITS_MINUTES)
    chances = choice.fit.law.tail(overtaking.planned)
    sheet.add("planned_separations", _separations(overtaking.planned, chances, minimum))
    for split, key in margins.breakdown_keys("level", "hour").items():
        labels = pairs.select(key).to_series()
        values = labels.unique().sort()
        part = values.search_sorted(labels).to_numpy()
        count = np.bincount(part)
        risk = sheet.point_risk(overtaking_probability=np.bincount(part, chances) / count)
        rows = {"value": values, "exposure": count, "pairs": count}
        margins.add_breakdown(sheet, split, pl.DataFrame(rows | {"risk": risk.clip(min=1e-300)}))


def _separations(planned: Floats, chances: Floats, minimum: float) -> pl.DataFrame:
    """E(s) and Q(s) in steps of s that are fine near the minimum, where the risk lies."""
    edges = minimum + np.concatenate(
        [np.arange(0, 4, 0.25), np.arange(4, 20), np.arange(20, 205, 5)]
    )
    step = (np.searchsorted(edges, planned, side="right") - 1).clip(max=len(edges) - 2)
    pairs, chance = np.bincount(step), np.bincount(step, chances)
    used = np.flatnonzero(pairs)
    return pl.DataFrame(
        {
            "from_minutes": edges[used],
            "to_minutes": edges[used + 1],
            "pairs": pairs[used],
            "share": pairs[used] / len(planned),
            "overtaking": chance[used] / pairs[used],
            "share_of_risk": chance[used] / (chance.sum() or 1),
        }
    )


def _describe_pairs(sheet: Worksheet, pairs: pl.DataFrame, minimum: float) -> None:
    if stood_in := pairs.filter(planned_from="initial separation").height:
        sheet.warn(
            "plan-stand-in",
            f"The traffic sample has no plan for {stood_in:,} of {counted(pairs.height, 'pair')}, "
            "so their initial separation stands in for the planned one. Catching up that was "
            "planned then counts as a loss, as does the rounding of the times, which overstates "
            "the risk.",
        )
    close = pairs.filter(pl.col("planned_minutes") < minimum).sort("planned_minutes", "time")
    if close.height:
        listed = "; ".join(
            f"{row['follower']} behind {row['leader']} ({row['planned_minutes']:.1f} min)"
            for row in close.head(3).iter_rows(named=True)
        )
        ended = close.filter(pl.col("actual_minutes") < minimum, "same_level_at_exit").height
        sheet.warn(
            "planned-below-minimum",
            f"{close.height:,} of {counted(pairs.height, 'pair')} would have ended closer than the "
            f"minimum of {minimum:g} min as planned, and are counted at the minimum. "
            f"Either a controller managed them, or they are reportable: {ended:,} did end closer, "
            f"at one level. The closest: {listed}. All are in in_trail_pairs.",
        )
