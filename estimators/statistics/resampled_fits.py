"""Maximum likelihood for hundreds of resamples at once.

The resamples share their bins, so one matrix product scores a set of candidate laws on all of
them. Each keeps the best law it has seen. New candidates are steps from those, of the size of the
differences between them, which follows the ridges of a mixture's likelihood without derivatives.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from estimators.arrays import Ints
from estimators.compiled import kernel
from estimators.statistics.binned_errors import Sample, log_sum
from estimators.statistics.maximum_likelihood import (
    COLLAPSE_GAIN,
    LOGIT_LIMIT,
    Fit,
    mixtures_at,
    point_of,
)
from models.laws import FAMILIES, SHAPES, Floats, Laws, Shape, log_density
from models.offsets import IN_MILES

Singles = NDArray[np.float32]
ROUNDS = 14
STEPS_PER_ROUND = 3
FIRST_CANDIDATES = 1500
TABULATED_SCALES = 400
_POWERS = {"N": 2, "DE": 1}


def refit_families(
    sample: Sample,
    fits: Sequence[Fit],
    cluster_weights: Floats,
    rng: np.random.Generator,
    *,
    min_scale: float,
    max_scale: float,
    families: Collection[str] = FAMILIES,
) -> dict[str, Laws]:
    """The best law of each family for each row of `cluster_weights`."""
    narrowest = min(part.scale for fit in fits for _, part in fit.law.components)
    search = _Search(sample.coarse(narrowest), cluster_weights, rng, min_scale, max_scale)
    laws = {fit.law.family: fit.law for fit in fits}
    singles = {
        "N": search.single("N", laws["N"].scale1),
        "DE": search.single("DE", laws["DE"].scale1),
    }
    result = {
        shape: Laws(shape, scale, scale, np.zeros(len(scale)))
        for shape, (scale, _) in singles.items()
    }
    for family in (name for name in laws if name in families and name not in singles):
        found, score = search.mixture(family, point_of(laws[family], sample))
        (first, first_score), (second, second_score) = (singles[s] for s in SHAPES[family])
        real = score - np.maximum(first_score, second_score) > COLLAPSE_GAIN
        result[family] = Laws(
            family,
            np.where(real, found.scale1, first),
            np.where(real, found.scale2, second),
            np.where(real, found.weight, second_score > first_score),
        )
    return result


def _slope(shape: Shape, scale: Floats) -> Floats:
    return np.asarray(-1 / (_POWERS[shape] * scale ** _POWERS[shape]))


class _Search:
    def __init__(
        self,
        sample: Sample,
        cluster_weights: Floats,
        rng: np.random.Generator,
        min_scale: float,
        max_scale: float,
    ) -> None:
        self._sample, self._rng = sample, rng
        self._tables: dict[Shape, tuple[Floats, Floats]] = {}
        weights = cluster_weights @ sample.clusters
        self._weights = sample.count * weights / weights.sum(axis=1, keepdims=True)
        self._low = np.array([math.log(min_scale), math.log(min_scale), -LOGIT_LIMIT])
        self._high = np.array([math.log(max_scale), math.log(max_scale), LOGIT_LIMIT])

    def single(self, shape: Shape, scale: float) -> tuple[Floats, Floats]:
        """The scale and the log-likelihood of each resample, by grids that close in on them."""
        grid = np.append(np.linspace(self._low[0], self._high[0], 200), math.log(scale))
        step = grid[1] - grid[0]
        for exact in (False, False, False, len(self._sample.offsets) <= IN_MILES):
            scores = self._weights @ self._cut_density(shape, grid, exact=exact).T
            best = grid[scores.argmax(axis=1)]
            step /= 6
            grid = np.unique(np.unique(best)[:, None] + step * np.arange(-6, 7))
            grid = grid.clip(self._low[0], self._high[0])
        return np.exp(best), np.einsum("ij,ij->i", self._weights, self._cut_density(shape, best))

    def mixture(self, family: str, start: Floats) -> tuple[Laws, Floats]:
        count = len(self._weights)
        best, score = np.empty((count, 3)), np.full(count, -np.inf)
        candidates = self._first_candidates(start)
        # Single precision is enough to rank candidates by how they differ from the fit.
        weights, usual = self._weights.astype(np.float32), self._rough_density(family, start[None])
        for _ in range(ROUNDS):
            candidates = candidates.clip(self._low, self._high)
            gain = self._rough_density(family, candidates)
            gain -= usual
            scores = weights @ gain.T
            top = scores.argmax(axis=1)
            better = scores[np.arange(count), top] > score
            best[better], score[better] = candidates[top[better]], scores[better, top[better]]
            candidates = self._steps_from(best)
        score = np.einsum("ij,ij->i", self._weights, self._mixture_density(family, best))
        return mixtures_at(best, family, self._sample), score

    def _first_candidates(self, start: Floats) -> Floats:
        """Around the fit at every distance, and anywhere else that a second optimum could be."""
        rng, shape = self._rng, (FIRST_CANDIDATES // 3, 3)
        near = start + rng.normal(size=shape) * 10 ** rng.uniform(-2.5, 0.3, (shape[0], 1))
        spread = start + rng.normal(size=shape) * [0.7, 0.7, 0]
        spread[:, 2] = rng.uniform(-8, 8, shape[0])
        kept = rng.uniform(self._low, self._high, shape) * [1, 1, 0.5]
        kept[::2, 0], kept[1::2, 1] = start[0], start[1]
        return np.vstack([start, near, spread, kept])

    def _steps_from(self, best: Floats) -> Floats:
        rng, count = self._rng, STEPS_PER_ROUND * len(best)
        one, other = best[rng.integers(len(best), size=(2, count))]
        size = 10 ** rng.uniform(-1.3, 0.2, (count, 1))
        jitter = rng.normal(size=(count, 3)) * 10 ** rng.uniform(-3.5, -1, (count, 1))
        return np.asarray(np.tile(best, (STEPS_PER_ROUND, 1)) + size * (one - other) + jitter)

    def _level(self, shape: Shape, scale: Floats) -> Floats:
        inside = self._sample.share_inside(shape, scale)
        return np.asarray(log_density(shape, scale, 0) - np.log(inside))

    def _cut_density(self, shape: Shape, log_scale: Floats, *, exact: bool = True) -> Floats:
        scale = np.exp(log_scale)
        level = self._level(shape, scale)[:, None]
        if exact:
            return level + self._exponents(_slope(shape, scale), shape)
        table, at, part = self._in_table(shape, scale)
        part = part[:, None]
        return np.asarray(level + table[at, 0] + part * (table[at, 1] + part * table[at, 2]))

    def _exponents(self, slopes: Floats, shape: Shape) -> Floats:
        slope, sample = slopes[:, None], self._sample
        offsets = zip(sample.offsets, sample.sizes, strict=True)
        return log_sum([math.log(w) + slope * sizes ** _POWERS[shape] for (_, w), sizes in offsets])

    def _in_table(self, shape: Shape, scale: Floats) -> tuple[Floats, Ints, Floats]:
        """Parabolas from each tabled scale to the next; and which to use, and how far along it.

        They are exact wherever one offset is much the nearest. Straight lines would draw the
        optimum to their corners.
        """
        if shape not in self._tables:
            scales = np.exp(np.linspace(self._high[0], self._low[0], TABULATED_SCALES))
            slopes = _slope(shape, scales)
            rows = self._exponents(slopes, shape)
            rise = np.diff(rows, axis=0)
            half = self._exponents((slopes[:-1] + slopes[1:]) / 2, shape) - rows[:-1]
            table = np.stack([rows[:-1], 4 * half - rise, 2 * rise - 4 * half], axis=1)
            self._tables[shape] = slopes, table
        (slopes, table), slope = self._tables[shape], _slope(shape, scale)
        at = np.searchsorted(-slopes, -slope).clip(1, len(slopes) - 1) - 1
        return table, at, (slope - slopes[at]) / (slopes[at + 1] - slopes[at])

    def _mixture_density(self, family: str, points: Floats) -> Floats:
        shares = special.log_expit([-points[:, 2:], points[:, 2:]])
        parts = zip(SHAPES[family], points.T, shares, strict=False)
        return log_sum([share + self._cut_density(shape, own) for shape, own, share in parts])

    def _rough_density(self, family: str, points: Floats) -> Singles:
        shares = special.log_expit([-points[:, 2], points[:, 2]])
        core, tail = (
            (*self._in_table(shape, scale), share + self._level(shape, scale))
            for shape, scale, share in zip(SHAPES[family], np.exp(points.T), shares, strict=False)
        )
        top, rest = _larger_and_gap(*core, *tail)
        np.exp(rest, out=rest)
        rest += 1
        top += np.log(rest, out=rest)
        return top


@kernel
def _larger_and_gap(
    table_a: Floats,
    at_a: Ints,
    part_a: Floats,
    level_a: Floats,
    table_b: Floats,
    at_b: Ints,
    part_b: Floats,
    level_b: Floats,
) -> tuple[Singles, Singles]:
    """Of the log densities of two components, for each law and bin."""
    shape = (len(at_a), table_a.shape[2])
    top, gap = np.empty(shape, np.float32), np.empty(shape, np.float32)
    for law in range(shape[0]):
        row_a, row_b = table_a[at_a[law]], table_b[at_b[law]]
        for n in range(shape[1]):
            a = level_a[law] + row_a[0, n] + part_a[law] * (row_a[1, n] + part_a[law] * row_a[2, n])
            b = level_b[law] + row_b[0, n] + part_b[law] * (row_b[1, n] + part_b[law] * row_b[2, n])
            # Far below zero the exponential takes a slow path, to no purpose.
            top[law, n], gap[law, n] = max(a, b), max(-abs(a - b), -50.0)
    return top, gap
