"""The method as published by Preston, Protopapas & Brodley (2009).

``find_events(t, y, **paper.OPTIONS)`` runs the paper's configuration, and so does
`~astro_rankscan.scan_survey` with the same options.
"""

import dataclasses
from types import MappingProxyType
from typing import Any

import numpy as np

from .core._jit import Floats
from .core.paper.recurrence import log_masses, sample_count, sampled_counts
from .core.significance.normal import LN10
from .errors import RankScanError
from .options import check_count, check_fraction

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
    """The distribution of the sum of ``width`` distinct ranks out of ``1..n``.

    Attributes
    ----------
    width, n : int
    rank_sum : numpy.ndarray
        Every possible sum, rising.
    log10_pmf, log10_sf : numpy.ndarray
        The log probability of each sum, and of one at least as large.
    is_bound : numpy.ndarray
        True for sums beyond all samples. There ``log10_sf`` is the least that the samples can
        tell, ``1 / (samples + 1)``, and the truth is most likely lower.
    samples : int or None
        How many were drawn, if any.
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
        """The probability of a sum at least as large. It underflows where ``log10_sf`` does not."""
        return 10.0**self.log10_sf

    def __repr__(self) -> str:
        source = f"{self.samples:,} samples" if self.samples else "analytic"
        return f"<RankSumDistribution: width {self.width} of {self.n} ranks, {source}>"


def _lesser_width(width: int, n: int) -> int:
    """Check the arguments. A window and its complement have the same deficits."""
    if check_count(width, "width") >= check_count(n, "n"):
        raise RankScanError(f"width must be less than n, but {width} is not less than {n}.")
    return int(min(width, n - width))


def _mirrored(half: Floats, width: int, n: int) -> tuple[Any, Floats]:
    """Return every sum, and the whole of a symmetric table."""
    size = width * (n - width) + 1
    whole = np.concatenate([half, half[: size - len(half)][::-1]])
    return width * (width + 1) // 2 + np.arange(size), whole


def analytic_distribution(width: int, n: int) -> RankSumDistribution:
    """Return the exact distribution of a rank sum, by the partition recurrence (section 3.3).

    Parameters
    ----------
    width : int
        How many ranks are summed.
    n : int
        How many ranks there are.

    Returns
    -------
    RankSumDistribution

    Raises
    ------
    RankScanError
        At once, if it would need over 1 GiB or several minutes.
        `~astro_rankscan.rank_sum_log10_sf` has no such limit.
    """
    w = _lesser_width(width, n)
    sums, log_mass = _mirrored(log_masses(w, w, int(n))[0], width, n)
    return RankSumDistribution(
        width=width,
        n=n,
        rank_sum=sums,
        log10_pmf=log_mass / LN10,
        log10_sf=np.minimum(np.logaddexp.accumulate(log_mass)[::-1] / LN10, 0.0),
        is_bound=np.zeros(len(sums), bool),
        samples=None,
    )


def monte_carlo_distribution(
    width: int, n: int, *, alpha: float = 1e-4, epsilon: float = 0.1, seed: int = 0
) -> RankSumDistribution:
    """Return the distribution of a rank sum, from random windows (section 3.4).

    Parameters
    ----------
    width : int
        How many ranks are summed.
    n : int
        How many ranks there are.
    alpha, epsilon : float
        A tail of ``alpha`` is to have the relative error ``epsilon``, which takes
        ``1 / (alpha * epsilon**2)`` samples. Each counts half towards its mirror image.
    seed : int
        Of the random numbers.

    Returns
    -------
    RankSumDistribution
    """
    w = _lesser_width(width, n)
    samples = sample_count(check_fraction(alpha, "alpha"), check_fraction(epsilon, "epsilon"))
    half = sampled_counts(w, w, int(n), samples, check_count(seed, "seed", 0))[0]
    sums, counts = _mirrored(half, width, n)
    tail = np.cumsum(counts)[::-1]
    with np.errstate(divide="ignore"):
        log10_pmf = np.log10(counts / samples)
    return RankSumDistribution(
        width=width,
        n=n,
        rank_sum=sums,
        log10_pmf=log10_pmf,
        log10_sf=np.log10((tail + 1) / (samples + 1)),
        is_bound=tail == 0,
        samples=samples,
    )
