"""What numbers look like: times, weights, errors or normalised flux."""

from typing import Any

import numpy as np

from ...arrays import Floats

MOSTLY = 0.8
FEW_VALUES = 12
_NEAR_ONE = 0.02
_WILD_ERROR = 10.0  # times the scatter of the values


def within(values: Floats, limits: tuple[float, float]) -> bool:
    """Say whether there are numbers, and their median lies in a range."""
    low, high = limits
    return bool(values.size and low < np.median(values) < high)


def usual_step(values: Floats) -> Any:
    """Return the median distance from one number to the next."""
    return np.median(np.abs(np.diff(values)))


def advance(values: Floats) -> bool:
    """Say whether numbers go one way, as times do, and do not return to the same few."""
    steps = np.sign(np.diff(values))
    distinct = np.unique(values).size > min(FEW_VALUES, values.size // 2)
    return distinct and abs(steps.sum()) >= (2 * MOSTLY - 1) * np.count_nonzero(steps)


def is_normalised(values: Floats) -> bool:
    """Say whether values sit at 1, as no star's magnitudes do."""
    return values.size >= FEW_VALUES and np.median(np.abs(values - 1.0)) < _NEAR_ONE


def keep_pace(one: Floats, other: Floats) -> bool:
    """Say whether two columns count the same time, in any unit or from each object's own origin."""
    if one.size != other.size:
        return False
    known = np.isfinite(one) & np.isfinite(other)
    both = np.array([one[known], other[known]])
    own, steps = np.diff(both)
    if steps.size < 2 or not (own.any() and steps.any()):
        return False
    in_step = np.mean(np.abs(own - steps) <= 0.01 * np.abs(steps)) > MOSTLY
    return in_step or (steps.size >= FEW_VALUES and np.corrcoef(both)[0, 1] > 0.9999)


def are_weights(values: Floats, following: Floats) -> bool:
    """Say whether a column has one value or a few whole ones, and the ``following`` has many."""
    distinct = np.unique(values)
    few = distinct.size == 1 or (distinct.size <= FEW_VALUES and not np.any(distinct % 1))
    return few and np.unique(following).size > 2 * distinct.size


def may_be_errors(errors: Floats, values: Floats) -> bool:
    """Say whether numbers could be errors: positive, and not far beyond the values' own size."""
    errors = errors[errors != -1]  # which marks a limit
    if not errors.size or values.size < 3:
        return True
    return 0 <= np.median(errors) <= max(0.5 * abs(np.median(values)), _WILD_ERROR * values.std())
