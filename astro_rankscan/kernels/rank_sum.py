"""The exact tail of a rank sum, for arrays of any shape."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import RankScanError
from .tail import log10_tails

_LONGEST = 2**31 - 1  # so that no sum overflows


def whole_numbers(values: ArrayLike, name: str) -> Any:
    """Return the values as 64-bit integers, or refuse them."""
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not np.all(np.isfinite(array) & (array == np.floor(array))):
        raise RankScanError(f"{name} must be a whole number, not {values!r}.")
    return array.astype(np.int64)


def rank_sum_log10_sf(rank_sum: ArrayLike, width: ArrayLike, n: ArrayLike) -> Any:
    """Return the exact log10 probability of a rank sum at least this large.

    Parameters
    ----------
    rank_sum : array-like
        The sum of ``width`` distinct ranks out of ``1..n``.
    width : array-like of int
        How many ranks are summed, from 1 to ``n``.
    n : array-like of int
        How many ranks there are.

    Returns
    -------
    float or numpy.ndarray
        ``log10 P(sum >= rank_sum)``, within 1e-6, in the arguments' broadcast shape.
        It is ``-inf`` beyond the largest possible sum.

    Raises
    ------
    RankScanError
        If ``width`` or ``n`` is not a whole number in range, or ``rank_sum`` is NaN.

    Examples
    --------
    The top 3 of 10 ranks are one choice in 120:

    >>> from astro_rankscan import rank_sum_log10_sf
    >>> print(round(10 ** -rank_sum_log10_sf(8 + 9 + 10, 3, 10)))
    120
    """
    sums = np.asarray(rank_sum)
    if sums.dtype.kind not in "iuf" or np.isnan(sums).any():
        raise RankScanError("rank_sum must hold numbers, and no NaN.")
    if sums.dtype.kind == "f":
        sums = np.ceil(np.clip(sums.astype(float), -1, 2.0**62))
    w, size = whole_numbers(width, "width"), whole_numbers(n, "n")
    try:
        sums, w, size = np.broadcast_arrays(sums.astype(np.int64), w, size)
    except ValueError as error:
        raise RankScanError(f"rank_sum, width and n must broadcast together: {error}") from None
    if np.any((w < 1) | (w > size) | (size > _LONGEST)):
        raise RankScanError(f"width must be from 1 to n, and n at most {_LONGEST:,}.")
    deficit = w * (2 * size - w + 1) // 2 - sums
    flat = (np.array(a, np.int64).ravel() for a in (deficit, w, size))
    return log10_tails(*flat).reshape(w.shape)[()]
