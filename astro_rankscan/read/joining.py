"""Several batches as one: their curves end to end, or one curve for each id."""

import dataclasses
import zlib
from collections.abc import Collection, Sequence
from typing import Any

import astropy.units as u
import numpy as np

from ..arrays import Bools, Floats, Ints, Points
from .batch import MOST_BANDS, REPEATED, Batch, time_order
from .meaning.per_object import FIELD
from .parsing.columns import run_starts, to_labels
from .parsing.times import joined_times, kind_of_times, to_stamps
from .parsing.units import difference_unit
from .tables.store import spans
from .whole_curves import REFERENCE

_NO_BANDS = (
    "Some objects have files that overlap in time and name no bands, so each file was treated as "
    "a separate band. Add a band column to the files to say which band each row is in."
)
_PIECE, _RETURNS = "piece", 3  # the note of a point's piece; runs of each, if they overlap
_MOST_DECIMALS = 10
_UNNAMED = "none"  # the band of rows from a file that has no bands, among files that do


def id_hash(name: str) -> int:
    """Return a number for an id that is the same in every process, and looks random."""
    return zlib.crc32(name.encode(errors="replace")) * 2654435761 % 2**32


def kind_of_batch(batch: Batch) -> tuple[Any, ...]:
    """Return what batches must share for their curves to be scanned together, and unchanged."""
    kept = tuple((n, v.dtype.kind, getattr(v, "unit", None)) for n, v in batch.kept.items())
    values = batch.points.sign, batch.unit, len(batch.points.error) > 0, batch.band_names
    return values, kind_of_times(batch.stamps), batch.time_format, batch.ids.dtype.kind, kept


def _alike(pieces: Sequence[Any]) -> Any:
    """Return columns end to end; as text, if no other type holds them all."""
    kinds = {piece.dtype.kind for piece in pieces}
    # NumPy makes floats of signed and unsigned 64-bit ids.
    rounded = kinds == {"i", "u"} and any(piece.dtype == np.uint64 for piece in pieces)
    mixed = rounded or ("U" in kinds and len(kinds) > 1)
    return np.concatenate([to_labels(piece) for piece in pieces] if mixed else pieces)


def _kept(batches: Sequence[Batch]) -> dict[str, Any]:
    """Return what is kept of each curve, blank where its batch lacks it."""
    models = {name: values for batch in batches[::-1] for name, values in batch.kept.items()}

    def blank(model: Any, size: int) -> Any:
        return np.full(size, "") if model.dtype.kind == "U" else np.nan * np.resize(model, size)

    return {
        name: _alike([b.kept[name] if name in b.kept else blank(model, len(b)) for b in batches])
        for name, model in models.items()
    }


def _points(batches: Sequence[Batch], names: tuple[str, ...]) -> Points:
    """Return the points end to end, with these bands, and with errors if any have them."""
    errors = any(len(batch.points.error) for batch in batches)
    pieces = []
    for batch in batches:
        time, value, error, band, sign = batch.points
        error = np.full(len(time), np.nan) if errors and len(error) == 0 else error
        if names and batch.band_names != names:
            codes = np.searchsorted(names, batch.band_names or [_UNNAMED]).astype(np.int32)
            band = codes[batch.band_of_points()]
        pieces.append((time, value, error, band))
    time, value, error, band = map(np.concatenate, zip(*pieces, strict=True))
    return Points(time, value, error, band, sign)


def with_band(batch: Batch, bands: Collection[str]) -> Batch:
    """Give the rows of files that name no band the one band of the other files, if there is one."""
    if len(bands) != 1:
        return batch
    points = batch.points._replace(band=np.zeros(len(batch.points.time), np.int32))
    return dataclasses.replace(batch, points=points, band_names=tuple(bands))


def end_to_end(batches: Sequence[Batch], with_bands: bool = False) -> Batch:
    """Return the curves of batches with one unit and one kind of time, in order.

    If any has bands, or ``with_bands`` is set, those that have none get one.
    """
    first = batches[0]
    if len(batches) == 1 and (first.band_names or not with_bands):
        return first
    named = [batch.band_names for batch in batches if batch.band_names or batch.offsets[-1]]
    names = (
        tuple(sorted({x for own in named for x in own or [_UNNAMED]}))
        if with_bands or any(named)
        else ()
    )
    sizes = [batch.offsets[1:] - batch.offsets[:-1] for batch in batches]
    starts = np.cumsum([0, *map(len, batches)]).tolist()
    whole = Batch(
        points=_points(batches, names),
        offsets=np.append(0, np.cumsum(np.concatenate(sizes))),
        stamps=joined_times([b.stamps if b.rows is None else b.stamps[b.rows] for b in batches]),
        rows=None,
        band_names=names,
        unit=first.unit,
        dropped={},
        ids=_alike([batch.ids for batch in batches]),
        kept=_kept(batches),
        time_format=first.time_format,
        roles=first.roles,
        sparse=first.sparse,
    )
    if any(batch.limit is not None for batch in batches):
        limits = (np.zeros(b.offsets[-1], bool) if b.limit is None else b.limit for b in batches)
        whole.limit = np.concatenate(list(limits))
    for name in {name for batch in batches for name in batch.notes}:
        notes = [batch.notes.get(name, np.zeros(batch.offsets[-1], bool)) for batch in batches]
        whole.notes[name] = np.concatenate(notes)
    for name in dict.fromkeys(name for batch in batches for name in batch.diagnostics):
        columns = [b.diagnostics.get(name, np.full(b.offsets[-1], np.nan)) for b in batches]
        whole.diagnostics[name] = np.concatenate(columns)
    for start, batch in zip(starts, batches, strict=False):
        whole.refused |= {start + c: reason for c, reason in batch.refused.items()}
        for reason, counts in batch.dropped.items():
            own = whole.dropped.setdefault(reason, np.zeros(starts[-1], np.int64))
            own[start : start + len(batch)] = counts
    return whole


def _stamps_like(stamps: Any, model: Any) -> Any:
    """Return times of the same kind as others, or None if one kind is dates and the other not."""
    if kind_of_times(stamps) == kind_of_times(model):
        return stamps
    if hasattr(stamps, "scale") or hasattr(model, "scale"):
        return joined_times([model, stamps]) if type(stamps) is type(model) else None
    own, unit = (getattr(times, "unit", u.day) for times in (stamps, model))
    if stamps.dtype.kind != model.dtype.kind or not own.is_equivalent(unit):
        return None
    converted = (stamps << own).to(unit)
    return converted if hasattr(model, "unit") else converted.value


def in_terms_of(batch: Batch, model: Batch) -> Batch | None:
    """Return a batch with an empty one's unit and kind of time; None if it cannot have them."""
    (own, unit), (_, value, error, band, sign) = (batch.unit, model.unit), batch.points
    stamps = _stamps_like(batch.times_at(slice(None)), model.stamps)
    if stamps is None or sign != model.points.sign:
        return None
    if own is not None and unit is not None and own != unit:
        if not own.is_equivalent(unit):
            return None
        value = (value << own).to_value(unit)
        error = error * difference_unit(own).to(difference_unit(unit))
    points = Points(to_stamps(stamps)[1], value, error, band, sign)
    changes: Any = {"stamps": stamps, "rows": None, "unit": unit, "time_format": model.time_format}
    return dataclasses.replace(batch, points=points, **changes)


def _merged_ids(batch: Batch) -> Batch:
    """Return one curve for each id, in order of `id_hash`, with its pieces end to end."""
    distinct, which = np.unique(batch.ids, return_inverse=True)
    hashes = np.array([id_hash(str(name)) for name in distinct.tolist()])
    order = np.lexsort((which, hashes[which]))
    starts, sizes = run_starts(which[order]), np.diff(batch.offsets)[order]
    rows = spans(batch.offsets[:-1][order], sizes)
    whole = batch.take(rows, np.append(0, np.cumsum(np.add.reduceat(sizes, starts))))
    whole.ids = batch.ids[order[starts]]
    whole.dropped = {why: np.add.reduceat(n[order], starts) for why, n in batch.dropped.items()}
    whole.kept = {name: values[order[starts]] for name, values in batch.kept.items()}
    if FIELD in batch.kept:  # a star in several fields or sectors goes with none
        fields = batch.kept[FIELD][order]
        differs = np.repeat(fields[starts], np.diff(starts, append=len(order))) != fields
        whole.kept[FIELD] = np.where(np.logical_or.reduceat(differs, starts), "", fields[starts])
    place = np.searchsorted(starts, np.argsort(order), "right") - 1
    whole.refused = {int(place[c]): reason for c, reason in batch.refused.items()}
    whole.notes[_PIECE] = np.repeat(np.arange(len(order)), sizes)
    return whole


def _with_pieces_as_bands(batch: Batch, piece: Ints) -> Batch:
    """Keep the pieces of a curve apart if its points keep passing from one to another and back."""
    curve = batch.curve_of_points()
    runs = np.bincount(curve[run_starts(piece)], minlength=len(batch))
    pieces = np.bincount(curve[np.unique(piece, return_index=True)[1]], minlength=len(batch))
    apart = (runs > _RETURNS * pieces) & (pieces <= MOST_BANDS)
    if not apart.any():
        return batch
    notes = batch.notes | {REFERENCE: np.where(apart[curve], piece, 0)}
    return dataclasses.replace(batch, notes=notes, doubts=(*batch.doubts, _NO_BANDS))


def _same_but_for_rounding(values: Floats, fewest: int) -> Bools:
    """Say which values equal the one before, if either is rounded to fewer digits or to float32."""
    one, other = values[1:], values[:-1]
    with np.errstate(over="ignore"):
        same = (
            (one.astype(np.float32) == other) | (one == other.astype(np.float32)) | (one == other)
        )
        for decimals in range(fewest, _MOST_DECIMALS):
            same |= (one.round(decimals) == other) | (one == other.round(decimals))
    return same


def _repeated(batch: Batch) -> Bools:
    """Say which rows another piece has just given, perhaps in another precision."""
    curve, band, (time, value, *_) = batch.curve_of_points(), batch.band_of_points(), batch.points
    order = np.lexsort((band, curve))
    near = (
        (np.diff(curve[order]) == 0) & (np.diff(band[order]) == 0) & (np.diff(time[order]) < 1e-3)
    )
    pairs = np.flatnonzero(near & (np.diff(batch.notes[_PIECE][order]) != 0))
    rows = order[np.ravel([pairs, pairs + 1], "F")]
    same = _same_but_for_rounding(time[rows], 3) & _same_but_for_rounding(value[rows], 2)
    repeated = np.zeros(len(time), bool)
    repeated[rows[1::2]] = same[::2]
    return repeated


def one_for_each_id(batch: Batch) -> Batch:
    """Return one curve for each id. A row that is in two of its pieces counts once."""
    whole = _merged_ids(batch)
    if (order := time_order(whole.points.time, whole.points.value, whole.offsets)) is not None:
        whole = whole.take(order, whole.offsets)
    whole = whole.without({REPEATED: _repeated(whole)})
    piece = whole.notes.pop(_PIECE)
    return whole if whole.band_names else _with_pieces_as_bands(whole, piece)
