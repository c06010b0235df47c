"""Events that a record of the instrument accounts for.

From space, a column's *change* is its mean in an event's window less its mean beside it, and is
set against the changes of like windows along the curve. It must be clear, and also large enough
to make the event, since a real one moves a centroid a little too. From the ground, an event is
in doubt if it was seen only in the worst conditions. Quality flags of unknown meaning account
for an event that the rows with no flag do not show.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.robust import MAD_TO_SIGMA
from ...read.meaning.diagnostics import Role, role_of
from ...read.meaning.names import says_good
from ...read.parsing.units import PER_MAG
from ...scan.prepare.cadences import DENSE
from ...scan.scan import Scan

_WINDOWS = 60  # along the curve, whose changes give a column's scatter
_CLEAR = 5.0  # times that scatter
_SHARE = 0.25  # of an event: a background that changes by more makes it, and raw flux shows more
_PIXELS = 1.0  # for each unit of relative flux; a real event moves a centroid less
_WORST = 0.8  # the mean rank of a window's conditions, from 0 for the best to 1
_UNLIKELY = 2.5  # standard deviations of that mean
_SKY_MAGNITUDES = (12.0, 25.0)  # a sky within this range is in magnitudes for each square arcsecond
_CHANCE = 0.05  # that so many rows of a window are flagged
_SEEN = 3.0  # standard deviations
_CONDITIONS = (Role.SEEING, Role.SKY, Role.DEPTH)


class Change(NamedTuple):
    """For each event: a column's change in it, and the scatter of such changes."""

    size: Floats
    scatter: Floats

    @property
    def clarity(self) -> Floats:
        """The size, in units of the scatter."""
        return np.abs(self.size) / self.scatter


def _windows(time: Floats, rows: Records) -> Ints:
    """Return the four edges of a window and its sides: each event's own, and then like ones."""
    duration = rows["duration"][:, None]
    others = time[np.linspace(0, len(time) - 1, _WINDOWS).astype(int)]
    starts = np.column_stack([time[rows["first"]], np.tile(others, (len(duration), 1))])
    starts -= 0.5 * rows["step"][:, None]
    return np.searchsorted(time, [starts + k * duration for k in (-1, 0, 1, 2)])


def _change(column: Floats, edges: Ints) -> Change:
    """Return a column's change. A side with no data is left out."""
    known = np.isfinite(column)
    sums = np.append(0.0, np.cumsum(np.where(known, column - column[known.argmax()], 0.0)))
    counts = np.append(0, np.cumsum(known))
    before, inside, after = np.diff(sums[edges], axis=0) / np.diff(counts[edges], axis=0)
    changes = inside - 0.5 * (np.fmin(before, after) + np.fmax(before, after))
    others = np.sort(np.abs(changes[:, 1:]))  # those with no data come last
    middle = np.count_nonzero(np.isfinite(others), axis=1) // 2
    return Change(changes[:, 0], MAD_TO_SIGMA * others[np.arange(len(others)), middle])


def _noise(column: Floats) -> float:
    steps = np.abs(np.diff(column))
    steps = steps[np.isfinite(steps)]
    return float(np.median(steps)) if len(steps) else np.nan


def _level(column: Floats) -> float:
    known = column[np.isfinite(column)]
    return float(np.median(known)) if len(known) else np.nan


def _raw_unit(scan: Scan, level: float) -> float:
    """Return how much one unit of the raw flux, and so of the background, changes the values.

    The values may be normalised, or corrected for the light of other stars, which raises their
    noise too.
    """
    for name, raw in scan.curve.diagnostics.items():
        if role_of(name) is Role.RAW:
            return float(np.fmax(level / _level(raw), _noise(scan.points.value) / _noise(raw)))
    return np.nan if scan.curve.magnitudes or abs(level - 1.0) < 0.01 else 1.0


def _from_space(scan: Scan, rows: Records) -> Iterator[Floats]:
    """Yield how clearly each column accounts for each event; 0 where it does not."""
    edges, value = _windows(scan.points.time, rows), scan.points.value
    event = _change(value, edges)
    level = 1.0 / PER_MAG if scan.curve.magnitudes else _level(value)
    unit, height = _raw_unit(scan, level), np.abs(event.size)
    for name, column in scan.curve.diagnostics.items():
        role = role_of(name)
        if role is Role.RAW:  # what the corrections have added
            change = _change(value - unit * column, edges)
            enough = change.size / event.size > 1.0 - _SHARE
        else:
            change = _change(column, edges)
            if role is Role.POSITION:
                enough = np.abs(change.size) > _PIXELS * height / abs(level)
            elif role is Role.BACKGROUND and np.isfinite(unit):
                enough = np.abs(change.size) * unit > _SHARE * height
            else:  # with no scale of its own, it must stand out nearly as the event does
                enough = change.clarity > _SHARE * event.clarity
        yield np.where(enough & (change.clarity > _CLEAR), change.clarity, 0.0)


def _ranks(scan: Scan, column: Floats) -> Floats:
    """Return each point's rank in its band, between 0 and 1. Ties and blanks get the middle."""
    ranks = np.full(len(column), 0.5)
    for own in scan.series:
        rows = own[np.isfinite(column[own])]
        ordered = np.sort(column[rows])
        places = (np.searchsorted(ordered, column[rows], side) for side in ("left", "right"))
        ranks[rows] = 0.5 * sum(places) / len(rows)
    return ranks


def _from_the_ground(scan: Scan, rows: Records) -> Iterator[Floats]:
    """Yield how unlikely the bad conditions of each event are; 0 where they are not."""
    first, stop = rows["first"], rows["last"] + 1
    count = stop - first
    for name, column in scan.curve.diagnostics.items():
        role, sums = role_of(name), np.append(0.0, np.cumsum(_ranks(scan, column)))
        excess = (sums[stop] - sums[first]) / count - 0.5
        low, high = _SKY_MAGNITUDES
        if role is Role.DEPTH or (role is Role.SKY and low < _level(column) < high):
            excess = -excess
        elif role not in _CONDITIONS:
            excess = np.abs(excess)
        deviate = excess * np.sqrt(12.0 * count)
        # Other nights were as bad as those of an event that towers, and show nothing like it.
        worst = (excess > _WORST - 0.5) & (deviate > _UNLIKELY) & ~rows["towering"]
        yield np.where(worst, deviate, 0.0)


def _flagged(name: str, column: Floats) -> Bools:
    """Say which rows are flagged: they have neither the good value, nor the commonest."""
    good = column != 0 if says_good(name) else column == 0
    good |= np.isnan(column)
    values, counts = np.unique(np.where(good, -np.inf, column), return_counts=True)
    return ~good & (column != values[counts.argmax()])


def _only_when_flagged(scan: Scan, rows: Records, flagged: Bools) -> Floats:
    """Return infinity for each event that only its flagged rows show, and 0 for the others."""
    guilt, value, clean = np.zeros(len(rows)), scan.points.value.copy(), np.flatnonzero(~flagged)
    if not flagged.any():
        return guilt
    for own in scan.series:
        value[own] -= np.median(value[own])
    noise = _noise(value[clean])
    for i, (first, stop) in enumerate(zip(rows["first"], rows["last"] + 1, strict=True)):
        marked = flagged[first:stop]
        elsewhere = (flagged.sum() - marked.sum()) / max(len(value) - len(marked), 1)
        if elsewhere ** marked.sum() > _CHANCE:
            continue
        start, end = np.searchsorted(clean, [first, stop])
        reach = max(len(marked), 3)
        beside = np.r_[clean[max(start - reach, 0) : start], clean[end : end + reach]]
        excess = value[first:stop] - _level(value[beside])
        height, rest = excess[marked].mean(), excess[~marked]
        shown = np.sign(height) * rest.mean() if len(rest) else 0.0
        if shown < _SHARE * abs(height) and not shown * np.sqrt(len(rest)) > _SEEN * noise:
            guilt[i] = np.inf
    return guilt


def culprits(scan: Scan, rows: Records) -> Any:
    """Return the diagnostic that best accounts for each row, counted from 1; or 0."""
    if not scan.source.batch.diagnostics:
        return 0
    diagnostics, dense = scan.curve.diagnostics, rows["step"] < DENSE
    guilt = np.zeros((1 + len(diagnostics), len(rows)))
    for chosen, judge in ((dense, _from_space), (~dense, _from_the_ground)):
        if chosen.any():
            guilt[1:, chosen] = [*judge(scan, rows.compress(chosen))]
    for k, (name, column) in enumerate(diagnostics.items(), 1):
        if role_of(name) is Role.FLAG and not np.any(column % 1 > 0):
            guilt[k] = _only_when_flagged(scan, rows, _flagged(name, column))
    return guilt.argmax(axis=0)
