"""Intervals of counts and sums of events that come at random."""

from collections.abc import Sequence

from scipy import special

from estimators.statistics.uncertainty import TAIL, Spread

SURPRISE = 0.05


def poisson_sum(sizes: Sequence[float], unseen_size: float) -> Spread:
    """The sum of events that come at random, with the gamma interval of Fay and Feuer.

    The upper bound allows for one more event of `unseen_size`. For events of one size
    this is the exact Poisson interval.
    """

    def bound(values: Sequence[float], share: float) -> float:
        mean, variance = sum(values), sum(value * value for value in values)
        return mean and variance / mean * special.gammaincinv(mean * mean / variance, share)

    with_unseen = [*sizes, unseen_size]
    return Spread.bounded(sum(sizes), bound(sizes, TAIL), bound(with_unseen, 1 - TAIL))


def poisson_count(count: int) -> Spread:
    return poisson_sum([1.0] * count, 1)


def is_too_many(count: int, expected: float) -> bool:
    """Whether so many events, or more, would be a surprise."""
    return bool(count and special.gammainc(count, expected) < SURPRISE)


def sum_of_events(sizes: Sequence[float], usual_size: float) -> Spread:
    """A few events seldom show how large one can be, so the unseen one is twice the largest."""
    return poisson_sum(sizes, max(usual_size, 2 * max(sizes, default=0)))
