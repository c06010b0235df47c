"""Check a guess about a column against its first values."""

from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import RankScanError
from ..parsing.columns import distinct_labels, is_text, to_floats, to_labels
from ..parsing.times import is_dated, parse_times
from ..tables.store import Store
from .names import is_band_label

DATES = ((2.4e6, 2.5e6), (4e4, 7e4))  # Julian dates, and modified ones
_MOSTLY = 0.8
_FEW_VALUES = 12
_CHANGING = 0.1  # of the rows
_NEAR_ONE = 0.02
_WILD_ERROR = 10.0  # times the scatter of the values


def first_numbers(store: Store, name: Any) -> Floats | None:
    """Return the first values of a column, NaN where it is blank; None if it holds words."""
    try:
        return to_floats(store.peek(name, kind="numbers"), "")
    except RankScanError:
        return None


def finite_numbers(store: Store, name: Any) -> Floats:
    """Return the finite ones of `first_numbers`."""
    values = first_numbers(store, name)
    return np.empty(0) if values is None else values[np.isfinite(values)]


def are_dates(values: Floats) -> bool:
    """Say whether numbers have the size of Julian dates, or of modified ones."""
    return len(values) > 0 and any(low < np.median(values) < high for low, high in DATES)


def advance(values: Floats) -> bool:
    """Say whether numbers go one way, as times do, and do not return to the same few."""
    steps = np.sign(np.diff(values))
    steps = steps[steps != 0]
    distinct = len(np.unique(values)) > min(_FEW_VALUES, len(values) // 2)
    return distinct and bool(abs(steps.sum()) >= (2 * _MOSTLY - 1) * len(steps))


def holds_times(store: Store, name: Any) -> bool:
    """Say whether a column looks like moments, and not like the lengths of exposures."""
    if is_dated(store.peek(name, rows=1)) or first_numbers(store, name) is None:
        return True  # words may be dates, and are refused later if they are not
    values = finite_numbers(store, name)
    return len(values) == 0 or bool(np.median(values) > DATES[1][0]) or advance(values)


def parses_as_times(store: Store, name: Any) -> bool:
    """Say whether a column's first cells are numbers or ISO dates."""
    cells = store.peek(name, rows=20)
    try:
        return not is_text(cells) or parse_times(cells, "") is not None
    except RankScanError:
        return False


def varies(store: Store, name: Any) -> bool:
    """Say whether a column differs from row to row, as a star's mean does not."""
    values = finite_numbers(store, name)
    return len(values) < _FEW_VALUES or np.mean(np.diff(values) != 0) > _CHANGING


def is_normalised(values: Floats) -> bool:
    """Say whether values sit at 1, as no star's magnitudes do."""
    return len(values) >= _FEW_VALUES and np.median(np.abs(values - 1.0)) < _NEAR_ONE


def keep_pace(one: Floats | None, other: Floats | None) -> bool:
    """Say whether two columns count the same time, in any unit or from each object's own origin."""
    if one is None or other is None or len(one) != len(other):
        return False
    known = np.isfinite(one) & np.isfinite(other)
    one, other = one[known], other[known]
    if len(one) < 3 or np.ptp(one) == 0 or np.ptp(other) == 0:
        return False
    steps = np.diff(other)
    in_step = np.mean(np.abs(np.diff(one) - steps) <= 0.01 * np.abs(steps)) > _MOSTLY
    return bool(in_step or (len(one) > _FEW_VALUES and np.corrcoef(one, other)[0, 1] > 0.9999))


def are_weights(values: Floats, following: Floats) -> bool:
    """Say whether a column has one value or a few whole ones, and the ``following`` has many."""
    distinct = np.unique(values)
    few = len(distinct) == 1 or (len(distinct) <= _FEW_VALUES and np.all(distinct % 1 == 0))
    return bool(few and len(np.unique(following)) > 2 * len(distinct))


def may_be_errors(errors: Floats, values: Floats) -> bool:
    """Say whether numbers could be errors: positive, and not far beyond the values' own size."""
    errors = errors[errors != -1]  # which marks a limit
    if len(errors) == 0 or len(values) < 3:
        return True
    typical, scatter = np.median(errors), np.std(values)
    return bool(0 <= typical <= max(0.5 * abs(np.median(values)), _WILD_ERROR * scatter))


def holds_bands(store: Store, name: Any) -> bool:
    """Say whether a column holds the names of several filters, and little else."""
    first = store.peek(name, rows=20)
    if not (is_text(first) and any(map(is_band_label, to_labels(first).tolist()))):
        return False
    labels = {label for piece in store.pieces(name) for label in distinct_labels(piece)[0]} - {""}
    return len(labels) > 1 and bool(np.mean([*map(is_band_label, labels)]) >= _MOSTLY)
