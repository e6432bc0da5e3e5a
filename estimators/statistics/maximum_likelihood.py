"""Truncated maximum likelihood for the five families."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from estimators.compiled import kernel
from estimators.statistics.binned_errors import LEAST_INSIDE, Sample
from models.laws import FAMILIES, SHAPES, Floats, Law, Laws, Shape

# A mixture that gains less log-likelihood than this over one of its components has collapsed.
# Its second scale is then arbitrary, and must not be allowed to set the risk.
COLLAPSE_GAIN = 1e-3
LOGIT_LIMIT = 20.0
# A term whose logarithm is so far below another's is lost in their sum.
_NEGLIGIBLE = 50.0


@dataclass(frozen=True)
class Fit:
    law: Law
    log_likelihood: float
    aic: float
    at_lower_bound: bool
    at_upper_bound: bool


def fit_families(
    sample: Sample, *, min_scale: float, max_scale: float, like: Sequence[Fit] = ()
) -> list[Fit]:
    """The best law of each family. Log-likelihoods are scaled to `sample.count` observations.

    `like` are the fits of nearly the same sample. A true mixture among them is the only start.
    """
    known = {fit.law.family: fit.law for fit in like if len(fit.law.components) == 2}
    bounds = (math.log(min_scale), math.log(max_scale))
    singles: dict[str, Law] = {
        "N": _fit_single(sample, "N", bounds),
        "DE": _fit_single(sample, "DE", bounds),
    }
    laws = [
        singles.get(family) or _fit_mixture(sample, family, bounds, singles, known.get(family))
        for family in FAMILIES
    ]
    return [_describe(sample, law, min_scale, max_scale) for law in laws]


def mixtures_at(points: Floats, family: str, sample: Sample) -> Laws:
    """The laws at rows of (log scale1, log scale2, logit share).

    The share is that of the second component among the errors inside the limit. The wider
    component lost more there, so it has more weight than is seen.
    """
    first, second = SHAPES[family]
    a, b = np.exp(points[:, 0]), np.exp(points[:, 1])
    logit = points[:, 2] + np.log(sample.share_inside(first, a) / sample.share_inside(second, b))
    swap = (a > b) & (first == second)
    weight = special.expit(np.where(swap, -logit, logit))
    return Laws(family, np.where(swap, b, a), np.where(swap, a, b), weight)


def point_of(law: Law, sample: Sample) -> Floats:
    """The inverse of `mixtures_at`."""
    (first, second), a, b = SHAPES[law.family], law.scale1, law.scale2 or law.scale1
    seen = sample.share_inside(second, b) / sample.share_inside(first, a)
    logit = np.clip(special.logit(law.weight) + np.log(seen), -LOGIT_LIMIT, LOGIT_LIMIT)
    return np.array([math.log(a), math.log(b), logit])


def _describe(sample: Sample, law: Law, min_scale: float, max_scale: float) -> Fit:
    likelihood = sample.log_likelihood(law)
    free_parameters = (1 if law.weight is None else 3) + len(sample.offset_shares) - 1
    scales = [part.scale for _, part in law.components]
    return Fit(
        law=law,
        log_likelihood=likelihood,
        aic=2 * free_parameters - 2 * likelihood,
        at_lower_bound=min(scales) < min_scale * 1.001,
        at_upper_bound=max(scales) > max_scale * 0.999,
    )


def _fit_single(sample: Sample, shape: Shape, bounds: tuple[float, float]) -> Law:
    # Both shapes are exponential families, so the score has at most one root.
    weights = sample.weights / sample.weights.sum()

    def score(log_scale: float) -> float:
        as_mixture = np.array([log_scale, log_scale, 0])
        return -float(_mixture_cost(as_mixture, sample, weights, (shape, shape))[1][0])

    low, high = bounds
    if score(low) <= 0:
        return Law(shape, math.exp(low))
    if score(high) >= 0:
        return Law(shape, math.exp(high))
    return Law(shape, math.exp(optimize.brentq(score, low, high, xtol=1e-13)))


def _fit_mixture(
    sample: Sample,
    family: str,
    bounds: tuple[float, float],
    singles: dict[str, Law],
    like: Law | None,
) -> Law:
    shapes = SHAPES[family]
    weights = sample.weights / sample.weights.sum()
    results = [
        optimize.minimize(
            _mixture_cost,
            start,
            args=(sample, weights, shapes),
            jac=True,
            method="L-BFGS-B",
            bounds=[bounds, bounds, (-LOGIT_LIMIT, LOGIT_LIMIT)],
            options={"ftol": 1e-14, "gtol": 1e-10},
        )
        for start in ([point_of(like, sample)] if like else _starts(sample, shapes, bounds))
    ]
    best = mixtures_at(min(results, key=lambda result: result.fun).x[None], family, sample)
    law = Law(family, float(best.scale1[0]), float(best.scale2[0]), float(best.weight[0]))

    first, second = (singles[shape] for shape in shapes)
    weight = float(sample.log_likelihood(second) > sample.log_likelihood(first))
    collapsed = Law(family, first.scale1, second.scale1, weight)
    gain = sample.log_likelihood(law) - sample.log_likelihood(collapsed)
    return law if gain > COLLAPSE_GAIN else collapsed


def _starts(sample: Sample, shapes: tuple[Shape, ...], bounds: tuple[float, float]) -> list[Floats]:
    """Split the sample into a core and a tail at several places, against local optima."""
    sizes = sample.sizes.min(axis=0)
    order = np.argsort(sizes)
    sizes, weights = sizes[order], sample.weights[order]
    cumulative = np.cumsum(weights) / weights.sum()
    splits = np.searchsorted(cumulative, [0.05, 0.3, 0.6, 0.9, 0.99, 0.999, 1.0])
    starts = []
    for split, mirrored in itertools.product(np.unique(splits.clip(max=len(sizes) - 2)), (0, 1)):
        if split < 0 or (mirrored and shapes[0] == shapes[1]):
            continue
        parts = (slice(split + 1), slice(split + 1, None))
        means = [np.average(sizes[part], weights=weights[part]) for part in parts]
        core, tail = np.log(np.maximum(means, 1e-9)).clip(*bounds)
        logit = np.clip(special.logit(np.clip(1 - cumulative[split], 1e-9, 1 - 1e-9)), -15, 15)
        starts.append(np.array([tail, core, -logit] if mirrored else [core, tail, logit]))
    return starts or [np.array([*bounds, 0.0])]


def _mixture_cost(
    point: Floats, sample: Sample, weights: Floats, shapes: tuple[Shape, ...]
) -> tuple[float, Floats]:
    """Mean negative log-likelihood and its gradient, at a point of `mixtures_at`."""
    return _cost(
        point,
        shapes[0] == "N",
        shapes[1] == "N",
        sample.sizes,
        weights,
        sample.offset_table,
        sample.limit,
        LEAST_INSIDE,
    )


@kernel
def _cost(
    point: Floats,
    first_is_normal: bool,
    second_is_normal: bool,
    sizes: Floats,
    weights: Floats,
    offsets: Floats,
    limit: float,
    least_inside: float,
) -> tuple[float, Floats]:
    scale_a, scale_b = math.exp(point[0]), math.exp(point[1])
    level_a, push_a = _cut(first_is_normal, scale_a, offsets, limit, least_inside)
    level_b, push_b = _cut(second_is_normal, scale_b, offsets, limit, least_inside)
    level_a -= math.log1p(math.exp(point[2]))
    level_b -= math.log1p(math.exp(-point[2]))
    cost, gradient = 0.0, np.zeros(3)
    for n in range(len(weights)):
        top_a, sum_a, pull_a = _over_offsets(first_is_normal, scale_a, sizes, n, offsets)
        top_b, sum_b, pull_b = _over_offsets(second_is_normal, scale_b, sizes, n, offsets)
        lead = top_a + level_a - top_b - level_b
        lesser = math.exp(-abs(lead)) if abs(lead) < _NEGLIGIBLE else 0.0
        a, b = (1.0, lesser) if lead > 0 else (lesser, 1.0)
        total = a * sum_a + b * sum_b
        cost -= weights[n] * (max(top_a + level_a, top_b + level_b) + math.log(total))
        gradient[0] -= weights[n] / total * a * (pull_a + push_a * sum_a)
        gradient[1] -= weights[n] / total * b * (pull_b + push_b * sum_b)
        gradient[2] -= weights[n] / total * b * sum_b
    gradient[2] += 1 / (1 + math.exp(-point[2]))
    return cost, gradient


def _over_offsets(
    is_normal: bool, scale: float, sizes: Floats, n: int, offsets: Floats
) -> tuple[float, float, float]:
    """At one value: the exponent of the nearest offset; and as multiples of its exponential, the
    density and its derivative by log scale, both without their constant factor.
    """
    nearest = np.inf
    for k in range(len(offsets)):
        nearest = min(nearest, sizes[k, n] / scale)
    top, total, pull = -nearest * nearest / 2 if is_normal else -nearest, 0.0, 0.0
    for k in range(len(offsets)):
        z = sizes[k, n] / scale
        behind = top + (z * z / 2 if is_normal else z)
        if behind < _NEGLIGIBLE:
            part = offsets[k, 1] * (math.exp(-behind) if behind else 1.0)
            total, pull = total + part, pull + part * (z * z if is_normal else z)
    return top, total, pull


def _cut(
    is_normal: bool, scale: float, offsets: Floats, limit: float, least_inside: float
) -> tuple[float, float]:
    """The log of a cut component's constant factor, and its derivative by log scale."""
    peak, inside, pushed_out = 1 / math.sqrt(2 * math.pi) if is_normal else 0.5, 1.0, 0.0
    for k in range(len(offsets) if math.isfinite(limit) else 0):
        offset, share = offsets[k, 0], offsets[k, 1]
        for edge in ((limit - offset) / scale, (limit + offset) / scale):
            decay = math.exp(-edge * edge / 2 if is_normal else -abs(edge))
            tail = math.erfc(abs(edge) / math.sqrt(2)) / 2 if is_normal else decay / 2
            inside -= share * (tail if edge >= 0 else 1 - tail)
            pushed_out += share * edge * peak * decay
    inside = max(inside, least_inside)
    return math.log(peak / scale / inside), pushed_out / inside - 1
