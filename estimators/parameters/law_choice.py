"""The five fits of one quantity, the choice among them, and the probability that follows."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from estimators.parameters.worksheet import Worksheet
from estimators.statistics.binned_errors import Sample
from estimators.statistics.maximum_likelihood import Fit, fit_families
from estimators.statistics.resampled_fits import refit_families
from estimators.statistics.uncertainty import RESAMPLES, Spread, unseen_events
from models.laws import Floats, Law, Laws

SELECTION_AIC = 2.0
INTERVAL_AIC = 10.0
# With fewer flights or pairs there is no fit, and with fewer than the second number the families
# cannot be told apart.
MIN_COUNT = 10
SMALL_COUNT = 100
# The smallest probability reported, so that a risk is never exactly zero.
FLOOR = 1e-300

# A probability under the fitted law and each resampled one, for the lower and the upper bound.
Probability = Callable[[Laws], tuple[Floats, Floats]]
# What a tail too rare to be in the sample adds to it, from the chosen law and the tail's weights.
Unseen = Callable[[Law, Floats], Floats]
# With no RNP stated, the navigation that a separation calls for is taken to be this part of it.
RNP_PER_SEPARATION = 1 / 5


@dataclass(frozen=True)
class Choice:
    fit: Fit
    spread: Spread
    by_family: dict[str, float]


@dataclass(frozen=True)
class FittedLaws:
    sample: Sample
    fits: list[Fit]
    # Of the families that an interval can span.
    resampled: dict[str, Laws]
    pinned: str | None
    unseen_share: Floats

    @classmethod
    def to(
        cls,
        sample: Sample,
        cluster_weights: Floats,
        rng: np.random.Generator,
        *,
        scales: tuple[float, float],
        pinned: str | None,
    ) -> Self:
        bounds = {"min_scale": scales[0], "max_scale": scales[1]}
        fits = fit_families(sample, min_scale=scales[0], max_scale=scales[1])
        limit = min(fit.aic for fit in fits) + INTERVAL_AIC
        used = {f.law.family: f.law for f in fits if f.aic <= limit or f.law.family == pinned}
        refits = refit_families(sample, fits, cluster_weights[1:], rng, families=used, **bounds)
        resampled = {family: _after(law, refits[family]) for family, law in used.items()}
        unseen_share = (unseen_events(rng) / sample.count).clip(max=1)
        return cls(sample, fits, resampled, pinned, unseen_share)

    @property
    def is_small(self) -> bool:
        return self.sample.count < SMALL_COUNT

    def within(self, aic: float) -> list[Fit]:
        best = min(fit.aic for fit in self.fits)
        return [fit for fit in self.fits if fit.aic <= best + aic]

    def choose(
        self, probability: Probability, *, unseen: Unseen | None = None, briefly: bool = False
    ) -> Choice:
        """`briefly` leaves the rejected families out of `by_family`."""
        rejected = {
            fit.law.family: Laws.of([fit.law] * (RESAMPLES + 1))
            for fit in self.fits
            if not briefly and fit.law.family not in self.resampled
        }
        draws = {
            family: [np.maximum(side, FLOOR) for side in probability(laws)]
            for family, laws in (self.resampled | rejected).items()
        }
        by_family = {family: float(sides[0][0]) for family, sides in draws.items()}
        pinned = [fit for fit in self.fits if fit.law.family == self.pinned]
        # A mixture that has collapsed ties with its component, which is then the one to name.
        fit = max(
            pinned or self.within(SELECTION_AIC),
            key=lambda fit: (round(np.log(by_family[fit.law.family]), 9), -fit.aic),
        )
        families = dict.fromkeys(f.law.family for f in (fit, *self.within(INTERVAL_AIC)))
        lows, highs = ([draws[family][side] for family in families] for side in (0, 1))
        if unseen:
            allowance = unseen(fit.law, self.unseen_share)
            highs = [high + allowance for high in highs]
        return Choice(fit, Spread(by_family[fit.law.family], tuple(lows), tuple(highs)), by_family)

    def record(self, sheet: Worksheet, choice: Choice, *, quantity: str, parameter: str) -> None:
        """Add a row for each family, once the other parameters are on the sheet."""
        complete = not set(sheet.missing) - {parameter}
        sheet.add(
            "fits",
            [
                asdict(fit.law)
                | {
                    "quantity": quantity,
                    "selected": fit is choice.fit,
                    "in_interval": fit is choice.fit or fit in self.within(INTERVAL_AIC),
                    "log_likelihood": fit.log_likelihood,
                    "aic": fit.aic,
                    "overlap": (overlap := choice.by_family[fit.law.family]),
                    "risk": sheet.point_risk(**{parameter: overlap}) if complete else None,
                }
                for fit in self.fits
            ],
        )


def _after(first: Law, rest: Laws) -> Laws:
    head = Laws.of([first])
    return Laws(
        first.family,
        np.append(head.scale1, rest.scale1),
        np.append(head.scale2, rest.scale2),
        np.append(head.weight, rest.weight),
    )
