"""Exact overlap probabilities of two aircraft whose errors are independent.

Everything is worked in logarithms of upper tails, which are sums of positive terms. A difference
of distribution functions near 1 would be rounding noise at the probabilities that matter here.
"""

import math
from functools import reduce
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from models.laws import Floats, Law, Laws, Shape

SQRT2 = math.sqrt(2)

_Part = tuple[Shape, Floats]


def overlap_probability(law: Law, *, separation: float, size: float) -> float:
    """P(|separation + e2 - e1| < size), with all three in the unit of the law.

    With the wingspan this is Py(Sy), or Py(0); with the height, Pz(0) (B576, appendices 1 and 2).
    """
    return math.exp(log_overlap_probability(law, separation=separation, size=size))


def log_overlap_probability(law: Law, *, separation: float, size: float) -> float:
    """The natural logarithm of `overlap_probability`, which never underflows."""
    return float(log_overlap_probabilities(Laws.of([law]), separation=separation, size=size)[0])


def log_overlap_probabilities(
    laws: Laws, *, separation: ArrayLike, size: ArrayLike, second: Laws | None = None
) -> Floats:
    """The same for many laws at once, along the last axis. `second` is the other aircraft's."""
    distance, half_width = np.abs(np.asarray(separation, float)), np.asarray(size, float)
    # Under one law, it is all the same which aircraft has which component.
    parts = laws.parts
    pairs = product(parts, second.parts) if second else combinations_with_replacement(parts, 2)
    terms = [
        (0 if second or a is b else math.log(2))
        + a[0]
        + b[0]
        + _log_overlap(a[1:], b[1:], distance, half_width)
        for a, b in pairs
    ]
    return np.asarray(np.minimum(0.0, reduce(np.logaddexp, terms)))


def _log_overlap(a: _Part, b: _Part, separation: Floats, size: Floats) -> Floats:
    near = _log_difference_tail(a, b, np.abs(separation - size))
    far = _log_difference_tail(a, b, separation + size)
    with np.errstate(divide="ignore", invalid="ignore"):
        apart = near + np.log(-np.expm1(far - near))
        if not np.any(separation < size):
            return np.asarray(apart)
        return np.where(separation < size, np.log1p(-np.exp(near) - np.exp(far)), apart)


def _log_difference_tail(a: _Part, b: _Part, x: Floats) -> Floats:
    """log P(B - A > x), for x >= 0."""
    (shape_a, scale_a), (shape_b, scale_b) = a, b
    if shape_a == shape_b == "N":
        return np.asarray(special.log_ndtr(-x / np.hypot(scale_a, scale_b)))
    if shape_a == shape_b == "DE":
        return _log_tail_de_de(np.maximum(scale_a, scale_b), np.minimum(scale_a, scale_b), x)
    sigma, scale = (scale_a, scale_b) if shape_a == "N" else (scale_b, scale_a)
    return _log_tail_n_de(sigma, scale, x)


def _log_tail_de_de(wide: Floats, narrow: Floats, x: Floats) -> Floats:
    # (w² e^(-x/w) - n² e^(-x/n)) / 2(w² - n²), arranged so that equal scales do not cancel.
    decay = special.exprel(-x * (wide - narrow) / (wide * narrow))
    excess = np.log1p(narrow * x / (wide * (wide + narrow)) * decay)
    return np.asarray(-x / wide - math.log(2) + excess)


def _log_tail_n_de(sigma: Floats, scale: Floats, x: Floats) -> Floats:
    # Φ(-z) + ½ e^(r²/2) [e^(-zr) Φ(z - r) - e^(zr) Φ(-z - r)]. The last term is at most half
    # of the first, so those two are taken together.
    z, r = x / sigma, sigma / scale
    scaled = special.erfcx(z / SQRT2) / 2 - special.erfcx((z + r) / SQRT2) / 4
    core = -z * z / 2 + np.log(scaled)
    tail = np.where(
        r > z,
        -z * z / 2 + np.log(special.erfcx(np.abs(r - z) / SQRT2) / 4),
        r * (r / 2 - z) + special.log_ndtr(z - r) - math.log(2),
    )
    return np.asarray(np.logaddexp(core, tail))
