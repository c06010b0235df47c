"""The method as published by Preston, Protopapas & Brodley (2009).

To run the configuration of the paper, pass ``**paper.OPTIONS`` to `~astro_rankscan.find_events`
or `~astro_rankscan.scan_survey`.
"""

import dataclasses
from types import MappingProxyType
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import RankScanError
from .kernels.normal import LN10
from .kernels.recurrence import log_masses, sample_count, sampled_counts
from .options import check_count, check_fraction
from .scan.published.segmented import log_tail

__all__ = ["OPTIONS", "RankSumDistribution", "analytic_distribution", "monte_carlo_distribution"]

#: No bins, a least-squares line, segments of 1000 points, Powell's method, and ranking by p.
OPTIONS: MappingProxyType[str, Any] = MappingProxyType(
    {
        "bin_size": None,
        "detrend": "least-squares",
        "noise": "white",
        "segment_length": 1000,
        "method": "powell",
        "rank_by": "p",
    }
)


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RankSumDistribution:
    """The distribution of the sum of ``width`` different ranks, drawn at random from 1 to ``n``.

    `analytic_distribution` and `monte_carlo_distribution` return this object.

    Attributes
    ----------
    width, n : int
        The number of ranks in the sum, and the number of ranks to draw from.
    rank_sum : numpy.ndarray
        Every possible sum, in increasing order.
    log10_pmf, log10_sf : numpy.ndarray
        The log10 of the probability of each sum, and of the probability of a sum at least as large.
    is_bound : numpy.ndarray
        True for the sums that are larger than every Monte Carlo sample. For these sums, ``sf`` is
        ``1 / (samples + 1)``, the lowest probability that the samples can measure. The true
        probability is most likely lower.
    samples : int or None
        The number of Monte Carlo samples, or None for the analytic distribution.

    Examples
    --------
    Two of the ranks 1 to 4 can be chosen in six ways. Two of those ways have the sum 5:

    >>> import astro_rankscan as rs
    >>> distribution = rs.paper.analytic_distribution(2, 4)
    >>> print(distribution.rank_sum, (6 * distribution.pmf).round())
    [3 4 5 6 7] [1. 1. 2. 1. 1.]
    """

    width: int
    n: int
    rank_sum: Any
    log10_pmf: Any
    log10_sf: Any
    is_bound: Any
    samples: int | None

    @property
    def pmf(self) -> Floats:
        """The probability of each sum."""
        return 10.0**self.log10_pmf

    @property
    def sf(self) -> Floats:
        """The probability of a sum at least as large. Use ``log10_sf`` where this rounds to 0."""
        return 10.0**self.log10_sf

    def __repr__(self) -> str:
        source = f"{self.samples:,} samples" if self.samples else "analytic"
        return f"<RankSumDistribution: width {self.width} of {self.n} ranks, {source}>"


def _lesser_width(width: int, n: int) -> int:
    """Check the arguments. A window and its complement have the same deficits."""
    if check_count(width, "width") >= check_count(n, "n"):
        raise RankScanError(f"width must be less than n, but {width} is not less than {n}.")
    return int(min(width, n - width))


def _distribution(half: Floats, width: int, n: int, samples: int = 0) -> RankSumDistribution:
    """Return a distribution from half of its counts in so many samples, or of its log masses."""
    size = width * (n - width) + 1
    whole = np.concatenate([half, half[: size - len(half)][::-1]])
    log_mass, is_bound = whole, np.zeros(size, bool)
    if samples:
        with np.errstate(divide="ignore"):
            log_mass = np.log(whole / samples)
        is_bound = np.cumsum(whole)[::-1] == 0
    return RankSumDistribution(
        width=width,
        n=n,
        rank_sum=width * (width + 1) // 2 + np.arange(size),
        log10_pmf=log_mass / LN10,
        log10_sf=np.minimum(log_tail(whole, samples)[::-1] / LN10, 0.0),
        is_bound=is_bound,
        samples=samples or None,
    )


def analytic_distribution(width: int, n: int) -> RankSumDistribution:
    """Return the exact distribution of a rank sum.

    It is computed by the partition recurrence in section 3.3 of the paper.

    Parameters
    ----------
    width : int
        The number of ranks in the sum, which is the number of points in the window.
    n : int
        The number of ranks to draw from, which is the number of points in the light curve.

    Returns
    -------
    RankSumDistribution

    Raises
    ------
    RankScanError
        If the computation would need more than 1 GiB or several minutes. This is checked before
        it starts. `~astro_rankscan.rank_sum_log10_sf` has no such limit.

    Examples
    --------
    The probability that three of ten ranks add up to 26 or more is 2 in 120:

    >>> import astro_rankscan as rs
    >>> distribution = rs.paper.analytic_distribution(3, 10)
    >>> print(distribution.sf[distribution.rank_sum == 26].round(4))
    [0.0167]
    """
    w = _lesser_width(width, n)
    return _distribution(log_masses(w, w, int(n))[0], width, n)


def monte_carlo_distribution(
    width: int, n: int, *, alpha: float = 1e-4, epsilon: float = 0.1, seed: int = 0
) -> RankSumDistribution:
    """Estimate the distribution of a rank sum from random samples.

    This is the method in section 3.4 of the paper. The distribution is symmetric, so each sample
    counts half for its own sum, and half for the sum at the same distance on the other side of
    the mean.

    Parameters
    ----------
    width : int
        The number of ranks in the sum, which is the number of points in the window.
    n : int
        The number of ranks to draw from, which is the number of points in the light curve.
    alpha, epsilon : float
        The precision: a tail probability of ``alpha`` is measured with the relative error
        ``epsilon``. That takes ``1 / (alpha * epsilon**2)`` samples.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    RankSumDistribution

    Examples
    --------
    The exact probability that three of ten ranks add up to 26 or more is 0.0167:

    >>> import astro_rankscan as rs
    >>> distribution = rs.paper.monte_carlo_distribution(3, 10, alpha=0.01)
    >>> print(distribution.samples, distribution.sf[distribution.rank_sum == 26].round(2))
    10000 [0.02]
    """
    w = _lesser_width(width, n)
    samples = sample_count(check_fraction(alpha, "alpha"), check_fraction(epsilon, "epsilon"))
    half = sampled_counts(w, w, int(n), samples, check_count(seed, "seed", 0))[0]
    return _distribution(half, width, n, samples)
