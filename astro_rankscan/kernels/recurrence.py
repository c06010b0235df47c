"""The paper's two ways to a rank sum's distribution: a recurrence, and sampling.

Both fill one flat table for a range of widths. Width ``w`` has the entries from ``offsets[w]``,
one for each deficit up to half of the largest, ``w (n - w)``. The other half mirrors them.
"""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..errors import RankScanError
from .jit import kernel, loop
from .tail import log_binomial

MOST_GIB = 1
_PER_GIB = 2**27  # entries
MOST_STEPS = 3e11  # additions or draws: a few minutes
# Counts start from this rather than from 1, so they reach 1e600. No table within MOST_GIB does.
_UNIT = 2.0**-1000


def half_offsets(narrowest: int, widest: int, n: int) -> Ints:
    """Return where each width starts in a table."""
    w = np.arange(widest + 1)
    return np.append(0, np.cumsum((w * (n - w) // 2 + 1) * (w >= narrowest)))


def check_cost(entries: float, steps: float, what: str) -> None:
    """Refuse a table that would take too much memory or time."""
    gib = entries / _PER_GIB
    if gib > MOST_GIB or steps > MOST_STEPS:
        raise RankScanError(
            f"{what} would take {gib:.3g} GiB and {steps:.1e} steps; the limits "
            f"are {MOST_GIB} GiB and {MOST_STEPS:.0e}. rank_sum_log10_sf gives exact "
            "tails of any size. In a search, set maximum_duration or segment_length, or keep "
            "distribution='exact'."
        )


@kernel
def _add(target: Floats, source: Floats) -> None:
    for k in range(min(len(target), len(source))):
        target[k] += source[k]


@loop
def _partitions(n: int, narrowest: int, rows: Ints, offsets: Ints) -> Floats:
    """Count partitions of ``k`` into at most ``m`` parts of at most ``j``, in units of `_UNIT`.

    ``p(j, m, k) = p(j - 1, m, k) + p(j, m - 1, k - j)``, from ``p(0, m, 0) = p(j, 0, 0) = 1``.
    This is the paper's recurrence for the conjugate partitions, which can be done in place.
    Row ``m`` stops at ``j = n - m``, where it counts the windows of width ``m``.
    """
    widest = len(rows) - 2
    top, table = offsets[-1] - offsets[-2], np.zeros(rows[-1])
    for begin in rows[:-1]:
        table[begin] = _UNIT
    for j in range(1, n - narrowest + 1):
        for m in range(1, min(widest, n - j) + 1):
            before, begin, end = rows[m - 1], rows[m], rows[m + 1]
            # Each further part adds at least j, so larger k cannot reach the widths wanted.
            stop = min(m * j + 1, top - max(narrowest - m, 0) * j, end - begin)
            if stop > j:
                _add(table[begin + j : begin + stop], table[before:begin])
    return table


def log_masses(narrowest: int, widest: int, n: int) -> tuple[Floats, Ints]:
    """Return the table of ``ln P(U = k)`` for widths up to half of ``n``, by the recurrence."""
    entries = widest**2 * (n - widest) * 3 / 8 + n
    check_cost(entries, entries * n / 2, f"The recurrence for n={n} and width {widest}")
    m, offsets = np.arange(widest + 1), half_offsets(narrowest, widest, n)
    lengths = np.minimum(m * (n - np.maximum(m, narrowest)), widest * (n - widest) // 2) + 1
    rows = np.append(0, np.cumsum(lengths))
    counts, masses = _partitions(n, narrowest, rows, offsets), np.empty(offsets[-1])
    for w in range(narrowest, widest + 1):
        row, begin = masses[offsets[w] : offsets[w + 1]], rows[w]
        row[:] = np.log(counts[begin : begin + len(row)]) - math.log(_UNIT) - log_binomial(n, w)
    return masses, offsets


@loop
def _sample(n: int, samples: int, offsets: Ints, rng: np.random.Generator) -> Floats:
    """Draw distinct ranks one by one, and count each running sum's deficit or its mirror."""
    counts, ranks = np.zeros(offsets[-1]), np.arange(1, n + 1)
    for _ in range(samples):
        total = 0
        for drawn in range(len(offsets) - 2):
            w, pick = drawn + 1, drawn + int(rng.random() * (n - drawn))
            rank, begin = ranks[pick], offsets[w]
            ranks[drawn], ranks[pick] = rank, ranks[drawn]
            total += rank
            if offsets[w + 1] > begin:
                k, support = total - w * (w + 1) // 2, w * (n - w)
                counts[begin + min(k, support - k)] += 1.0 if 2 * k == support else 0.5
    return counts


def sample_count(alpha: float, epsilon: float) -> int:
    """Return the paper's ``1 / (alpha epsilon^2)``: a tail of alpha is then good to epsilon."""
    return math.ceil(min(1.0 / alpha / epsilon / epsilon, 1e18) - 1e-6)


def sampled_counts(
    narrowest: int, widest: int, n: int, samples: int, seed: int
) -> tuple[Floats, Ints]:
    """Return the table of how many random windows had each deficit."""
    entries = (widest - narrowest + 1) * widest * (n - widest) / 2 + n
    check_cost(entries, 10.0 * samples * widest, f"Drawing {samples:,} windows of width {widest}")
    offsets = half_offsets(narrowest, widest, n)
    return _sample(n, samples, offsets, np.random.default_rng(seed)), offsets
