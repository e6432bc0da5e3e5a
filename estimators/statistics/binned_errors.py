"""Errors, finely binned, and their likelihood under a law that is cut at a limit."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce

import numpy as np
from scipy import sparse

from estimators.arrays import Ints
from models.laws import Floats, Law, Shape, log_density, upper_tail
from models.offsets import IN_MILES, OFFSETS_NM, offsets_nm

# A bin is at most 6% wide and stands at the mean of its values, which moves a fit by under 0.1%.
BINS_PER_DECADE = 40
FINEST = 1e-3
_BINS_PER_SIDE = 256
SIGNED_BINS = 2 * _BINS_PER_SIDE * len(OFFSETS_NM)
NO_OFFSETS = (1.0,)
LEAST_INSIDE = 1e-12


def bin_index(size: Floats, finest: float = FINEST, per_decade: int = BINS_PER_DECADE) -> Ints:
    """Bins from 0 up: even below `finest`, and logarithmic above."""
    place = np.log10(1 + size / finest)
    place *= per_decade
    return np.minimum(place, _BINS_PER_SIDE - 1, out=place).astype(np.int64)


def bin_start(index: Ints) -> Floats:
    return FINEST * (10.0 ** (index / BINS_PER_DECADE) - 1)


def signed_bin_index(
    cross_nm: Floats, finest: float = FINEST, per_decade: int = BINS_PER_DECADE
) -> Ints:
    """Bins that are fine on both sides of each offset, so that they serve with offsets or not."""
    offset_nm = np.rint(cross_nm).clip(OFFSETS_NM[0], OFFSETS_NM[-1])
    side = 2 * offset_nm.astype(np.int16) + (cross_nm < offset_nm)
    return side * _BINS_PER_SIDE + bin_index(np.abs(cross_nm - offset_nm), finest, per_decade)


@cache
def signed_bin_edges() -> tuple[Floats, Floats]:
    """The lower and the upper edge of each bin of `signed_bin_index`. Unused ones are empty."""
    side, index = np.divmod(np.arange(SIGNED_BINS), _BINS_PER_SIDE)
    offset_nm, sign = side // 2, 1 - 2 * (side % 2)
    least_nm = np.where(offset_nm == OFFSETS_NM[0], -np.inf, offset_nm - 0.5)
    most_nm = np.where(offset_nm == OFFSETS_NM[-1], np.inf, offset_nm + 0.5)
    edges = [(offset_nm + sign * bin_start(index + n)).clip(least_nm, most_nm) for n in (0, 1)]
    return np.minimum(*edges), np.maximum(*edges)


@dataclass(frozen=True)
class Sample:
    """Weighted errors from `count` independent flights or pairs, cut at `limit`.

    `clusters` has a row of weights for each group of flights or pairs that is resampled whole.
    With `offset_shares`, each error is an offset of up to 2 NM plus a zero-centred deviation.
    """

    values: Floats
    clusters: Floats
    count: int
    limit: float = math.inf
    offset_shares: tuple[float, ...] = NO_OFFSETS

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(self.clusters.sum(axis=0))

    def merged(self, bins: Ints, values: Floats | None = None) -> "Sample":
        """The sample with the values of equal `bins` taken together at their mean."""
        weights = self.weights
        _, merged = np.unique(bins, return_inverse=True)
        moments = np.bincount(merged, weights * (self.values if values is None else values))
        onto = sparse.csr_array((np.ones(len(merged)), (np.arange(len(merged)), merged)))
        means = moments / np.bincount(merged, weights)
        return replace(self, values=means, clusters=self.clusters @ onto)

    def folded(self) -> "Sample":
        """By size alone, which is all that a zero-centred law sees."""
        sizes = np.abs(self.values)
        return self.merged(bin_index(sizes), sizes)

    def coarse(self, scale: float) -> "Sample":
        """In no more bins than it takes to fit a law whose narrowest scale is about this."""
        if self.offset_shares == NO_OFFSETS:
            return self.merged(bin_index(self.values, scale / 4))
        if len(self.offset_shares) > IN_MILES:
            return self
        return self.merged(signed_bin_index(self.values, scale / 2, BINS_PER_DECADE // 2))

    def log_density(self, shape: Shape, scale: Floats | float) -> Floats:
        """Of one component at each value, uncut. Scales in a column give a row each."""
        terms = [
            math.log(share) + log_density(shape, scale, self.values - offset)
            for offset, share in self.offsets
        ]
        return log_sum(terms)

    def share_beyond(self, shape: Shape, scale: Floats | float, size: Floats | float) -> Floats:
        """The share of one component, with its offsets, that is larger than `size`."""
        terms = [
            share * upper_tail(shape, scale, size + side * offset)
            for offset, share in self.offsets
            for side in (-1, 1)
        ]
        return np.asarray(np.sum(terms, axis=0))

    def share_inside(self, shape: Shape, scale: Floats | float) -> Floats:
        return np.maximum(1 - self.share_beyond(shape, scale, self.limit), LEAST_INSIDE)

    def expected_beyond(self, law: Law, size: Floats | float) -> Floats:
        """The share of a whole law that is larger than `size`."""
        terms = [share * self.share_beyond(c.shape, c.scale, size) for share, c in law.components]
        return np.asarray(np.sum(terms, axis=0))

    def log_likelihood(self, law: Law) -> float:
        """Scaled to `count` observations."""
        terms = [math.log(w) + self.log_density(c.shape, c.scale) for w, c in law.components]
        inside = sum(w * float(self.share_inside(c.shape, c.scale)) for w, c in law.components)
        mean = float(np.average(np.logaddexp.reduce(terms), weights=self.weights))
        return self.count * (mean - math.log(inside))

    @cached_property
    def offsets(self) -> list[tuple[float, float]]:
        places_nm = offsets_nm(len(self.offset_shares)).tolist()
        return [pair for pair in zip(places_nm, self.offset_shares, strict=True) if pair[1] > 0]

    @cached_property
    def sizes(self) -> Floats:
        """The distance of each value from each offset in use, a row for each offset."""
        return np.asarray(np.abs(self.values - np.array([[nm] for nm, _ in self.offsets])))

    @cached_property
    def offset_table(self) -> Floats:
        return np.array(self.offsets)


def log_sum(terms: list[Floats]) -> Floats:
    """log Σ exp, several times faster than NumPy's logaddexp."""
    if len(terms) == 1:
        return terms[0]
    if len(terms) == 2:
        top, rest = np.maximum(*terms), np.minimum(*terms)
        rest -= top
        np.exp(np.maximum(rest, -50, out=rest), out=rest)
        return np.asarray(np.add(top, np.log1p(rest, out=rest), out=top))
    top = reduce(np.maximum, terms)
    # Far below zero the exponential takes a slow path, to no purpose.
    return np.asarray(top + np.log(sum(np.exp(np.maximum(term - top, -50)) for term in terms)))


def binned(
    values: Floats,
    weights: Floats,
    *,
    count: int,
    limit: float = math.inf,
    cluster: Ints | None = None,
    cluster_count: int = 1,
    finest: float = FINEST,
) -> Sample:
    """A sample of the sizes of errors."""
    sizes = np.abs(values)
    cluster = np.zeros(len(sizes), dtype=np.int64) if cluster is None else cluster
    bins = bin_index(sizes, finest)
    clusters = sparse.coo_array(
        (weights, (cluster, bins)), (cluster_count, bins.max() + 1)
    ).toarray()
    total = clusters.sum(axis=0)
    used = total > 0
    moments = np.bincount(bins, weights * sizes)
    return Sample(moments[used] / total[used], clusters[:, used], count, limit)
