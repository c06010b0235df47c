"""Apply a layout to columns: from cells as they were stored to clean curves."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import RankScanError
from .batch import CODED, FLAGGED, Batch, make_batch
from .checks.values import time_doubts, value_doubts
from .corrections.failed import without_codes
from .corrections.zero_points import WILDEST_ZERO
from .joining import id_hashes
from .meaning.layout import Layout
from .meaning.names import says
from .non_detections import guessed_limits, stated_limits
from .parsing.columns import (
    floats_in,
    mapped,
    matching,
    parse_numbers,
    to_bounds,
    to_floats,
    to_labels,
)
from .parsing.times import as_modified
from .parsing.units import PER_MAG
from .surveys.conventions import NOT_GOOD, NOT_TRUE, Measure, rejected
from .tables.store import concatenated, rows_of
from .terms import ByName, Doubts, Names
from .whole_curves import MAGNITUDE, MAY_REPEAT, NEGATIVE, OBSERVER, REFERENCE, ZERO_POINT, finished

# The lower one of two errors, which may be written negative.
_LOWER_ERROR = re.compile(r"(neg|minus|lo|low|lower|down|min)(err|error)?$|^lo")
_NEGATIVE = r"f|false|0(\.0)?|-1(\.0)?|negative"


def joined(columns: ByName, names: Names) -> Any:
    """Return one column, or several joined with dots, or None."""
    if len(names) < 2:
        return columns[names[0]] if names else None
    labels, *others = (to_labels(columns[name]) for name in names)
    for other in others:
        labels = np.char.add(np.char.add(labels, "."), other)
    return labels


def _scale(columns: ByName, layout: Layout) -> Floats | None:
    """Return the factor that brings each row to the common unit or zero point, if it needs one."""
    if layout.factors:
        units = columns[layout.unit_column]
        return mapped(lambda unit: layout.factors.get(unit, 1.0), units, float)
    if layout.common_zero is None:
        return None
    zero = floats_in(columns, layout.zero_point)
    zero = np.where(np.abs(zero) < WILDEST_ZERO, zero, np.nan)
    return np.exp(PER_MAG * (layout.common_zero - zero))


def _numbers_or_blanks(cells: Any) -> Any:
    """Return any column that only serves as a check, which must not stop the reading."""
    try:
        return cells if cells is None else to_floats(cells, "")
    except RankScanError:
        return np.full(len(cells), np.nan)


class _Cells(NamedTuple):
    """The rows of one band. ``check`` has a flux's magnitudes, and ``coded`` marks the codes."""

    time: Any
    value: Any
    error: Any
    bounds: Any
    limit: Bools
    coded: Bools
    flagged: Bools
    check: Any


def _band_cells(
    columns: ByName, offsets: Ints, measure: Measure, layout: Layout, doubts: Doubts
) -> _Cells:
    """Return the rows of one band, in the common unit."""
    value, bounds = parse_numbers(columns[measure.value], f"Column {measure.value!r}")
    bounds = columns.get((measure.value, "bounds"), bounds)
    if layout.bounds is not None:
        bounds = to_bounds(columns[layout.bounds])
    error = None
    if measure.error is not None:
        error = floats_in(columns, measure.error)
        error = np.abs(error) if _LOWER_ERROR.search(says(measure.error).word) else error
    value, coded, limit = stated_limits(columns, offsets, value, error, bounds, layout)
    if layout.guess_limits and error is not None:
        value, limit = guessed_limits(offsets, value, error, limit, measure, layout, doubts)
    if (scale := _scale(columns, layout)) is not None:
        value, error = value * scale, None if error is None else error * scale
    flagged = np.zeros_like(coded)
    for name, rule in measure.flags.items():
        flagged |= rejected(rule, columns[name], name)
    check = _numbers_or_blanks(columns.get(measure.check))
    return _Cells(columns[measure.time], value, error, bounds, limit, coded, flagged, check)


def _interleaved(pieces: Sequence[Any], blank: Any, rows: int) -> Any:
    """Return one column of bands that lay side by side, with a row for each band of each row."""
    if all(piece is None for piece in pieces):
        return None
    whole = concatenated([np.full(rows, blank) if piece is None else piece for piece in pieces])
    return whole.reshape(len(pieces), rows).T.ravel()


def _flag_numbers(name: Any, cells: Any) -> Floats:
    """Return quality flags that are words as numbers: 0 for none, and one for each other word."""
    if says(name).good:
        return np.where(matching(cells, NOT_TRUE), 0.0, 1.0)
    return np.where(matching(cells, NOT_GOOD), 1.0 + id_hashes(cells) % 251, 0.0)


def _diagnostics(columns: ByName, layout: Layout, doubts: Doubts) -> dict[str, Floats]:
    """Return the diagnostics as numbers. One that has none is left out, with a warning."""
    numbers = {}
    for name in layout.diagnostics:
        try:
            numbers[str(name)] = floats_in(columns, name)
        except RankScanError:
            if says(name).quality:
                numbers[str(name)] = _flag_numbers(name, columns[name])
                continue
            doubts.append(
                f"Column {name!r} does not hold numbers, so it is not used as a diagnostic. Set "
                "diagnostics to the columns to use, or use none with diagnostics=False "
                "(--diagnostics none)."
            )
    return numbers


def _notes(columns: ByName, layout: Layout, time: Floats, rows: Ints) -> ByName:
    """Return the `Batch.notes` of the points that came from these rows."""
    notes: ByName = {}
    if layout.zero_point is not None and layout.common_zero is None:
        notes[ZERO_POINT] = _numbers_or_blanks(columns[layout.zero_point])
    if layout.observer is not None:
        notes[OBSERVER] = id_hashes(columns[layout.observer])
    if layout.references:
        notes[REFERENCE] = id_hashes(joined(columns, layout.references))
    if layout.sign is not None and layout.magnitudes:
        notes[NEGATIVE] = matching(columns[layout.sign], _NEGATIVE)
    notes = rows_of(notes, rows)
    if layout.survey.repeats:
        notes[MAY_REPEAT] = np.ones(rows.size, bool)
    if layout.reference_dates:
        era = np.searchsorted(layout.reference_dates, as_modified(time))
        notes[REFERENCE] = notes.get(REFERENCE, 0) + era
    return notes


def to_batches(
    columns: ByName, offsets: Ints, ids: Any, kept: ByName, layout: Layout
) -> Iterator[Batch]:
    """Yield the curves of columns that have a row for each measurement, grouped by object."""
    first, count, size = layout.measures[0], len(layout.measures), offsets[-1]
    doubts, band = [*layout.doubts], joined(columns, layout.band)
    own, *others = (_band_cells(columns, offsets, m, layout, doubts) for m in layout.measures)
    diagnostics = _diagnostics(columns, layout, doubts)
    if others:
        fields = zip(_Cells._fields, own, *others, strict=True)
        own = _Cells(
            *(_interleaved(x, np.nan if key == "error" else 0, size) for key, *x in fields)
        )
    if first.band:
        band = np.tile([measure.band for measure in layout.measures], size)
    value, error = (
        x if x is None or unit is None else x << unit
        for x, unit in ((own.value, layout.unit), (own.error, layout.error_unit))
    )
    batch = make_batch(
        own.time,
        value,
        error,
        band,
        limit=own.limit,
        bounds=own.bounds,
        magnitudes=layout.magnitudes,
        offsets=offsets * count,
        ids=ids,
        rejected={CODED: own.coded, FLAGGED: own.flagged},
        clock=layout.clock,
    )
    batch = without_codes(batch)  # before they can raise doubts
    batch.kept, batch.time_format, batch.clipped = kept, layout.time_format, layout.clipped
    batch.roles, batch.sparse = layout.roles, layout.survey.sparse or count > 1
    batch.difference = says(first.value).word in layout.survey.differences
    batch.doubts += (*doubts, *value_doubts(batch, first.value, layout.settled))
    batch.doubts += (*time_doubts(batch, first.time, layout.clock.unit is None),)
    cells = batch.source_rows()
    rows = cells // count if others else cells
    batch.diagnostics = rows_of(diagnostics, rows)
    batch.notes = _notes(columns, layout, batch.points.time, rows)
    if own.check is not None:
        batch.notes[MAGNITUDE] = own.check[cells]
    yield from [batch] if layout.in_pieces else finished(batch)
