"""What must be true for an operational or a total verdict to hold, in words."""

import math
from collections.abc import Mapping

from estimators.parameters.adherence import undecided
from estimators.parameters.worksheet import Worksheet, counted
from estimators.statistics.uncertainty import Spread
from models.intervals import UNSEEN_BOUND


def of_reports(sheet: Worksheet) -> str:
    months = counted(sheet["months_reported"].value, "month")
    return f"The figure assumes that every large deviation was reported, in {months} of returns."


def of_routes(sheet: Worksheet, risk: Spread, means: Mapping[str, Spread], component: str) -> str:
    # The upper bound of the risk if every flight made a gross error.
    each_error = means["risk_per_gross_error"].high
    tls, flights = sheet["total_tls"].value, sheet["tracked_flights"].value
    if risk.low > tls:
        return f"Holds unless {_cause(sheet, 'low', component)} can be explained away."
    if not each_error:
        return "Holds if the configured values, which leave no room for a collision, are right."
    room = tls - (risk.high - sheet["unseen_risk"].high)
    rate = min((room if room > 0 else tls) / each_error, 1)
    needed = _rounded_up(UNSEEN_BOUND / rate)
    if component == "total":
        basis = "From the target" + ", less the upper bound of the rest" * (room > 0)
        sheet.put("tolerable_error_rate", Spread.exact(rate), basis)
        sheet.put("clean_flights_needed", Spread.exact(needed), "3.7 over that rate")
    units = "flights" if sheet.dimension == "lateral" else "pairs in trail"
    tolerable = f"gross errors occur in no more than {rate:.1e} of {units}"
    if risk.high <= tls:
        shown = (
            f"gross_error_rate states {sheet['gross_error_rate'].value:g}, from outside these data"
            if "gross_error_rate" in sheet.configured
            else f"the twelve months have {flights:,.0f}"
        )
        return f"Holds while {tolerable}; {needed:,.0f} clean {units} would show that, and {shown}."
    showing = (
        f"it takes {needed:,.0f} clean {units} to show that, "
        f"and the twelve months have {flights:,.0f}"
    )
    if (following := means.get("share_following")) and following.value < 0.5:
        return undecided(following.value)
    if room > 0:
        return f"The target is met if {tolerable}; {showing}."
    return (
        f"The upper bound is above the target through {_cause(sheet, 'high', component)} alone. "
        f"Without that, it is met if {tolerable}; {showing}."
    )


def of_airspace(sheet: Worksheet, risk: Spread, unseen_accidents: float) -> str:
    tls, hours = sheet["total_tls"].value, sheet["tracked_flight_hours"].value
    if risk.low > tls:
        return "Holds unless the encounters were formation flights, or their tracks are false."
    evenly = "encounters are no likelier to be very close than those seen or than chance makes them"
    if risk.high <= tls:
        return f"Holds if the tracks show all the traffic, and {evenly}."
    needed = _rounded_up(UNSEEN_BOUND * unseen_accidents / tls)
    seen = counted(sheet["encounters"].value, "encounter")
    return (
        f"The target is met if no more than {tls / unseen_accidents:.1e} encounters occur per "
        f"flight hour; it takes {needed:,.0f} hours with none to show that, and the twelve "
        f"months have {hours:,.0f} hours with {seen}."
    )


def _cause(sheet: Worksheet, bound: str, component: str) -> str:
    """The largest part of a bound."""

    def at(name: str) -> float:
        return float(getattr(sheet[name], bound)) if name in sheet else 0.0

    hours = sheet["tracked_flight_hours"].value
    parts = {
        "the departures seen": at("departure_accidents") / hours,
        "the encounters seen": at("encounter_accidents") / hours,
        "the deviation reports": at("py_large") * at("risk_per_overlap"),
        "the technical risk": at("year_technical_risk") * (component == "total"),
    }
    return max(parts, key=parts.__getitem__)


def _rounded_up(number: float) -> float:
    """To two significant figures."""
    unit = 10 ** max(math.floor(math.log10(number)) - 1, 0)
    return float(math.ceil(number / unit) * unit)
