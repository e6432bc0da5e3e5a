"""Blunder risk on parallel approaches, from our simulation or from a user's counts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ingest.errors import InputError
from ingest.settings.sections import validated
from models.parallel_approach.operations import scenarios
from models.parallel_approach.release import OutOfReachError, StillTurningError
from models.parallel_approach.simulation import simulate
from reports.console import progress
from reports.document import Section
from studies.parallel_approach.findings import findings, is_validated
from studies.parallel_approach.inputs import Counts, Inputs, given_counts, inputs_of, parameter_rows
from studies.parallel_approach.outcome import Outcome
from studies.parallel_approach.settings import ApproachStudy
from studies.parallel_approach.tables import details, tables
from studies.result import StudyResult


def run(data: dict[str, Any], path: Path) -> StudyResult:
    study = validated(ApproachStudy, data, path.name)
    inputs = inputs_of(study, path.name)
    counts, of_file = (
        (_simulated(inputs, path.name), []) if inputs.simulated else given_counts(inputs, path)
    )
    outcome = Outcome(inputs, counts)
    risk = outcome.risks[outcome.worst]
    return StudyResult(
        model=study.model,
        title=study.name or path.stem,
        risk=risk.value,
        unit="accidents per approach" + (" at the worst of the sweep" if outcome.is_sweep else ""),
        low=risk.low,
        high=outcome.highest_limit,
        target=inputs.target,
        parameters=parameter_rows(inputs, list(counts)),
        findings=[*findings(outcome), *of_file],
        details=details(outcome),
        tables=tables(outcome),
        sections=lambda: _sections(outcome),
    )


def _simulated(inputs: Inputs, file: str) -> Counts:
    counts: Counts = {site: {} for site in inputs.sites}
    # The narrowest and the widest come first, since they are the ones that may be impossible.
    ends = (inputs.sites[0].spacing_ft, inputs.sites[-1].spacing_ft)
    sites = sorted(inputs.sites, key=lambda site: site.spacing_ft not in ends)
    cells = [(site, scenario) for site in sites for scenario in scenarios(inputs.operation)]
    for site, scenario in progress("Simulating scenarios", cells, len(cells)):
        where = f"{file}: at a spacing of {site.spacing_ft:,g} ft, a {scenario.angle_deg}° blunder"
        try:
            counts[site][scenario] = simulate(
                inputs.operation,
                site,
                scenario,
                conditions=inputs.conditions,
                response=inputs.response,
                pairs=inputs.pairs,
                seed=inputs.seed,
            )
        except OutOfReachError:
            raise InputError(
                f"{where} from {inputs.conditions.release_max_nm:g} NM does not reach the other "
                "course before its threshold. Raise release_max_nm, or check spacing_ft and "
                "stagger_ft."
            ) from None
        except StillTurningError:
            raise InputError(
                f"{where} can come upon the other aircraft while still turning, which the model "
                "does not cover. Raise spacing_ft or blunder_turn_rate_deg_s, or lower "
                "lateral_error_ft or collision_radius_ft."
            ) from None
    return counts


def _sections(outcome: Outcome) -> Sequence[Section]:
    from studies.parallel_approach.charts import approach_sections

    inputs = outcome.inputs
    return approach_sections(
        inputs.operation,
        outcome.risks,
        outcome.contributions(outcome.worst),
        worst=outcome.worst,
        target=inputs.target,
        validated=[s for s in outcome.risks if is_validated(inputs, s)]
        if inputs.simulated
        else None,
    )
