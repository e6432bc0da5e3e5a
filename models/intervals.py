"""95% intervals of counts, and the verdict that an interval gives against a target."""

import math

from scipy import special

# With no event seen, 3 is the Poisson mean that is ruled out with 95% confidence.
UNSEEN_COUNT = 3.0
# The same at 97.5%, which is the upper end of a 95% interval.
UNSEEN_BOUND = -math.log(0.025)


def share_interval(hits: int, trials: int) -> tuple[float, float]:
    """The exact (Clopper-Pearson) interval of a share, with an upper limit even for no hits."""
    low = special.betaincinv(hits, trials - hits + 1, 0.025) if hits else 0.0
    high = special.betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1.0
    return float(low), float(high)


def verdict(low: float, high: float, target: float) -> str:
    return "meets" if high <= target else "exceeds" if low > target else "inconclusive"
