"""How often two flights at one place are within a distance, with the noise taken out."""

import numpy as np
from scipy import optimize, special

from estimators.arrays import Floats
from estimators.statistics.uncertainty import strata

# The kinks of a wandering fleet have a long tail, so their size is read at this share of them.
_KINK_SHARE = 0.68
# In units of the noise, or of the overlap distance if that is more.
RADII = np.array([0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 6])
_SCALES = np.array([0.01, 0.15, 0.3, 0.45, 0.65, 0.9, 1.3, 2, 3, 5, 10, 40])


def noise_nm(near_kink_nm: Floats, far_kink_nm: Floats) -> float:
    """The standard deviation of white noise.

    Its kinks are as large over two steps as over one. Those of real flight have at least twice the
    variance, so that the difference leaves them out.
    """
    near, far = (
        np.quantile(np.abs(kinks), _KINK_SHARE) / special.ndtri((1 + _KINK_SHARE) / 2)
        for kinks in (near_kink_nm, far_kink_nm)
    )
    return float(np.sqrt(np.clip(2 * near**2 - far**2, 0, near**2)))


def shares_within(own_nm: Floats, others_nm: Floats, radii_nm: Floats) -> Floats:
    """For each value and radius, the share of the others that are so near. None counts itself."""
    ordered, itself = np.sort(others_nm), int(own_nm is others_nm)
    above = np.searchsorted(ordered, own_nm + radii_nm[:, None], "left")
    below = np.searchsorted(ordered, own_nm - radii_nm[:, None], "right")
    return np.asarray((above - below - itself).T / (len(ordered) - itself))


def resampled_shares(sums: Floats, counts: Floats, rng: np.random.Generator) -> Floats:
    """The mean of `shares_within`, and then its resamples, from its sums for each flight."""
    mean = sums.sum(axis=0) / counts.sum()
    # Each flight is in a pair twice over: as the one, and as the other.
    pull = 2 * (sums - counts[:, None] * mean) / counts.sum()
    variances, axes = np.linalg.eigh(pull.T @ pull)
    # One from each stratum, so that the bounds of a single share do not depend on the seed.
    normal = special.ndtri([strata(rng) for _ in mean]).T
    draws = mean + normal @ (axes * np.sqrt(variances.clip(min=0))) @ axes.T
    return np.vstack([mean, draws]).clip(0, 1)


def without_noise(
    shares: Floats, *, unit_nm: float, noise_nm: float, size_nm: float
) -> tuple[Floats, Floats]:
    """The share within `size_nm`; and the same if all that the noise hides were in one spot.

    `shares` are within `RADII` units, and `noise_nm` is that of a difference. The true differences
    are a mixture of Gaussians, whose weights come from non-negative least squares.
    """
    scales_nm = _SCALES * unit_nm
    seen = special.erf(RADII[:, None] * unit_nm / np.hypot(scales_nm, noise_nm) / np.sqrt(2))
    rings, observed = np.diff(seen, axis=0, prepend=0), np.diff(shares, axis=1, prepend=0)
    trust = 1 / np.sqrt(observed[0].clip(min=0) + 0.01 * shares[0, -1] + 1e-12)
    weights = np.array(
        [optimize.nnls(rings * trust[:, None], row * trust, maxiter=1000)[0] for row in observed]
    )
    overlap = special.erf(size_nm / scales_nm / np.sqrt(2))
    hidden = np.where(scales_nm < 0.7 * noise_nm, 1, overlap)
    return (weights @ overlap).clip(max=1), (weights @ hidden).clip(max=1)
