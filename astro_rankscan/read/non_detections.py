"""Tell the rows in which nothing was measured: codes for "missing", and upper limits."""

from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from .batch import to_limits
from .checks.values import robust_spread
from .groups import Groups
from .meaning.layout import Layout
from .parsing.columns import floats_in, matching
from .surveys.conventions import MISSING_MAGNITUDES, Measure
from .terms import ByName, Doubts

_NOT_DETECTED = (99.0, 99.99, 99.999)  # as the error of a magnitude
_NO_STAR = 12.0  # magnitudes; an exposure this deep measures no star at magnitude 0
_PLAUSIBLE = 5.0  # standard deviations, within which a flux that equals a code may be real
_LIMIT_SIGMAS = 5.0  # as SkyPortal has it
# Blanks are no limits in a curve that lists insignificant fluxes too, or has none near the limit.
_INSIGNIFICANT, _MOST_INSIGNIFICANT = 2.0, 0.25
_NEAR, _NEAR_IF_MOSTLY_BLANK = 20.0, 300.0
_OFF = "If these rows are not limits, set limit_column=False (--limit-column none)."


def _is_coded(values: Floats, codes: tuple[float, ...]) -> Bools:
    """Say which values are one of the codes, in single precision."""
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    return np.any([single == code for code in codes], axis=0)


def _spare_real_fluxes(coded: Bools, values: Floats, offsets: Ints) -> None:
    """Unmark a code that lies among a curve's other values, and is no commoner than they are."""
    for rows in Groups.end_to_end(offsets).holding(coded):
        own, marked = values[rows], coded[rows]
        if (others := own[~marked & np.isfinite(own)]).size:
            far = np.abs(own - np.median(others)) > _PLAUSIBLE * robust_spread(others)
            _, place, counts = np.unique(own, return_inverse=True, return_counts=True)
            commonest = np.unique(others, return_counts=True)[1].max()
            coded[rows] &= far | (counts[place] > 2 * commonest + 1)


def stated_limits(
    columns: ByName, offsets: Ints, value: Floats, error: Any, bounds: Any, layout: Layout
) -> tuple[Floats, Bools, Bools]:
    """Return the values with the depths filled in, the rows that hold a code, and the limits."""
    survey, magnitudes = layout.survey, layout.magnitudes
    codes = (*survey.missing, *(MISSING_MAGNITUDES if magnitudes else ()))
    coded, limit = _is_coded(value, codes), to_limits(columns.get(layout.limit), value.size)
    if not magnitudes and coded.any():
        _spare_real_fluxes(coded, value, offsets)
    if magnitudes and error is not None:
        marked = limit if bounds is None else limit | (bounds != 0)
        coded |= _is_coded(error, _NOT_DETECTED) & ~marked
    if layout.depth is not None:
        depth = floats_in(columns, layout.depth)
        blank = coded | np.isnan(value) | (magnitudes & (value == 0) & (depth > _NO_STAR))
        unseen = blank & (depth > 0) & ~_is_coded(depth, codes)
        value, coded, limit = np.where(unseen, depth, value), coded & ~unseen, limit | unseen
    if survey.bare_limits and error is not None and layout.limit is None:
        limit = limit | np.isnan(error)
    if layout.sign is not None:
        limit = limit | matching(columns[layout.sign], "limit")
    return value, coded, limit


def guessed_limits(
    offsets: Ints,
    value: Floats,
    error: Floats,
    limit: Bools,
    measure: Measure,
    layout: Layout,
    doubts: Doubts,
) -> tuple[Floats, Bools]:
    """Return the values and the limits, with the rows that only look like limits, and say so."""
    real = (error > 0) & (error < np.inf)
    marked, blank = ((error == np.inf) | (error == -1)) & ~limit, np.isnan(value) & real
    if not (marked | blank).any():
        return value, limit
    curves, finite = Groups.end_to_end(offsets), np.isfinite(value)
    if (marked := marked & finite & curves.any(real)).any():
        rows = f"Rows with infinity or -1 in column {measure.error!r}"
        doubts.append(f"{rows} were taken for upper limits. {_OFF}")
        limit = limit | marked
    if layout.magnitudes:
        return value, limit
    seen = finite & real
    count = curves.sum(seen)
    near = np.where(curves.sum(blank) > count, _NEAR_IF_MOSTLY_BLANK, _NEAR)
    blank &= curves.any(seen & (value < near * error))
    blank &= curves.sum(seen & (value < _INSIGNIFICANT * error)) <= _MOST_INSIGNIFICANT * count
    if blank.any():
        doubts.append(
            f"Rows with an error in {measure.error!r} but no value in {measure.value!r} were taken "
            f"for upper limits, at {_LIMIT_SIGMAS:g} times the error. {_OFF}"
        )
    return np.where(blank, _LIMIT_SIGMAS * error, value), limit | blank
