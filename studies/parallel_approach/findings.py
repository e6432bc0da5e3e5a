"""What a reader must know before trusting the figures of a parallel-approach study."""

import dataclasses
from collections.abc import Iterable, Iterator

from models.parallel_approach.assumptions import Chain, Conditions
from models.parallel_approach.calibrated import RESPONSES, VALIDATIONS
from models.parallel_approach.operations import Site
from studies.parallel_approach.inputs import Inputs
from studies.parallel_approach.outcome import Outcome
from studies.result import StudyFinding

PAPER = "DOT/FAA/AFS400/2017/R/14"
# A risk whose upper limit is more than this many times its value is mostly noise.
WIDE_INTERVAL = 1.1
# Raising these can lower the simulated risk without making the operation safer.
NO_CREDIT = ("radar_error_mrad", "alert_lookahead_s", "lateral_error_ft", "vertical_error_ft")


def findings(outcome: Outcome) -> list[StudyFinding]:
    own = _of_simulation(outcome) if outcome.inputs.simulated else _of_counts(outcome.inputs)
    found = [*own, *_of_risks(outcome), *_of_sweep(outcome)]
    return sorted(found, key=lambda finding: finding.severity != "warning")


def is_validated(inputs: Inputs, site: Site) -> bool:
    """Whether the simulation was checked against the paper for this very case."""
    return _in_range(inputs.operation, site) and not _changed(inputs)


def meets_narrowly(outcome: Outcome, site: Site) -> bool:
    """Whether the target is met by less than the simulation has been seen to fall short."""
    inputs = outcome.inputs
    if inputs.target is None or not inputs.simulated:
        return False
    lowest, _ = VALIDATIONS[inputs.operation].error_percent
    return inputs.target * (1 + lowest / 100) < outcome.risks[site].high <= inputs.target


def _in_range(operation: str, site: Site) -> bool:
    checked = VALIDATIONS[operation]
    limits = (checked.spacing_ft, checked.elevation_ft)
    return all(low <= value <= high for value, (low, high) in zip(site, limits, strict=True))


def _changed(inputs: Inputs) -> list[str]:
    records = ((inputs.conditions, Conditions()), (inputs.response, RESPONSES[inputs.operation]))
    return [
        field.name
        for record, default in records
        for field in dataclasses.fields(record)
        if getattr(record, field.name) != getattr(default, field.name)
    ]


def _of_simulation(outcome: Outcome) -> Iterator[StudyFinding]:
    inputs, checked = outcome.inputs, VALIDATIONS[outcome.inputs.operation]
    lowest, highest = checked.error_percent
    if outside := [site for site in outcome.risks if not _in_range(inputs.operation, site)]:
        yield StudyFinding(
            "warning",
            "outside_validated_range",
            f"The risk at {_some(outside)} is an extrapolation, and may be too low. The "
            f"{inputs.operation} operation is validated only for spacings of "
            f"{_span(checked.spacing_ft)} and elevations of {_span(checked.elevation_ft)}.",
        )
    if changed := _changed(inputs):
        yield StudyFinding(
            "warning",
            "outside_validated_settings",
            f"The simulation was not validated with these settings changed: {', '.join(changed)}. "
            "Their effect comes from our model alone, and the risk may be too low.",
        )
    if raised := [n for n in NO_CREDIT if getattr(inputs.conditions, n) > getattr(Conditions, n)]:
        yield StudyFinding(
            "warning",
            "no_credit",
            f"Take no credit for a risk that fell with {', '.join(raised)} raised. The model "
            "gains from early alerts and from scatter that makes aircraft miss, and does not count "
            "the cost of false alerts and needless breakouts.",
        )
    if "stagger_ft" in changed:
        yield StudyFinding(
            "warning",
            "stagger",
            "Stagger acts here through the height between the two glide paths, so its effect "
            "rests on vertical_error_ft and on the calibrated climb. The FAA takes no credit for "
            "stagger: run the study without it too.",
        )
    if inputs.at_risk_is_scaled:
        yield StudyFinding(
            "warning",
            "at_risk_scaled",
            f"The FAA's at_risk_probability of {Chain.at_risk_probability:g} is for a radius of "
            f"{Conditions.collision_radius_ft:g} ft. It is assumed to be in proportion to "
            f"collision_radius_ft, which gives {inputs.chain.at_risk_probability:.3g}.",
        )
    if near := [site for site in outcome.risks if meets_narrowly(outcome, site)]:
        yield StudyFinding(
            "warning",
            "within_model_error",
            f"The target is met at {_some(near)} by less than the {-lowest:g}% by which the "
            "simulation has fallen short of the FAA's results. Do not rely on that verdict.",
        )
    yield StudyFinding(
        "info",
        "calibrated",
        "The FAA does not publish its response times, speeds or manoeuvres. Inputs marked "
        f"assumed are ours, and those marked calibrated were fitted to part of {PAPER}: neither "
        f"is an FAA value or a measurement. On the rest of that study, {inputs.operation} risks "
        f"were {lowest:+g}% to {highest:+g}% from the FAA's, and single scenarios further off. "
        "The interval covers sampling only, and not this error.",
    )
    if any(outcome.trends.values()):
        spacing, elevation = checked.trend_error_points
        yield StudyFinding(
            "info",
            "trend_error",
            f"Over the validated range, the simulated trend less the FAA's is about "
            f"{spacing:+.1f} percentage points per 100 ft of spacing, and {elevation:+.1f} per "
            "1,000 ft of elevation.",
        )
    yield StudyFinding(
        "info",
        "simplified",
        "There is no wind, each aircraft holds its speed through the encounter, all types "
        "manoeuvre alike, and an evader is not checked against a third aircraft.",
    )


def _of_counts(inputs: Inputs) -> Iterator[StudyFinding]:
    yield StudyFinding(
        "info",
        "own_counts",
        f"The counts are from {inputs.given['counts']}, and nothing was simulated. The interval "
        "covers their sampling only. They must be of pairs released at risk, with a blunderer "
        "that does not turn back: counts of all blunders give a risk that is far too low. The "
        f"FAA's at_risk_probability is for a cylinder of {Conditions.collision_radius_ft:g} ft "
        "radius.",
    )


def _of_risks(outcome: Outcome) -> Iterator[StudyFinding]:
    if noisy := [s for s, risk in outcome.risks.items() if risk.high > WIDE_INTERVAL * risk.value]:
        yield StudyFinding(
            "warning",
            "few_collisions",
            f"Few or no collisions were counted at {_some(noisy)}. Use the upper limit of the "
            "interval, or simulate more pairs.",
        )
    yield StudyFinding(
        "info",
        "scope",
        f"As in {PAPER}, only blunders of 20° and 30° count, and not the more frequent ones below "
        "15°. Probabilities marked published are the FAA's, for its traffic with 3 NM in trail.",
    )


def _of_sweep(outcome: Outcome) -> Iterator[StudyFinding]:
    if not outcome.is_sweep:
        return
    if any(risk.value == 0 for risk in outcome.risks.values()):
        yield StudyFinding("info", "no_trend", "There are no trends, because a risk is zero.")
    advice = (
        ""
        if outcome.inputs.target
        else " Give a target, as tls, to find the least spacing that meets it."
    )
    yield StudyFinding(
        "info",
        "sweep",
        f"The headline is the highest risk of the sweep, at {_some([outcome.worst])}.{advice} "
        "The chart is in the report that --report DIR writes.",
    )


def _some(sites: Iterable[Site]) -> str:
    first, *others = sites
    text = f"spacing {first.spacing_ft:,g} ft and elevation {first.elevation_ft:,g} ft"
    return f"{text} (and {len(others):,} more of the sweep)" if others else text


def _span(limits_ft: tuple[float, float]) -> str:
    return f"{limits_ft[0]:,g} to {limits_ft[1]:,g} ft"
