"""The probability tables that a holder of ICAO Doc 9274 can supply."""

from pathlib import Path

import numpy as np

from ingest.errors import InputError
from ingest.values.columns import METRES_OR_FEET, Field
from studies.surveys import Floats, Survey

# Rising values from 0, and the probability of exceeding each.
Tail = tuple[list[float], list[float]]

_RANGE, _PROBABILITY = Field("range", METRES_OR_FEET), Field("probability")
_JOHNSON_SU = {"gamma": (-100, 100), "delta": (0.001, 100), "lambda": (0.001, 1000)}
_JOHNSON_SU |= {"xi": (-1000, 1000)}
_GAUSSIAN = {"mean": (-1000, 1000), "sd": (0.001, 1000)}


def read_deviations(path: Path) -> tuple[dict[float, Tail], list[str]]:
    """By rising range, the chance of a deviation to one side. Also notes on the reading."""
    fields = {
        "range": _RANGE,
        "deviation": Field("deviation", METRES_OR_FEET),
        "probability": _PROBABILITY,
    }
    survey = Survey(path, fields, fields)
    ranges_m, values_m = survey.numbers("range", 0, 50_000), survey.numbers("deviation", 0, 10_000)
    probabilities = survey.numbers("probability", 1e-300, 1)
    survey.refuse(
        (probabilities > 0.5) | ((values_m == 0) & (probabilities != 0.5)),
        "the probability is for one side only, so it is 0.5 at no deviation and less beyond",
    )
    tails = {
        range_m: _tail(survey, ranges_m == range_m, values_m, probabilities, 0.5)
        for range_m in np.unique(ranges_m).tolist()
    }
    return tails, survey.notes()


def read_height_loss(path: Path) -> tuple[Tail, list[str]]:
    fields = {"height_loss": Field("height_loss", METRES_OR_FEET), "probability": _PROBABILITY}
    survey = Survey(path, fields, fields)
    values_m = survey.numbers("height_loss", 0, 500)
    probabilities = survey.numbers("probability", 1e-300, 1)
    return _tail(survey, values_m >= 0, values_m, probabilities, 1.0), survey.notes()


def read_climb_out(path: Path) -> tuple[dict[float, tuple[float, ...]], list[str]]:
    """By rising range: gamma, delta, lambda and xi, or a mean and a standard deviation."""
    lengths = {name: Field(name, METRES_OR_FEET) for name in ("lambda", "xi", "mean", "sd")}
    fields = {"range": _RANGE, "gamma": Field("gamma"), "delta": Field("delta"), **lengths}
    survey = Survey(path, fields, ("range",))
    laws = [law for law in (_JOHNSON_SU, _GAUSSIAN) if all(name in survey for name in law)]
    if not laws:
        raise InputError(
            f"{path.name}: no columns for the law. The header must have gamma, delta, lambda_m "
            "and xi_m for Johnson SU, or mean_m and sd_m for a Gaussian."
        )
    ranges_m = survey.numbers("range", -50_000, 50_000)
    survey.refuse((ranges_m[:, None] == ranges_m).sum(axis=1) > 1, "the range is listed twice")
    columns = [survey.numbers(name, *limits).tolist() for name, limits in laws[0].items()]
    rows = zip(ranges_m.tolist(), zip(*columns, strict=True), strict=True)
    return dict(sorted(rows)), survey.notes()


def _tail(
    survey: Survey, chosen: np.ndarray, values_m: Floats, probabilities: Floats, at_zero: float
) -> Tail:
    rows = np.flatnonzero(chosen)
    rows = rows[np.argsort(values_m[rows], kind="stable")]
    values, chances = values_m[rows].tolist(), probabilities[rows].tolist()
    if values[0] > 0:
        values, chances, rows = [0.0, *values], [at_zero, *chances], np.append(rows[0], rows)
    faults = {
        "a tail needs a row above 0 m": rows if len(rows) == 1 else [],
        "this value is listed twice": rows[1:][np.diff(values) == 0],
        "the probability must fall as the value rises": rows[1:][np.diff(chances) >= 0],
    }
    for cause, faulty in faults.items():
        survey.refuse(np.isin(np.arange(len(values_m)), faulty), cause)
    return values, chances
