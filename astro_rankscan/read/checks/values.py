"""Signs in the values that they were misread. Each warning names the column and the option."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import RankScanWarning, printable
from ...kernels.medians import quick_median, scatter_of
from ..batch import (
    CODED,
    EITHER_SIGN,
    FLAGGED,
    KEEP_FLAGGED,
    MANY_BANDS,
    NO_BAND,
    NO_TIME,
    NO_VALUE,
    REPEATED,
    Batch,
)
from ..meaning.names import says
from ..meaning.plausible import is_normalised
from ..meaning.reading import SET_MAGNITUDES
from ..parsing.columns import run_starts
from ..parsing.times import DATES
from ..terms import Doubts

_SAMPLE = 2000  # points
_BRIGHTEST, _FAINTEST = 2.0, 26.0  # the usual range of magnitudes, of either sign
_NOISIEST = 0.3  # magnitudes, from point to point
_ERROR_GROWTH = 0.3  # of ln(error) for each magnitude; photon noise gives 0.46, and the sky 0.92
_LEAST_EQUAL, _CODE_GAP = 3, 8.0  # equal values, and how many standard deviations they lie apart
_WIDEST_DIFFERENCE = 5.0  # magnitudes; those from a comparison star may lie about zero
_LEAST_POINTS = 5
_LONG, _REPEATS = 30, 8  # points; and how often each time recurs in a column of exposures
_CURES = {
    NO_VALUE: (
        "If these rows are non-detections, set limit_column to the column of limiting magnitudes "
        "or fluxes."
    ),
    CODED: (
        "If these rows are non-detections, write the limiting magnitude or flux as their value, "
        "and mark them as limits with limit_column."
    ),
    NO_TIME: "Name another column with time_column.",
    NO_BAND: "Name another column with band_column, or set band_column=False (--band-column none).",
}
_LATEST = 3e6  # days; beyond all Julian dates


def warn_of(doubts: Iterable[str], told: set[str] | None = None) -> None:
    """Give each doubt as a warning, but those that have been ``told``, to which it is added."""
    told = set() if told is None else told
    for doubt in doubts:
        if doubt not in told:
            told.add(doubt)
            warnings.warn(printable(doubt), RankScanWarning, stacklevel=4)


def robust_spread(values: Floats) -> float:
    """Return the standard deviation that the median absolute deviation implies."""
    return scatter_of(values - quick_median(values))


def _looks_like_magnitudes(batch: Batch, called_flux: bool) -> bool:
    """Say whether values have the size and precision of magnitudes.

    If they are called flux, their errors must also grow with them as only magnitudes' do.
    """
    value, error = batch.points.value[:_SAMPLE], batch.points.error[:_SAMPLE]
    if not _BRIGHTEST < abs(middle := value[value.size // 2]) < _FAINTEST:
        return False
    tail = value.size // 20
    low, high = np.sort(value * np.sign(middle))[[tail, -1 - tail]]
    if not (_BRIGHTEST < low <= high < _FAINTEST and 0 < robust_spread(np.diff(value)) < _NOISIEST):
        return False
    known = np.isfinite(error) & (error > 0)
    if not called_flux or known.sum() < 2 * _LEAST_POINTS:
        return not called_flux
    (variance, both), (_, errors) = np.cov(value[known], np.log(error[known]))
    return bool(both > _ERROR_GROWTH * variance and both > 0.8 * np.sqrt(variance * errors))


def _code(batch: Batch) -> float | None:
    """Return a value that a curve holds exactly in several rows, far from all its others."""
    value, edges = batch.points.value, np.unique(batch.offsets)
    starts, sizes, detected = edges[:-1], np.diff(edges), batch.detected
    for extreme in (np.minimum, np.maximum):
        ends = extreme.reduceat(value, starts)
        at = np.flatnonzero((value == ends.repeat(sizes)) & detected)
        if at.size < _LEAST_EQUAL:  # as for most single curves, which must be quick
            continue
        for c in np.flatnonzero(np.diff(at.searchsorted(edges)) >= _LEAST_EQUAL):
            own, code = value[edges[c] : edges[c + 1]], ends[c]
            if (others := own[own != code]).size >= _LEAST_POINTS:
                gap = np.abs(others - code).min()
                if gap > _CODE_GAP * robust_spread(others[:_SAMPLE]) > 0:
                    return code
    return None


def _unlike_magnitudes(values: Floats) -> str:
    """Return how some values are unlike magnitudes, if they are."""
    low, middle, high = np.percentile(values, [10, 50, 90])
    if middle > 10 * _FAINTEST:
        return "are too large"
    if is_normalised(values):
        return "sit too near 1"
    if low < 0 < high and high - low > _WIDEST_DIFFERENCE:
        return "lie too far on both sides of zero"
    return ""


def _is_constant_in_each(batch: Batch) -> bool:
    """Say whether the values change only from one object to the next, and do so there."""
    value, count = batch.points.value, len(batch)
    if not 2 <= count <= value.size / _LEAST_POINTS:
        return False
    changes = run_starts(value[:_SAMPLE])
    return 1 < changes.size <= count and bool(np.isin(changes, batch.offsets).all())


def time_doubts(batch: Batch, name: Any, bare: bool) -> Iterator[str]:
    """Yield a warning if a column's numbers are unlikely times. ``bare`` ones have no unit."""
    time, other = batch.points.time, "name another column with time_column"
    (julian, _), (modified, latest) = DATES
    if not time.size:
        return
    own, last = time[: batch.offsets[1]], time.max()
    large = bare and last > julian
    if large and (time[0] > _LATEST or np.any((time > latest) & (time < julian))):  # as seconds are
        yield (
            f"Column {name!r} has no unit, so its times were taken as days, but they are too large "
            f"to be days. Give the column a unit such as s, write ISO dates, or {other}."
        )
    elif large and last < _LATEST and 0 < (first := time.min()) < latest:
        kind, origin = ("modified", 2400000.5) if first > modified else ("shortened", "the offset")
        yield (
            f"Column {name!r} mixes Julian dates with {kind} Julian dates. Subtract {origin} from "
            "the full Julian dates."
        )
    elif own.size >= _LONG and not batch.band_names and own[-1] < modified:
        changes = np.count_nonzero(np.diff(own))
        if 0 < changes < min(_LONG, own.size // _REPEATS):
            yield (
                f"Column {name!r} has only a few different values, so it may hold exposure "
                f"lengths. If it does not hold the times of observation, {other}."
            )


def losses(batch: Batch) -> dict[str, int]:
    """Return the rows dropped for each reason, but for those that such a table usually drops."""
    usual = (REPEATED, EITHER_SIGN, MANY_BANDS, *(NO_VALUE, NO_TIME, CODED) * batch.sparse)
    return {why: int(counts.sum()) for why, counts in batch.dropped.items() if why not in usual}


def loss_doubts(lost: Mapping[str, int], kept: int) -> tuple[str, ...]:
    """Return a warning if the `losses` are most of the rows."""
    if sum(lost.values()) <= kept:
        return ()
    if (reason := max(lost, key=lambda name: lost[name])) == FLAGGED:
        share = "most measurements" if kept else "every measurement"
        return (f"Quality flags reject {share}. {KEEP_FLAGGED}",)
    return (f"Most rows were dropped ({reason}). {_CURES.get(reason, 'Check the input.')}",)


def value_doubts(batch: Batch, name: Any, settled: bool) -> Doubts:
    """Return what the values themselves suggest. ``name`` is their column's, or None."""
    what = "The values" if name is None else f"The values of column {name!r}"
    with np.errstate(all="ignore"):
        return [f"{what} {fault}" for fault in _faults(batch, name, settled)]


def _faults(batch: Batch, name: Any, settled: bool) -> Iterator[str]:
    value = batch.points.value
    if value.size < _LEAST_POINTS:
        return
    if settled:
        pass
    elif batch.magnitudes:
        if fault := _unlike_magnitudes(value[:_SAMPLE]):
            yield f"were taken as magnitudes, but {fault} to be magnitudes. {SET_MAGNITUDES}"
    elif _looks_like_magnitudes(batch, says(name).flux):
        yield (
            "were taken as flux, but look like magnitudes. If they are, each brightening will be "
            f"reported as a dimming. {SET_MAGNITUDES}"
        )
    if _is_constant_in_each(batch):
        yield (
            "are constant within each object, so they may be each object's mean. Name the column "
            "of single measurements with value_column."
        )
    if (code := _code(batch)) is not None:
        yield (
            f"are exactly {code:g} in several rows, far from the other values. If {code:g} is a "
            "code for missing values, replace it with NaN, or mark these rows in a column and name "
            "that with quality_column."
        )
