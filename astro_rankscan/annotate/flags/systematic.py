"""Events that a record of the instrument accounts for.

From space, a column's *change* is its mean in an event's window less its mean beside it, and is
set against the changes of like windows along the curve. It must be clear, and also large enough
to make the event, since a real one moves a centroid a little too. From the ground, an event is
in doubt if it was seen only in the worst conditions. Quality flags of unknown meaning account
for an event that the rows with no flag do not show.
"""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.robust import MAD_TO_SIGMA
from ...read.meaning.diagnostics import Role, role_of
from ...read.meaning.names import says_good
from ...read.parsing.units import PER_MAG
from ...scan.scan import Scan
from ..noise import level_of
from ..row_facts import are_dense, points_of
from ..window_means import means_between, with_sides

_WINDOWS = 60  # along the curve, whose changes give a column's scatter
_CLEAR = 5.0  # times that scatter
_SHARE = 0.25  # of an event: a background that changes by more makes it, and raw flux shows more
_NOISIER = 10.0  # times the flux; a background that is so is in another unit, as it is subtracted
_PIXELS = 1.0  # for each unit of relative flux; a real event moves a centroid less
_WORST = 0.8  # the mean rank of a window's conditions, from 0 for the best to 1
_UNLIKELY = 2.5  # standard deviations of that mean
_AS_BAD, _MOST, _BEYOND = 10, 0.67, 30.0  # other points; a share of them; times their change
_SKY_MAGNITUDES = (12.0, 25.0)  # a sky within this range is in magnitudes for each square arcsecond
_CHANCE = 0.05  # that so many rows of a window are flagged
_SEEN = 3.0  # standard deviations
_CONDITIONS = (Role.SEEING, Role.SKY, Role.DEPTH)


def _windows(time: Floats, rows: Records) -> Ints:
    """Return the edges of windows and their sides. Each event has a column: its own comes first."""
    others = np.linspace(np.zeros(len(rows)), len(time) - 1, _WINDOWS, dtype=int)
    starts = time[np.vstack([rows["first"], others])]
    return with_sides(time, starts - 0.5 * rows["step"], rows["duration"])


def _change(column: Floats, edges: Ints) -> tuple[Floats, Floats]:
    """Return a column's change in each event, and its size over the scatter of such changes.

    A side with no data is left out.
    """
    before, inside, after = means_between(column, edges)
    changes = inside - 0.5 * (np.fmin(before, after) + np.fmax(before, after))
    own, others = changes[0], np.sort(np.abs(changes[1:]), axis=0)  # those with no data come last
    middle = np.isfinite(others).sum(axis=0) // 2
    return own, np.abs(own) / (MAD_TO_SIGMA * others[middle, np.arange(len(own))])


def _noise(column: Floats) -> float:
    return level_of(np.abs(np.diff(column)))


def _raw_unit(scan: Scan, level: float) -> float:
    """Return how much one unit of the raw flux, and so of the background, changes the values.

    The values may be normalised, or corrected for the light of other stars, which raises their
    noise too.
    """
    for name, raw in scan.curve.diagnostics.items():
        if role_of(name) is Role.RAW:
            return np.fmax(level / level_of(raw), _noise(scan.points.value) / _noise(raw))
    return np.nan if scan.curve.magnitudes or abs(level - 1.0) < 0.01 else 1.0


def _from_space(scan: Scan, rows: Records) -> Iterator[Floats]:
    """Yield how clearly each column accounts for each event; 0 where it does not."""
    edges, value = _windows(scan.points.time, rows), scan.points.value
    height, own_clarity = _change(value, edges)
    level = 1.0 / PER_MAG if scan.curve.magnitudes else level_of(value)
    unit = _raw_unit(scan, level)
    for name, column in scan.curve.diagnostics.items():
        role = role_of(name)
        # Of the raw flux, it is what the corrections have added that counts.
        change, clarity = _change(value - unit * column if role is Role.RAW else column, edges)
        share = change / height
        if role is Role.RAW:
            enough = share > 1.0 - _SHARE
        elif role is Role.POSITION:
            enough = np.abs(share * level) > _PIXELS
        elif role is Role.BACKGROUND and unit * _noise(column) < _NOISIER * _noise(value):
            enough = np.abs(share) * unit > _SHARE
        else:  # with no scale of its own, it must stand out nearly as the event does
            enough = clarity > _SHARE * own_clarity
        yield np.where(enough & (clarity > _CLEAR), clarity, 0.0)


def _ranks(scan: Scan, column: Floats) -> Floats:
    """Return each point's rank in its band, between 0 and 1. Ties and blanks get the middle."""
    ranks = np.full(len(column), 0.5)
    for own in scan.series:
        rows = own[np.isfinite(column[own])]
        values = column[rows]
        ordered = np.sort(values)
        places = (ordered.searchsorted(values, side) for side in ("left", "right"))
        ranks[rows] = 0.5 * sum(places) / len(rows)
    return ranks


def _beyond_the_weather(scan: Scan, row: Records, badness: Floats) -> bool:
    """Say whether many points in conditions as bad as an event's show nothing like it."""
    (first, stop), value = points_of(row), scan.points.value
    own = scan.points.band == row["band"]
    as_bad = own & (badness >= badness[first:stop].min())
    as_bad[first:stop] = False
    others = value[as_bad]
    if len(others) < max(_AS_BAD, stop - first):
        return False
    return row["amplitude"] > _BEYOND * np.quantile(np.abs(others - level_of(value[own])), _MOST)


def _from_the_ground(scan: Scan, rows: Records) -> Iterator[Floats]:
    """Yield how unlikely the bad conditions of each event are; 0 where they are not."""
    first, stop = edges = np.array(points_of(rows))
    for name, column in scan.curve.diagnostics.items():
        role, badness = role_of(name), _ranks(scan, column) - 0.5
        low, high = _SKY_MAGNITUDES
        if role is Role.DEPTH or (role is Role.SKY and low < level_of(column) < high):
            badness = -badness
        (mean,) = means_between(badness, edges)
        excess = mean if role in _CONDITIONS else np.abs(mean)  # or else either end may be bad
        deviate = excess * np.sqrt(12.0 * (stop - first))
        worst = (excess > _WORST - 0.5) & (deviate > _UNLIKELY) & ~rows["towering"]
        for i in np.flatnonzero(worst):
            worst[i] = not _beyond_the_weather(scan, rows[i], np.sign(mean[i]) * badness)
        yield np.where(worst, deviate, 0.0)


def _flagged(name: str, column: Floats) -> Bools:
    """Say which rows are flagged: they have neither the good value, nor the commonest."""
    good = column != 0 if says_good(name) else column == 0
    good |= np.isnan(column)
    values, counts = np.unique(np.where(good, -np.inf, column), return_counts=True)
    return ~good & (column != values[counts.argmax()])


def _only_when_flagged(scan: Scan, rows: Records, flagged: Bools) -> Floats:
    """Return infinity for each event that only its flagged rows show, and 0 for the others."""
    guilt = np.zeros(len(rows))
    if not (total := flagged.sum()):
        return guilt
    value, clean = scan.points.value.copy(), np.flatnonzero(~flagged)
    for own in scan.series:
        value[own] -= np.median(value[own])
    unflagged = value[clean]
    noise = _noise(unflagged)
    for i, (first, stop) in enumerate(zip(*points_of(rows), strict=True)):
        start, end = np.searchsorted(clean, [first, stop])
        size, others = stop - first, end - start
        marked = size - others
        if ((total - marked) / max(len(value) - size, 1)) ** marked > _CHANCE:
            continue
        reach = max(size, 3)
        level = level_of(np.append(unflagged[:start][-reach:], unflagged[end:][:reach]))
        height = value[first:stop][flagged[first:stop]].mean() - level
        shown = np.sign(height) * (unflagged[start:end].mean() - level) if others else 0.0
        if shown < _SHARE * abs(height) and not shown * np.sqrt(others) > _SEEN * noise:
            guilt[i] = np.inf
    return guilt


def culprits(scan: Scan, rows: Records) -> Ints:
    """Return the diagnostic that best accounts for each row, counted from 1; or 0."""
    diagnostics, dense = scan.curve.diagnostics, are_dense(rows)
    guilt = np.zeros((1 + len(diagnostics), len(rows)))
    for chosen, judge in ((dense, _from_space), (~dense, _from_the_ground)):
        if chosen.any():
            guilt[1:, chosen] = [*judge(scan, rows.compress(chosen))]
    for k, (name, column) in enumerate(diagnostics.items(), 1):
        if role_of(name) is Role.FLAG and not np.any(column % 1 > 0):
            guilt[k] = _only_when_flagged(scan, rows, _flagged(name, column))
    return guilt.argmax(axis=0)
