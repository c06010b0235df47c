"""Signs in the values that they were misread. Each warning names the column and the option."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import RankScanWarning, printable
from ...kernels.medians import quick_median
from ...kernels.robust import MAD_TO_SIGMA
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
from ..meaning.plausible import DATES, is_normalised
from ..meaning.reading import SET_MAGNITUDES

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
    return MAD_TO_SIGMA * quick_median(np.abs(values - quick_median(values)))


def _looks_like_magnitudes(batch: Batch, called_flux: bool) -> bool:
    """Say whether values have the size and precision of magnitudes.

    If they are called flux, their errors must also grow with them as only magnitudes' do.
    """
    value, error = batch.points.value[:_SAMPLE], batch.points.error[:_SAMPLE]
    if not _BRIGHTEST < abs(value[len(value) // 2]) < _FAINTEST:
        return False
    ordered, tail = np.sort(value * np.sign(value[len(value) // 2])), len(value) // 20
    low, high = ordered[tail], ordered[-1 - tail]
    if not (
        low > _BRIGHTEST and high < _FAINTEST and 0 < robust_spread(np.diff(value)) < _NOISIEST
    ):
        return False
    known = np.isfinite(error) & (error > 0)
    if not called_flux or known.sum() < 2 * _LEAST_POINTS:
        return not called_flux
    (variance, both), (_, errors) = np.cov(value[known], np.log(error[known]))
    return bool(both > _ERROR_GROWTH * variance and both > 0.8 * np.sqrt(variance * errors))


def _code(batch: Batch) -> float | None:
    """Return a value that a curve holds exactly in several rows, far from all its others."""
    value = batch.points.value
    sizes = batch.offsets[1:] - batch.offsets[:-1]
    starts, sizes = batch.offsets[:-1][sizes > 0], sizes[sizes > 0]
    for extreme in (np.minimum, np.maximum):
        ends = extreme.reduceat(value, starts)
        at = np.flatnonzero(value == (np.repeat(ends, sizes) if len(ends) > 1 else ends))
        if len(at) < _LEAST_EQUAL:
            continue
        at = at if batch.limit is None else at[~batch.limit[at]]
        counts = np.diff(np.searchsorted(at, starts), append=len(at))
        for c in np.flatnonzero((counts >= _LEAST_EQUAL) & (sizes - counts >= _LEAST_POINTS)):
            own = value[starts[c] : starts[c] + sizes[c]]
            others = own[own != ends[c]]
            if (
                len(others)
                and np.abs(others - ends[c]).min() > _CODE_GAP * robust_spread(others[:_SAMPLE]) > 0
            ):
                return float(ends[c])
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
    changes = np.flatnonzero(np.diff(batch.points.value[:_SAMPLE])) + 1
    long = len(batch.points.value) >= _LEAST_POINTS * len(batch)
    return bool(long and 0 < len(changes) < len(batch) and np.isin(changes, batch.offsets).all())


def time_doubts(batch: Batch, name: Any, bare: bool) -> tuple[str, ...]:
    """Return a warning if a column's numbers are unlikely times. ``bare`` ones have no unit."""
    time, other = batch.points.time, "name another column with time_column"
    (julian, _), (modified, latest) = DATES
    if len(time) == 0:
        return ()
    between = time.max() > julian and np.any((time > latest) & (time < julian))  # as seconds are
    if bare and (time[0] > _LATEST or between):
        return (
            f"Column {name!r} has no unit, so its times were taken as days, but they are too large "
            f"to be days. Give the column a unit such as s, write ISO dates, or {other}.",
        )
    if bare and julian < time.max() < _LATEST and 0 < time.min() < latest:
        kind, origin = (
            ("modified", 2400000.5) if time.min() > modified else ("shortened", "the offset")
        )
        return (
            f"Column {name!r} mixes Julian dates with {kind} Julian dates. Subtract {origin} from "
            "the full Julian dates.",
        )
    own = time[: batch.offsets[1]]
    few = min(_LONG, len(own) // _REPEATS) * (len(own) >= _LONG and not batch.band_names)
    if few and own[-1] < modified and 0 < np.count_nonzero(own[1:] != own[:-1]) < few:
        return (
            f"Column {name!r} has only a few different values, so it may hold exposure lengths. If "
            f"it does not hold the times of observation, {other}.",
        )
    return ()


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


def value_doubts(batch: Batch, name: Any, settled: bool) -> tuple[str, ...]:
    """Return what the values themselves suggest. ``name`` is their column's, or None."""
    value, doubts = batch.points.value, []
    if len(value) < _LEAST_POINTS:
        return ()
    what = "The values" if name is None else f"The values of column {name!r}"
    with np.errstate(all="ignore"):
        if settled:
            pass
        elif batch.magnitudes and (fault := _unlike_magnitudes(value[:_SAMPLE])):
            doubts.append(
                f"{what} were taken as magnitudes, but {fault} to be magnitudes. {SET_MAGNITUDES}"
            )
        elif not batch.magnitudes and _looks_like_magnitudes(batch, says(name).flux):
            doubts.append(
                f"{what} were taken as flux, but look like magnitudes. If they are, each "
                f"brightening will be reported as a dimming. {SET_MAGNITUDES}"
            )
        if name is not None and _is_constant_in_each(batch):
            doubts.append(
                f"{what} are constant within each object, so they may be each object's mean. Name "
                "the column of single measurements with value_column."
            )
        if (code := _code(batch)) is not None:
            doubts.append(
                f"{what} are exactly {code:g} in several rows, far from the other values. If "
                f"{code:g} is a code for missing values, replace it with NaN, or mark these rows "
                "in a column and name that with quality_column."
            )
    return tuple(doubts)
