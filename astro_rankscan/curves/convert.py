"""Apply a layout to columns: from cells as they were stored to clean curves."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import astropy.units as u
import numpy as np

from ..core._jit import Bools, Floats, Ints
from ..core.prepare.robust import MAD_TO_SIGMA
from .batch import FLAGGED, Batch, make_batch
from .checks.values import time_doubts, value_doubts
from .meaning.layout import Layout
from .parsing.columns import (
    distinct_labels,
    matching,
    parse_numbers,
    to_bounds,
    to_flags,
    to_floats,
    to_labels,
)
from .parsing.units import MICROJANSKY, PER_MAG
from .surveys.conventions import MISSING_MAGNITUDES, Measure
from .tables.store import concatenated

CODED = "missing-value code"
_NOT_DETECTED = (99.0, 99.99, 99.999)  # as the error of a magnitude
_NEGATIVE = r"f|false|0(\.0)?|-1(\.0)?|negative"
_PLAUSIBLE = 5.0  # standard deviations, within which a flux that equals a code may be real


def joined(columns: dict[Any, Any], names: tuple[Any, ...]) -> Any:
    """Return one column, or several joined with dots, or None."""
    if len(names) < 2:
        return columns[names[0]] if names else None
    labels = to_labels(columns[names[0]])
    for name in names[1:]:
        labels = np.char.add(np.char.add(labels, "."), to_labels(columns[name]))
    return labels


def _is_coded(values: Floats, codes: tuple[float, ...]) -> Bools:
    coded, size = np.zeros(len(values), bool), np.abs(values)
    large = np.flatnonzero((size > 98.9) & (size < 1e5))
    if len(large):
        coded[large] = np.isin(values[large].astype(np.float32), np.array(codes, np.float32))
    return coded


def _spare_real_fluxes(coded: Bools, values: Floats, offsets: Ints) -> None:
    """Unmark a code that lies among a curve's other values, and is no commoner than they are."""
    for c in np.unique(np.searchsorted(offsets, np.flatnonzero(coded), "right") - 1):
        own, marked = values[offsets[c] : offsets[c + 1]], coded[offsets[c] : offsets[c + 1]]
        if len(others := own[~marked & np.isfinite(own)]):
            centre, commonest = np.median(others), np.unique(others, return_counts=True)[1].max()
            reach = _PLAUSIBLE * MAD_TO_SIGMA * np.median(np.abs(others - centre))
            for code, count in zip(*np.unique(own[marked], return_counts=True), strict=True):
                marked[own == code] = abs(code - centre) > reach or count > 2 * commonest + 1


def _band_columns(
    columns: dict[Any, Any], offsets: Ints, measure: Measure, layout: Layout
) -> dict[str, Any]:
    """Return one band's values, errors, bounds, limits and rejected rows, in its own units."""
    survey, magnitudes = layout.survey, layout.magnitudes
    value, bounds = parse_numbers(columns[measure.value], f"Column {measure.value!r}")
    bounds = columns.get((measure.value, "bounds"), bounds)
    if layout.bounds is not None:
        bounds = to_bounds(columns[layout.bounds])
    error = None
    if measure.error is not None:
        error = to_floats(columns[measure.error], f"Column {measure.error!r}")
    codes = survey.missing + MISSING_MAGNITUDES * magnitudes
    coded, limit = _is_coded(value, codes), None
    if not magnitudes and coded.any():
        _spare_real_fluxes(coded, value, offsets)
    if magnitudes and error is not None:  # how non-detections are often marked
        marked = np.zeros(len(value), bool) if bounds is None else bounds != 0
        flags = None if layout.limit is None else to_flags(columns[layout.limit])
        coded |= _is_coded(error, _NOT_DETECTED) & ~(marked if flags is None else marked | flags)
    if layout.depth is not None:
        depth = to_floats(columns[layout.depth], f"Column {layout.depth!r}")
        limit = (coded | np.isnan(value)) & (depth > 0) & ~_is_coded(depth, codes)
        value, coded = np.where(limit, depth, value), coded & ~limit
    if survey.bare_limits and error is not None:
        limit = np.isnan(error) | (False if limit is None else limit)
    if layout.sign is not None:
        limit = matching(columns[layout.sign], "limit") | (False if limit is None else limit)
    if layout.limit is not None:
        limit = columns[layout.limit]
    if layout.zero_point is not None and survey.zero_point and not magnitudes:
        zero = to_floats(columns[layout.zero_point], f"Column {layout.zero_point!r}")
        scale = np.exp(PER_MAG * (survey.zero_point[1] - np.where(zero > 0, zero, np.nan)))
        value, error = value * scale, None if error is None else error * scale
    flagged = [flag.rejects(columns[flag.column]) for flag in measure.flags]
    found = {"time": columns[measure.time], "value": value, "error": error, "limit": limit}
    return found | {
        "bounds": bounds,
        CODED: coded,
        FLAGGED: np.any(flagged, axis=0) if flagged else None,
    }


def _interleaved(bands: list[dict[str, Any]], rows: int) -> dict[str, Any]:
    """Return the columns of bands that lay side by side, with a row for each band of each row."""
    order, merged = np.arange(rows * len(bands)).reshape(len(bands), rows).T.ravel(), {}
    for key in bands[0]:
        blank = np.full(rows, np.nan) if key == "error" else np.zeros(rows, bool)
        pieces = [blank if band[key] is None else band[key] for band in bands]
        present = any(band[key] is not None for band in bands)
        merged[key] = concatenated(pieces)[order] if present else None
    return merged


def _without_repeats(batch: Batch) -> Batch:
    """Keep one of the rows with the same time and band: a detection, and then the first given."""
    time, band, rows = batch.points.time, batch.points.band, batch.source_rows()
    keys = [rows, time, batch.curve_of_points(), *([band] if len(band) else [])]
    order = np.lexsort(
        [rows, np.zeros(len(rows)) if batch.limit is None else batch.limit, *keys[1:]]
    )
    again = np.zeros(len(order), bool)
    again[order[1:]] = np.all([key[order[1:]] == key[order[:-1]] for key in keys[1:]], axis=0)
    return batch.without({"listed twice": again})


def _apart_by_reference(batch: Batch, references: Any) -> Batch:
    """Make each reference image a band: ``g`` for the most used, then ``g.2`` and so on."""
    band = batch.band_of_points()
    keys = [batch.curve_of_points(), band, distinct_labels(references)[1][batch.source_rows()]]
    groups, group, counts = np.unique(keys, axis=1, return_inverse=True, return_counts=True)
    order = np.lexsort((-counts, groups[1], groups[0]))
    owner = groups[0, order] * (band.max(initial=0) + 1) + groups[1, order]
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(owner, owner)
    if not rank.any():
        return batch
    stems = np.array(batch.band_names or ["all"])[groups[1]]
    labels = [f"{stem}.{k + 1}" if k else stem for stem, k in zip(stems, rank, strict=True)]
    names, codes = distinct_labels(np.array(labels))
    points = batch.points._replace(band=codes[group.ravel()])
    return dataclasses.replace(batch, points=points, band_names=tuple(names))


def _signed(batch: Batch, negative: Bools) -> Iterator[Batch]:
    """Yield curves in magnitudes, and then in flux those that a difference image shows fading.

    Such a magnitude is that of the missing flux.
    """
    negative = negative[batch.source_rows()] & (True if batch.limit is None else ~batch.limit)
    fading = np.zeros(len(batch), bool)
    fading[batch.curve_of_points()[negative]] = True
    if not fading.all():
        yield batch.curves(~fading) if fading.any() else batch
    if fading.any():
        part, sign = batch.curves(fading), 1 - 2 * negative[fading[batch.curve_of_points()]]
        flux, error = np.exp(PER_MAG * (MICROJANSKY - part.points.value)), part.points.error
        error = error * flux * PER_MAG if len(error) else error
        part.points = part.points._replace(value=sign * flux, error=error, sign=1.0)
        part.unit = u.uJy
        yield part if part.limit is None else part.without({"limit of either sign": part.limit})


def to_batches(
    columns: dict[Any, Any], offsets: Ints, ids: Any, kept: dict[str, Any], layout: Layout
) -> Iterator[Batch]:
    """Yield the curves of columns that have a row for each measurement, grouped by object."""
    first, count = layout.measures[0], len(layout.measures)
    bands = [_band_columns(columns, offsets, measure, layout) for measure in layout.measures]
    own, band = bands[0], joined(columns, layout.band)
    if count > 1:
        own = _interleaved(bands, offsets[-1])
    if first.band:
        band = np.tile([measure.band for measure in layout.measures], offsets[-1])

    def with_unit(key: str, name: Any) -> Any:
        unit = layout.units.get(name)
        return own[key] if unit is None else own[key] << unit

    batch = make_batch(
        own["time"],
        with_unit("value", first.value),
        with_unit("error", first.error),
        band,
        limit=own["limit"],
        bounds=own["bounds"],
        magnitudes=layout.magnitudes,
        offsets=offsets * count,
        ids=ids,
        rejected={reason: own[reason] for reason in (CODED, FLAGGED) if own[reason] is not None},
        clock=layout.clock,
    )
    batch.kept, batch.time_format, batch.clipped = kept, layout.time_format, layout.clipped
    batch.doubts += layout.doubts + value_doubts(batch, first.value, layout.settled)
    if layout.clock.unit is None:
        batch.doubts += time_doubts(batch, first.time)
    if layout.survey.repeats:
        batch = _without_repeats(batch)
    if layout.references:
        batch = _apart_by_reference(batch, joined(columns, layout.references))
    if layout.sign is not None and layout.magnitudes:
        yield from _signed(batch, matching(columns[layout.sign], _NEGATIVE))
    else:
        yield batch
