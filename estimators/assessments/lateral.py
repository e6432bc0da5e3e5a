"""The lateral risk between two parallel routes."""

import functools
from dataclasses import asdict, replace

import numpy as np
import polars as pl

from estimators.evidence.weighing import add_route_events
from estimators.parameters import margins
from estimators.parameters.adherence import undecided
from estimators.parameters.deviation_law import ON_CENTRE_LINE, Navigation, Stream, fit_navigation
from estimators.parameters.law_choice import FLOOR, MIN_COUNT, RNP_PER_SEPARATION, Choice
from estimators.parameters.law_findings import DEVIATION, check_fit, check_reach
from estimators.parameters.observed import Observed
from estimators.parameters.occupancy import DIRECTIONS, add_breakdown, put_occupancy
from estimators.parameters.worksheet import Worksheet, counted
from estimators.statistics.uncertainty import Spread
from ingest.settings.airspace import Lateral
from models.laws import Floats, Law, Laws, law_of_rnp
from models.offsets import shift_shares, shifted_overlap

SPACING_LIMITS_NM = (0.1, 300.0)
FAR_FROM_PARALLEL = 1.25
NOTABLE_SHARE_OUTSIDE = 0.01


def assess_lateral(sheet: Worksheet, entry: Lateral, observed: Observed) -> None:
    _put_spacing(sheet, entry, observed)
    pairs = put_occupancy(sheet, observed, shared_levels=entry.levels == "shared")
    overlap = _Overlap(sheet, entry, observed, pairs, _fit(sheet, entry, observed))
    if navigation := overlap.navigation:
        _put_fitted(sheet, navigation, overlap)
    elif entry.rnp_nm:
        _put_assumed(sheet, entry.rnp_nm, overlap)
    else:
        sheet.lack(
            ["py_sy"],
            f"Fewer than {MIN_COUNT} flights with positions flew along {observed.route_names} at "
            "the assessed levels, so no deviation law can be fitted. Add data, or set rnp_nm.",
        )
    add_route_events(sheet, observed, shared_levels=entry.levels == "shared")
    if sheet.missing:
        return
    sheet.handed_on["cleared_technical_risk"] = Spread.exact(overlap.cleared_risk())
    following = navigation.few_following if navigation else None
    sheet.handed_on["share_following"] = Spread.exact(1 if following is None else following)
    if "py_sy" not in sheet.configured:
        margins.add_separation_curve(
            sheet, "spacing_nm", lambda nm: sheet.risk(py_sy=overlap.at(nm)), SPACING_LIMITS_NM
        )
    margins.add_traffic_margin(sheet)
    add_breakdown(sheet, observed, pairs)


def _fit(sheet: Worksheet, entry: Lateral, observed: Observed) -> Navigation | None:
    widest_nm = max(sheet["spacing_nm"].value, observed.stretch.lanes[0].corridor_nm)
    return fit_navigation(sheet, entry, observed, max_scale_nm=widest_nm)


class _Overlap:
    """Py at any spacing. With offsets it differs between the directions, and is their mean,
    each weighted as in the risk formula."""

    def __init__(
        self,
        sheet: Worksheet,
        entry: Lateral,
        observed: Observed,
        pairs: pl.DataFrame,
        navigation: Navigation | None,
    ) -> None:
        self._sheet, self._entry, self.navigation = sheet, entry, navigation
        self._observed, self._pairs = observed, pairs
        self.shifts = {"all": _no_shift()}
        if navigation and navigation.offsets:
            side = -1 if entry.keep_to == "right" else observed.stretch.second_side
            self.shifts = {
                direction: _shifts(observed, pairs, navigation.offsets, direction, side)
                for direction in DIRECTIONS
            }
            same = self._share_of_same_direction()
            self.shifts["all"] = same * self.shifts["same"] + (1 - same) * self.shifts["opposite"]

    def under(self, laws: Laws, spacing_nm: float, pairs: str = "all") -> tuple[Floats, Floats]:
        size_nm = self._sheet["wingspan_nm"].draws
        overlap = shifted_overlap(laws, self.shifts[pairs], spacing_nm=spacing_nm, size_nm=size_nm)
        return overlap, overlap

    def rnp_nm(self, spacing_nm: float) -> float:
        """Aircraft navigate no better for their routes being moved closer."""
        widest_nm = max(spacing_nm, self._sheet["spacing_nm"].value)
        return self._entry.rnp_nm or RNP_PER_SEPARATION * widest_nm

    def choose(
        self, navigation: Navigation, spacing_nm: float, pairs: str = "all", briefly: bool = False
    ) -> Choice:
        choice = navigation.laws.choose(
            functools.partial(self.under, spacing_nm=spacing_nm, pairs=pairs),
            unseen=functools.partial(self._unseen, spacing_nm=spacing_nm, pairs=pairs),
            briefly=briefly,
        )
        spread = choice.spread
        if navigation.few_following is not None:
            spread = replace(spread, lows=Spread.exact(0).lows)
        if (whole := self._with_excluded) and whole.navigation:
            highs = whole.choose(whole.navigation, spacing_nm, briefly=True).spread.highs
            spread = replace(spread, highs=spread.highs + highs)
        return replace(choice, spread=spread)

    def cleared_risk(self) -> float:
        """By how much the technical risk would be higher if no departure had been cleared."""
        passages = self._observed.passages
        if (
            "py_sy" in self._sheet.configured
            or not (passages["cleared"] & ~passages["departed"]).any()
        ):
            return 0.0
        unreviewed = replace(self._observed, passages=passages.with_columns(cleared=False))
        other = self._refitted(self._entry, unreviewed)
        py_sy = other.at(self._sheet["spacing_nm"].value).value
        return max(float(self._sheet.point_risk(py_sy=py_sy) - self._sheet.point_risk()), 0.0)

    @functools.cached_property
    def _with_excluded(self) -> "_Overlap | None":
        """An upper bound rests on all that could be an error, whatever a setting leaves out."""
        limit_nm = self._entry.exclude_median_nm or np.inf
        if not (self._observed.passages["median_nm"] > limit_nm).any():
            return None
        return self._refitted(
            self._entry.model_copy(update={"exclude_median_nm": None}), self._observed
        )

    def _refitted(self, entry: Lateral, observed: Observed) -> "_Overlap":
        scratch = Worksheet("lateral", {"spacing_nm": self._sheet["spacing_nm"].value}, "")
        return _Overlap(self._sheet, entry, observed, self._pairs, _fit(scratch, entry, observed))

    def _unseen(self, law: Law, weight: Floats, *, spacing_nm: float, pairs: str) -> Floats:
        """Either aircraft, or both, may be one that only just meets the RNP."""
        tail = Laws.of([law_of_rnp(rnp_nm=self.rnp_nm(spacing_nm))])
        one, both = (
            shifted_overlap(
                other,
                self.shifts[pairs],
                spacing_nm=spacing_nm,
                size_nm=self._sheet["wingspan_nm"].draws,
                second=tail,
            )
            for other in (Laws.of([law]), tail)
        )
        return 2 * weight * one + weight * weight * both

    def at(self, spacing_nm: float) -> Spread:
        if self.navigation:
            return self.choose(self.navigation, spacing_nm, briefly=True).spread
        assumed = Laws.of([law_of_rnp(rnp_nm=self._entry.rnp_nm or 0)])
        return Spread.of(np.maximum(self.under(assumed, spacing_nm)[0], FLOOR))

    def _share_of_same_direction(self) -> Floats | float:
        if set(self._sheet.missing) - {"py_sy"}:
            return 0.5
        one, none = Spread.exact(1), Spread.exact(0)
        same = self._sheet.risk(py_sy=one, occupancy_opposite=none).draws
        return np.asarray(same / np.maximum(self._sheet.risk(py_sy=one).draws, FLOOR))


def _no_shift() -> Floats:
    return shift_shares(
        ON_CENTRE_LINE, ON_CENTRE_LINE, first_heading=1, second_heading=1, second_side=1
    )


def _shifts(
    observed: Observed,
    pairs: pl.DataFrame,
    offsets: dict[Stream, Floats],
    direction: str,
    side: int,
) -> Floats:
    """How offsets change the distance within the pairs of one direction, flown either way."""
    crossings = observed.crossings.with_columns(first_side=observed.first_side)
    names = {1: "forward", -1: "reverse"}
    shares, seen, flows = [], [], []
    for first in names:
        second = first if direction == "same" else -first
        streams = ((True, first), (False, second))
        shares.append(
            shift_shares(
                *(offsets[stream] for stream in streams),
                first_heading=first,
                second_heading=second,
                second_side=side,
            )
        )
        seen.append(pairs.filter(direction=direction, direction_a=names[first])["weight"].sum())
        a, b = (crossings.filter(first_side=s, direction=names[h]).height for s, h in streams)
        flows.append(a * b + 1e-9)
    # One more pair, shared out as the flows are, decides when none was seen.
    weights = np.array(seen) + np.array(flows) / sum(flows)
    return np.asarray(np.average(shares, axis=0, weights=weights))


def _put_spacing(sheet: Worksheet, entry: Lateral, observed: Observed) -> None:
    stretch = observed.stretch
    if stretch.least_distance_nm is None or stretch.greatest_distance_nm is None:
        keep_to = f"keeps to its {entry.keep_to or 'left'}"
        sheet.note(
            "simulated-parallels",
            f"These parallel routes do not exist. The traffic of {observed.route_names} is split "
            f"by direction onto two routes {sheet['spacing_nm'].value:g} NM apart, with its times "
            f"and deviations as flown. Each direction {keep_to}, which matters only with offsets.",
        )
        return
    least_nm, greatest_nm = stretch.least_distance_nm, stretch.greatest_distance_nm
    if "spacing_nm" not in sheet.configured:
        sheet.put("spacing_nm", Spread.exact(least_nm), "Least distance between the routes")
    elif abs(sheet["spacing_nm"].value - least_nm) > 0.001:
        (sheet.warn if sheet["spacing_nm"].value > least_nm * 1.01 else sheet.note)(
            "spacing-differs",
            f"spacing_nm is set to {sheet['spacing_nm'].value:g} NM, but by their coordinates "
            f"the routes come within {least_nm:.2f} NM. The risk is for the spacing that is set.",
        )
    if greatest_nm > FAR_FROM_PARALLEL * least_nm:
        sheet.warn(
            "not-parallel",
            f"{observed.route_names} are far from parallel: they are {least_nm:.1f} to "
            f"{greatest_nm:.1f} NM apart. The model takes one spacing for the whole stretch. "
            "Use between to assess a part where they are parallel.",
        )


def _put_fitted(sheet: Worksheet, navigation: Navigation, overlap: _Overlap) -> None:
    laws, spacing_nm = navigation.laws, sheet["spacing_nm"].value
    choice = overlap.choose(navigation, spacing_nm)
    law = choice.fit.law
    basis = f"The {law.family} law fitted to {counted(laws.sample.count, 'flight')}"
    sheet.put("py_sy", choice.spread, basis + (", with offsets" if navigation.offsets else ""))
    laws.record(sheet, choice, quantity="deviation", parameter="py_sy")
    check_fit(sheet, laws, choice, DEVIATION)
    if "py_sy" in sheet.configured:
        return
    for direction in DIRECTIONS if navigation.offsets else ():
        own = overlap.choose(navigation, spacing_nm, direction)
        spread = Spread(own.by_family[law.family], own.spread.lows, own.spread.highs)
        sheet.put(f"py_sy_{direction}", spread, "Py(Sy) is the mean of the two, weighted by risk")
    sheet.condition = (
        undecided(navigation.few_following)
        if navigation.few_following is not None
        else f"Holds if navigation errors beyond the largest seen, {navigation.largest_nm:.2g} NM, "
        f"follow the laws fitted, and rare ones are no worse than RNP "
        f"{overlap.rnp_nm(spacing_nm):.2g}. Departures from the routes are in the total."
    )
    check_reach(
        sheet, laws, choice, DEVIATION, largest=navigation.largest_nm, separation=spacing_nm
    )
    outside = float(laws.sample.expected_beyond(law, laws.sample.limit))
    if outside > NOTABLE_SHARE_OUTSIDE:
        sheet.warn(
            "law-beyond-corridor",
            f"The {law.family} law puts {outside:.0%} of the flying time outside the corridor of "
            f"{laws.sample.limit:.3g} NM, where nothing is measured. That part is inferred from "
            "the shape inside.",
        )


def _put_assumed(sheet: Worksheet, rnp_nm: float, overlap: _Overlap) -> None:
    if "py_sy" in sheet.configured:
        return
    law, spread = law_of_rnp(rnp_nm=rnp_nm), overlap.at(sheet["spacing_nm"].value)
    sheet.put("py_sy", spread, f"Assumed: a DE law that just meets RNP {rnp_nm:g}", "default")
    sheet.condition = f"Holds if every flight meets RNP {rnp_nm:g}, which is assumed and not seen."
    risk = None if sheet.missing else sheet.point_risk()
    row = {"quantity": "deviation", "selected": True, "in_interval": True, "overlap": spread.value}
    sheet.add("fits", [asdict(law) | row | {"risk": risk}])
    sheet.warn(
        "law-assumed",
        f"Too few flights have positions, so the deviation law is assumed from RNP {rnp_nm:g}: a "
        f"double exponential of scale {law.scale1:.3g} NM. It has no gross errors in it, and the "
        "interval does not cover the chance that it is wrong.",
    )
