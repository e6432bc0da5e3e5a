"""An estimate together with what it could have been in other samples of the same traffic."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from models.laws import Floats

RESAMPLES = 400
TAIL = 0.025


@dataclass(frozen=True)
class Spread:
    """Each array holds the estimate, and then its value in each resample.

    There are several arrays when several models fit the data, and the interval spans them all.
    The `highs` also allow for what the sample was too small to show.
    """

    value: float
    lows: tuple[Floats, ...]
    highs: tuple[Floats, ...]

    @classmethod
    def exact(cls, value: float) -> Self:
        return cls.of(np.full(RESAMPLES + 1, value, dtype=np.float64))

    @classmethod
    def bounded(cls, value: float, low: float, high: float) -> Self:
        """An interval that does not come from resampling."""
        return cls(float(value), cls.exact(low).lows, cls.exact(high).highs)

    @classmethod
    def of(cls, draws: Floats) -> Self:
        return cls(float(draws[0]), (draws,), (draws,))

    @classmethod
    def of_mean(
        cls,
        values: Floats,
        independent: int,
        rng: np.random.Generator,
        weights: Floats | None = None,
    ) -> Self:
        """The mean of positive values, of which so many are independent."""
        mean = float(np.average(values, weights=weights))
        if independent < 2:
            relative_error, scatter = 0.5, rng.normal(size=RESAMPLES)
        else:
            relative_error = float(values.std()) / np.sqrt(independent - 1) / max(mean, 1e-12)
            scatter = rng.standard_t(independent - 1, RESAMPLES)
        return cls.of(mean * np.exp(np.append(0, relative_error * scatter).clip(-3, 3)))

    def times(self, factor: float) -> "Spread":
        lows, highs = (tuple(factor * draws for draws in own) for own in (self.lows, self.highs))
        return Spread(factor * self.value, lows, highs)

    @property
    def draws(self) -> Floats:
        return self.highs[0]

    @property
    def low(self) -> float:
        return min(self.value, *(_quantile(draws, TAIL) for draws in self.lows))

    @property
    def high(self) -> float:
        return self._upper(1 - TAIL)

    @property
    def highest_high(self) -> float:
        """With endless resamples, `high` would be above this one time in a hundred."""
        return self._upper(0.99)

    def _upper(self, share: float) -> float:
        return max(self.value, *(_quantile(draws, share) for draws in self.highs))


def propagate(formula: Callable[[Mapping[str, Any]], Any], inputs: Mapping[str, Spread]) -> Spread:
    """Put spreads through a formula that rises with every input whose lows and highs differ."""

    def each(choices: list[tuple[Floats, ...]]) -> tuple[Floats, ...]:
        return tuple(
            formula(dict(zip(inputs, c, strict=True))) for c in itertools.product(*choices)
        )

    return Spread(
        float(formula({name: spread.value for name, spread in inputs.items()})),
        each([spread.lows for spread in inputs.values()]),
        each([spread.highs for spread in inputs.values()]),
    )


def cluster_weights(count: int, rng: np.random.Generator) -> Floats:
    """A row of ones, then a row of random weights for each resample (the Bayesian bootstrap).

    Unlike drawing with replacement, it never leaves a resample empty.
    """
    return np.vstack([np.ones(count), rng.exponential(size=(RESAMPLES, count))])


def unseen_events(rng: np.random.Generator) -> Floats:
    """What to add to a Poisson count for its upper bound: 3.7 at the 97.5% point."""
    return np.append(0, -np.log1p(-strata(rng)))


def strata(rng: np.random.Generator) -> Floats:
    """A share for each resample: evenly spread from 0 to 1, in a random order."""
    return (rng.permutation(RESAMPLES) + 0.5) / RESAMPLES


def _quantile(draws: Floats, share: float) -> float:
    # The k-th of n resamples stands at k / (n + 1) of their distribution.
    ordered = np.sort(draws[1:])
    return float(ordered[round(share * (len(ordered) + 1)) - 1])
