"""Light curves as bare arrays: units, masks and `Time` are stripped here, once."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeBase

from ..arrays import Bools, Floats, Ints, Points
from ..errors import RankScanError
from .groups import Groups
from .julian import on_one_origin
from .meaning.plausible import usual_step
from .parsing.columns import distinct_labels, parse_numbers, to_flags, to_floats
from .parsing.times import Clock, is_dated, outside, to_stamps
from .parsing.units import error_factor, is_magnitude, unit_of
from .tables.store import offsets_of, rows_of, spans
from .terms import ByName

MOST_POINTS = 100_000_000  # in one curve
MOST_BANDS = 100
TOO_LONG = (
    "Too many points: {points:,}, and a curve may have "
    f"at most {MOST_POINTS:,} points. Split the curve in time."
)
FLAGGED = "quality flag"
KEEP_FLAGGED = "keep_flagged=True (--keep-flagged) keeps flagged rows."
A_LIMIT, MANY_BANDS = "upper or lower limit", "too many bands"
CODED, REPEATED, EITHER_SIGN = "missing-value code", "listed twice", "limit of either sign"
FAILED, FILLED = "failed measurement", "gap filled with zeros"
BAD_TIME = "outside the good times"
NO_TIME, NO_VALUE, NO_BAND = "time missing", "value missing", "band missing"


@dataclasses.dataclass
class Batch:
    """Clean curves, end to end, each sorted by time.

    Attributes
    ----------
    points : Points
        All measurements, with time in days.
    offsets : array of int
        Curve ``c`` has points ``offsets[c]`` to ``offsets[c + 1] - 1``.
    stamps : Time, Quantity or array
        The times as they were given.
    rows : array of int or None
        The index in ``stamps`` of each point, unless that is its own index.
    band_names : tuple of str
        Sorted; empty if there are no bands.
    unit : Unit or None
        Of the values.
    dropped : dict
        For each reason, how many rows each curve lost.
    ids : array or None
        Of each curve, in a survey.
    limit, stand_in : array of bool or None
        Which points are only limits, if any are; or were, and have been given values.
    doubts : tuple of str
        Warnings about how they were read, which the caller gives.
    kept : dict
        Columns with one value for each curve.
    refused : dict
        For each curve that is past a limit, and has been left empty, the reason.
    time_format : str or None
        ``"btjd"`` or ``"bkjd"``, if Julian dates are best shown so.
    clipped : bool
        Whether lightkurve has dropped the cadences that TESS flags as impulsive outliers.
    roles : dict
        The names of the columns that were read, if it came from a table.
    sparse : bool
        Whether blank values are usual in that table.
    difference : bool
        Whether its survey measures the change from a reference image, and not the whole flux.
    notes : dict
        Columns with one value for each point, for `~.whole_curves`.
    diagnostics : dict
        Columns that record the instrument's state at each point, by their names.
    """

    points: Points
    offsets: Ints
    stamps: Any
    rows: Ints | None
    band_names: tuple[str, ...]
    unit: Any
    dropped: dict[str, Ints]
    ids: Any = None
    limit: Bools | None = None
    stand_in: Bools | None = None
    doubts: tuple[str, ...] = ()
    kept: ByName = dataclasses.field(default_factory=dict)
    refused: dict[int, str] = dataclasses.field(default_factory=dict)
    time_format: str | None = None
    clipped: bool = False
    roles: ByName = dataclasses.field(default_factory=dict)
    sparse: bool = False
    difference: bool = False
    notes: ByName = dataclasses.field(default_factory=dict)
    diagnostics: dict[str, Floats] = dataclasses.field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def magnitudes(self) -> bool:
        """Whether lower values are brighter."""
        return self.points.sign < 0

    def source_rows(self) -> Ints:
        """Return the row of the input that each point came from."""
        return np.arange(self.points.time.size) if self.rows is None else self.rows

    @property
    def detected(self) -> Bools:
        """Which points are no limits."""
        return np.ones(self.points.time.size, bool) if self.limit is None else ~self.limit

    @property
    def by_curve(self) -> Groups:
        """The points of each curve."""
        return Groups.end_to_end(self.offsets)

    @property
    def series(self) -> Groups:
        """The points of each band of each curve, which make a *series*."""
        if not self.band_names:
            return self.by_curve
        return Groups(self.by_curve.number * len(self.band_names) + self.points.band)

    @property
    def sizes(self) -> Ints:
        """The number of points in each curve."""
        return np.diff(self.offsets)

    def count(self, marked: Bools) -> Ints:
        """Return the number of marked points in each curve."""
        return np.diff(np.flatnonzero(marked).searchsorted(self.offsets))

    def band_of_points(self) -> Ints:
        """Return the band that each point belongs to; 0 if there are no bands."""
        return self.points.band if self.band_names else np.zeros(self.points.time.size, np.int32)

    def times_at(self, index: Any) -> Any:
        """Return the times of these points, as they were given."""
        return self.stamps[index if self.rows is None else self.rows[index]]

    def days_of(self, times: Any) -> Floats:
        """Return times from an event table as the points count them."""
        if isinstance(times, Time) and isinstance(self.stamps, Time):
            times = getattr(times, self.stamps.scale)
        return to_stamps(times)[1]

    def durations(self, days: Any) -> Any:
        """Return durations in the unit of the times: bare days where those are bare."""
        unit = u.day if is_dated(self.stamps) else getattr(self.stamps, "unit", u.one)
        return days if unit == u.one else (days << u.day).to(unit)

    def with_days(self, time: Floats) -> "Batch":
        """Return the batch with these days in place of its own, which must be no dates."""
        stamps = time << u.day if hasattr(self.stamps, "unit") else time
        points = self.points._replace(time=time)
        return dataclasses.replace(self, points=points, stamps=stamps, rows=None)

    def corrected(self, doubt: str, value: Floats, error: Floats | None = None) -> "Batch":
        """Return the batch with these values and errors, and the doubt, if the values differ."""
        if np.array_equal(value, self.points.value):
            return self
        error = self.points.error if error is None else error
        points = self.points._replace(value=value, error=error)
        return dataclasses.replace(self, points=points, doubts=(*self.doubts, doubt))

    def with_bands(self, names: Iterable[str], codes: Ints) -> "Batch":
        """Return the batch with these sorted bands, and each point's place among them."""
        points = self.points._replace(band=codes.astype(np.int32))
        return dataclasses.replace(self, points=points, band_names=tuple(names))

    def take(self, index: Ints, offsets: Ints) -> "Batch":
        """Return these points as a batch of other curves."""

        def taken(column: Any) -> Any:
            return column[index] if isinstance(column, np.ndarray) and column.size else column

        return dataclasses.replace(
            self,
            points=Points(*map(taken, self.points)),
            offsets=offsets,
            rows=index if self.rows is None else self.rows[index],
            limit=taken(self.limit),
            stand_in=taken(self.stand_in),
            notes=rows_of(self.notes, index),
            diagnostics=rows_of(self.diagnostics, index),
        )

    def only(self, marked: Bools) -> "Batch":
        """Return the same curves with only the marked points."""
        index = np.flatnonzero(marked)
        return self.take(index, np.searchsorted(index, self.offsets))

    def curves(self, chosen: Any) -> "Batch":
        """Return the curves that an index or a mask chooses."""
        chosen = np.arange(len(self))[chosen]
        sizes = self.sizes[chosen]
        batch = self.take(spans(self.offsets[chosen], sizes), offsets_of(sizes))
        batch.dropped = {why: own for why, n in self.dropped.items() if (own := n[chosen]).any()}
        batch.ids = None if self.ids is None else self.ids[chosen]
        batch.kept = rows_of(self.kept, chosen)
        old = enumerate(chosen if self.refused else ())
        batch.refused = {new: self.refused[c] for new, c in old if c in self.refused}
        return batch

    def without(self, reasons: Mapping[str, Bools]) -> "Batch":
        """Return the batch without some points, each on record under the first of its reasons."""
        dropped, keep = dict(self.dropped), np.ones(self.points.time.size, bool)
        for reason, mask in reasons.items():
            if (lost := mask & keep).any():
                dropped[reason] = dropped.get(reason, 0) + self.count(lost)
                keep &= ~lost
        return self if keep.all() else dataclasses.replace(self.only(keep), dropped=dropped)


def _coarse_times(t: Any) -> tuple[str, ...]:
    """Return a doubt if the times were stored with too few digits for their cadence."""
    if getattr(getattr(t, "dtype", None), "name", "") not in ("float16", "float32"):
        return ()
    time = to_floats(t[:100_000], "time")
    time = time[np.isfinite(time)]
    grain = np.spacing(np.float32(np.abs(time).max(initial=0)))
    if time.size < 2 or grain <= 0.1 * usual_step(time):
        return ()
    return (
        f"The times are float32, in steps of {grain:.2g}, which is too coarse for the "
        "cadence. Store the times as float64, or subtract an offset before storing them.",
    )


def _errors(dy: Any, unit: Any, size: int) -> Floats:
    if dy is None:
        return np.empty(0)
    own = unit_of(dy)
    if np.ndim(dy) == 0:
        dy = np.full(size, getattr(dy, "value", dy))
    errors = to_floats(dy, "The errors")
    if unit is None or own in (None, unit) or not np.isfinite(errors).any():
        return errors
    try:
        return errors * error_factor(own, unit)
    except u.UnitsError:
        raise RankScanError(
            f"The errors are in '{own}' but the values in '{unit}'. Give both in the same unit."
        ) from None


def to_limits(limit: Any, size: int) -> Bools:
    """Return a column that marks limits as booleans; with no column, no row is one."""
    flags = np.zeros(size, bool) if limit is None else to_flags(limit) if np.ndim(limit) else None
    if flags is None:
        raise RankScanError(
            "limit must be true or false for each measurement: true where the value is only a "
            "limit. In those rows, give the limiting magnitude or flux as the value."
        )
    return flags


def _band_codes(band: Any) -> tuple[tuple[str, ...], Ints]:
    """Return the sorted names, and each row's place among them; -1 where it has none."""
    names, codes = distinct_labels(band)
    if "" in names:
        names, codes = names[1:], codes - 1
    return tuple(names), codes


def _within_band_limit(batch: Batch) -> Batch:
    """Refuse each curve that has too many bands, and forget the names that only those had."""
    bands = batch.count(batch.series.first)
    refused = bands > MOST_BANDS
    batch = batch.without({MANY_BANDS: refused.repeat(batch.sizes)})
    used, codes = np.unique(batch.points.band, return_inverse=True)
    batch.refused = {
        c: f"Too many bands: {bands[c]}, and a curve may have at most {MOST_BANDS}. "
        "Name the right column with band_column."
        for c in np.flatnonzero(refused).tolist()
    }
    return batch.with_bands((batch.band_names[code] for code in used), codes)


def refused_curve(ids: Any, reason: str) -> Batch:
    """Return a curve that was not loaded."""
    return dataclasses.replace(make_batch([], [], ids=ids), refused={0: reason})


def in_time_order(batch: Batch) -> Batch:
    """Return a batch with each curve sorted by time."""
    (time, value, *_), offsets = batch.points, batch.offsets
    back = np.flatnonzero(time[1:] <= time[:-1])
    curve = offsets.searchsorted(back, "right")  # counted from 1
    if not (unsorted := {*curve[offsets[curve] != back + 1].tolist()}):
        return batch
    # Repeated times are shuffled by their values' bits, so the order given cannot matter.
    with np.errstate(over="ignore"):
        scrambled = value.astype(np.float32).view(np.uint32) * np.uint32(2654435761)
    order = np.arange(time.size)
    for c in unsorted:
        rows = slice(offsets[c - 1], offsets[c])
        order[rows] = rows.start + np.lexsort((scrambled[rows], time[rows]))
    return batch.take(order, offsets)


def make_batch(
    t: Any,
    y: Any,
    dy: Any = None,
    band: Any = None,
    *,
    limit: Any = None,
    bounds: Ints | None = None,
    magnitudes: Any = "auto",
    offsets: Ints | None = None,
    ids: Any = None,
    rejected: Mapping[str, Bools] | None = None,
    clock: Clock | None = None,
) -> Batch:
    """Check, clean and sort columns of any kind. They are not modified.

    Parameters
    ----------
    t, y, dy, band : array-like
        Times, values, and optionally errors and bands.
    limit : array-like, optional
        True where the star was fainter than the value.
    bounds : array of int, optional
        As `parse_numbers` gives them. Magnitudes are written with either sign for "fainter than".
    magnitudes : "auto" or bool
        The user's option. ``"auto"`` goes by the unit.
    offsets, ids : array, optional
        Where each curve starts, and its id. By default there is one curve.
    rejected : dict, optional
        Further rows to drop, as a mask for each reason.
    clock : Clock, optional
        What the times count, where they are bare numbers.
    """
    size = len(t) if isinstance(t, list) else np.size(t)
    offsets = np.array([0, size] if offsets is None else offsets, np.int64)
    if (longest := np.diff(offsets).max(initial=0)) > MOST_POINTS:
        raise RankScanError(TOO_LONG.format(points=longest))
    stamps, time = to_stamps(clock.read(t) if clock else t)
    if isinstance(y, TimeBase):
        raise RankScanError(
            "The second argument holds times, but must hold fluxes or magnitudes. The order of "
            "the arguments is t, y, dy."
        )
    (value, written), unit = parse_numbers(y, "The values"), unit_of(y)
    bounds = written if bounds is None else bounds
    fainter = to_limits(limit, value.size)
    error = _errors(dy, unit, value.size)
    names, codes = ((), np.empty(0, np.int32)) if band is None else _band_codes(band)
    for name, given, column in (
        ("values", y, value),
        ("errors", dy, error),
        ("bands", band, codes),
        ("limit flags", limit, fainter),
    ):
        if given is not None and column.shape != time.shape:
            raise RankScanError(
                f"There are {time.size} times but {column.size} {name}. Their lengths must match."
            )
    if magnitudes == "auto":
        magnitudes = is_magnitude(unit)
    reasons = {**(rejected or {}), NO_TIME: ~np.isfinite(time), NO_VALUE: ~np.isfinite(value)}
    if clock and clock.good is not None:
        reasons[BAD_TIME] = outside(clock.good, t)
    mixed: tuple[str, ...] = ()
    if not is_dated(stamps) and getattr(stamps, "unit", u.day) == u.day:
        time, mixed = on_one_origin(time, offsets)
        stamps = time << u.day if hasattr(stamps, "unit") else time
    if bounds is not None:
        fainter = fainter | (bounds != 0 if magnitudes else bounds < 0)
        reasons[A_LIMIT] = (bounds > 0) & ~fainter
    if names:
        reasons[NO_BAND] = codes < 0
    points = Points(time, value, error, codes if names else codes[:0], -1.0 if magnitudes else 1.0)
    batch = Batch(
        points, offsets, stamps, None, names, unit, {}, ids, fainter if fainter.any() else None
    )
    batch.doubts = _coarse_times(t) + mixed
    batch = batch.without(reasons)
    return in_time_order(_within_band_limit(batch) if len(names) > MOST_BANDS else batch)
