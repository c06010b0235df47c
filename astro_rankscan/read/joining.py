"""Several batches as one: their curves end to end, or one curve for each id."""

import dataclasses
import itertools
import zlib
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from ..arrays import Bools, Floats, Ints, Points
from .batch import MOST_BANDS, REPEATED, Batch, in_time_order
from .groups import Groups
from .meaning.per_object import FIELD
from .parsing.columns import mapped, run_starts, to_labels
from .parsing.times import joined_times, kind_of_times, to_stamps
from .parsing.units import error_factor
from .tables.store import offsets_of, rows_of
from .terms import ByName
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


def id_hashes(ids: Any) -> Ints:
    """Return the `id_hash` of each id, or of any other label."""
    return mapped(id_hash, ids, np.int64)


def places_of(keys: Any) -> Iterator[tuple[Any, Ints]]:
    """Yield each distinct key in order, and where it is."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)


def kind_of_batch(batch: Batch) -> tuple[Any, ...]:
    """Return what batches must share for their curves to be scanned together, and unchanged."""
    kept = tuple((n, v.dtype.kind, getattr(v, "unit", None)) for n, v in batch.kept.items())
    values = batch.points.sign, batch.unit, batch.points.error.size > 0, batch.band_names
    return values, kind_of_times(batch.stamps), batch.time_format, batch.ids.dtype.kind, kept


def _alike(pieces: Sequence[Any]) -> Any:
    """Return columns end to end; as text, if no other type holds them all."""
    kinds = {piece.dtype.kind for piece in pieces}
    # NumPy makes floats of signed and unsigned 64-bit ids.
    rounded = kinds == {"i", "u"} and any(piece.dtype == np.uint64 for piece in pieces)
    mixed = rounded or kinds > {"U"}
    return np.concatenate([to_labels(piece) for piece in pieces] if mixed else pieces)


def _blanks(model: Any, size: int) -> Any:
    return np.full(size, "") if model.dtype.kind == "U" else np.nan * np.resize(model, size)


def _zeros(model: Any, size: int) -> Any:
    return np.zeros(size, model.dtype)


def _stacked(tables: list[Any], sizes: list[int], filler: Any) -> ByName:
    """Return each column of some tables end to end, filled in where a table lacks it."""
    models = {name: column for own in tables for name, column in own.items()}
    return {
        name: _alike(
            [
                own[name] if name in own else filler(model, n)
                for own, n in zip(tables, sizes, strict=True)
            ]
        )
        for name, model in models.items()
    }


def _points(batches: Sequence[Batch], names: tuple[str, ...]) -> Points:
    """Return the points end to end, with these bands, and with errors if any have them."""
    errors = any(batch.points.error.size for batch in batches)
    pieces = []
    for batch in batches:
        time, value, error, band, sign = batch.points
        error = np.full(time.size, np.nan) if errors and not error.size else error
        if batch.band_names != names:
            codes = np.searchsorted(names, batch.band_names or [_UNNAMED]).astype(np.int32)
            band = codes[batch.band_of_points()]
        pieces.append((time, value, error, band))
    time, value, error, band = map(np.concatenate, zip(*pieces, strict=True))
    return Points(time, value, error, band, sign)


def end_to_end(batches: Sequence[Batch], bands: Collection[str] = ()) -> Batch:
    """Return the curves of batches with one unit and one kind of time, in order.

    If any has bands, or the survey has ``bands``, the batches that have none get one.
    """
    first, *others = batches
    if not others and (first.band_names or not bands):
        return first
    n_points, n_curves = [b.points.time.size for b in batches], [*map(len, batches)]
    names = {name for batch in batches for name in batch.band_names}
    if (names or bands) and any(b.points.time.size for b in batches if not b.band_names):
        names.add(_UNNAMED)
    band_names, starts = tuple(sorted(names)), itertools.accumulate(n_curves, initial=0)
    limits = [{} if batch.limit is None else {"limit": batch.limit} for batch in batches]
    return Batch(
        points=_points(batches, band_names),
        offsets=offsets_of(np.concatenate([batch.sizes for batch in batches])),
        stamps=joined_times([batch.times_at(...) for batch in batches]),
        rows=None,
        band_names=band_names,
        unit=first.unit,
        dropped=_stacked([batch.dropped for batch in batches], n_curves, _zeros),
        ids=_alike([batch.ids for batch in batches]),
        limit=_stacked(limits, n_points, _zeros).get("limit"),
        kept=_stacked([batch.kept for batch in batches], n_curves, _blanks),
        refused={
            start + c: why
            for start, b in zip(starts, batches, strict=False)
            for c, why in b.refused.items()
        },
        time_format=first.time_format,
        roles=first.roles,
        sparse=first.sparse,
        difference=any(batch.difference for batch in batches),
        notes=_stacked([batch.notes for batch in batches], n_points, _zeros),
        diagnostics=_stacked([batch.diagnostics for batch in batches], n_points, _blanks),
    )


def _stamps_like(stamps: Any, model: Any) -> Any:
    """Return times of the same kind as others, or None if one kind is dates and the other not."""
    if kind_of_times(stamps) == kind_of_times(model):
        return stamps
    match stamps, model:
        case (Time(), Time()) | (TimeDelta(), TimeDelta()):
            return joined_times([model, stamps])
        case (Time() | TimeDelta(), _) | (_, Time() | TimeDelta()):
            return None
    own, unit = (getattr(times, "unit", u.day) for times in (stamps, model))
    if stamps.dtype.kind != model.dtype.kind or not own.is_equivalent(unit):
        return None
    converted = (stamps << own).to(unit)
    return converted if hasattr(model, "unit") else converted.value


def in_terms_of(batch: Batch, model: Batch) -> Batch | None:
    """Return a batch with an empty one's unit and kind of time; None if it cannot have them."""
    (own, unit), (_, value, error, band, sign) = (batch.unit, model.unit), batch.points
    stamps = _stamps_like(batch.times_at(...), model.stamps)
    if stamps is None or sign != model.points.sign:
        return None
    if None not in (own, unit) and own != unit:
        if not own.is_equivalent(unit):
            return None
        value = own.to(unit, value)
        error = error * error_factor(own, unit)
    points = Points(to_stamps(stamps)[1], value, error, band, sign)
    changes: Any = {"stamps": stamps, "rows": None, "unit": unit, "time_format": model.time_format}
    return dataclasses.replace(batch, points=points, **changes)


def _merged_ids(batch: Batch) -> Batch:
    """Return one curve for each id, in order of `id_hash`, with its pieces end to end."""
    pieces = batch.curves(np.lexsort((batch.ids, id_hashes(batch.ids))))
    starts = run_starts(pieces.ids)
    edges = np.append(starts, len(pieces))
    star, kept = Groups.end_to_end(edges).number, rows_of(pieces.kept, starts)
    if FIELD in kept:  # a star in several fields or sectors goes with none
        field = kept[FIELD]
        differs = field[star] != pieces.kept[FIELD]
        field[star[differs]] = ""
    return dataclasses.replace(
        pieces,
        offsets=pieces.offsets[edges],
        ids=pieces.ids[starts],
        dropped={why: np.add.reduceat(counts, starts) for why, counts in pieces.dropped.items()},
        kept=kept,
        refused={star.item(c): reason for c, reason in pieces.refused.items()},
        notes={**pieces.notes, _PIECE: pieces.by_curve.number},
    )


def _with_pieces_as_bands(batch: Batch, piece: Ints) -> Batch:
    """Keep the pieces of a curve apart if its points keep passing from one to another and back."""
    curves = batch.by_curve
    runs, pieces = curves.sum(curves.runs(piece).first), curves.sum(Groups(piece).first)
    apart = (runs > _RETURNS * pieces) & (pieces <= MOST_BANDS)
    if not apart.any():
        return batch
    notes = batch.notes | {REFERENCE: np.where(apart, piece, 0)}
    return dataclasses.replace(batch, notes=notes, doubts=(*batch.doubts, _NO_BANDS))


def _is_rounded(exact: Floats, rounded: Floats, fewest: int) -> Bools:
    """Say which values are the same as others, but perhaps in float32 or with fewer decimals."""
    with np.errstate(over="ignore"):
        same = (exact == rounded) | (exact.astype(np.float32) == rounded)
        for decimals in range(fewest, _MOST_DECIMALS):
            same |= exact.round(decimals) == rounded
    return same


def _repeated(batch: Batch) -> Bools:
    """Say which rows another piece has just given, perhaps in another precision."""
    time, value, *_ = batch.points
    piece, previous = batch.notes[_PIECE], batch.series.previous
    repeated = (time - time[previous] < 1e-3) & (piece != piece[previous])
    later = np.flatnonzero(repeated)
    earlier = previous[later]
    for column, fewest in ((time, 3), (value, 2)):
        one, other = column[earlier], column[later]
        repeated[later] &= _is_rounded(one, other, fewest) | _is_rounded(other, one, fewest)
    return repeated


def one_for_each_id(batch: Batch) -> Batch:
    """Return one curve for each id. A row that is in two of its pieces counts once."""
    whole = in_time_order(_merged_ids(batch))
    whole = whole.without({REPEATED: _repeated(whole)})
    piece = whole.notes.pop(_PIECE)
    return whole if whole.band_names else _with_pieces_as_bands(whole, piece)
