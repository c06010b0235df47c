"""Which points and lines are drawn. Matplotlib's plots and the report share this."""

import numpy as np

from ..arrays import Floats, Ints

_PER_STRETCH = 16  # points kept, of which two are its highest and its lowest
_CLOSEST = 0.5  # of the whole curve, that a close-up shows if its event allows
_GAP_STEPS = 5  # mean steps; a gap that breaks a line is longer than this
_VISIBLE = 0.02  # of the time axis; a narrower gap or fit is not resolved
_MOST_TRAVEL = 15  # times the points' range; a line that goes up and down further hides them
_MARGIN = 0.3  # of the range of values, within which further points are shown
_WILD = 5  # times the range of values; an outlier further out is off the axis, even in an event


def evenly(rows: Ints, most: int) -> Ints:
    """Return an even sample of at most so many rows."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def thin(rows: Ints, value: Floats, most: int) -> Ints:
    """Return at most so many rows: an even sample, and the extremes that outline the curve."""
    if len(rows) <= most:
        return rows
    stretches = np.array_split(rows, max(most // _PER_STRETCH, 1))
    extremes = [part[pick(value[part])] for part in stretches for pick in (np.argmin, np.argmax)]
    return np.union1d(evenly(rows, most - len(extremes)), extremes)


def turns(line: Floats) -> int:
    """Return how often a line turns from rising to falling or back, by more than rounding."""
    steps = np.diff(line)
    steps = steps[np.abs(steps) > 1e-9 * np.abs(line[1:])]
    return int(np.count_nonzero(np.diff(np.sign(steps))))


def is_calm(line: Floats, values: Floats) -> bool:
    """Say whether a line can be drawn over points with these values without hiding them."""
    if len(values) < 2:
        return True
    low, high = np.percentile(values, [1, 99], method="nearest")
    return bool(np.nansum(np.abs(np.diff(line))) / _MOST_TRAVEL <= high - low)


def is_resolved(start: float, stop: float, time: Floats) -> bool:
    """Say whether an event is wide enough for its fit to be seen on a plot of all these times."""
    return bool(stop - start >= _VISIBLE * (time[-1] - time[0]))


def broken_at_gaps(x: Floats, y: Floats, time: Floats) -> tuple[Floats, Floats]:
    """Return the part of a line within these times, with one NaN in place of each gap."""
    within = (time[0] <= x) & (x <= time[-1])
    x, y = x[within], y[within]
    if len(time) < 2:
        return x, y
    steps = np.diff(time)
    gaps = np.flatnonzero(steps > max(_GAP_STEPS * steps.mean(), _VISIBLE * steps.sum()))
    for before, after in zip(time[gaps], time[gaps + 1], strict=True):
        left, right = x <= before, x >= after
        if left.any() and right.any():
            x = np.r_[x[left], 0.5 * (before + after), x[right]]
            y = np.r_[y[left], np.nan, y[right]]
        else:
            x, y = x[left | right], y[left | right]
    return x, y


def padded(low: float, high: float, share: float) -> tuple[float, float]:
    """Return a range that is wider by this share at each end."""
    margin = share * ((high - low) or abs(high) or 1.0)
    return float(low - margin), float(high + margin)


def _smoothed(values: Floats) -> Floats:
    """Return the running median of an event's values: of 3, or of up to 9 if it has many."""
    from scipy.ndimage import median_filter

    return np.asarray(median_filter(values, 3 + 2 * min(len(values) // 30, 3), mode="nearest"))


def value_limits(value: Floats, band: Ints, rows: Ints, windows: list[Ints]) -> tuple[float, float]:
    """Return limits that hold the bulk of these rows, and the events in these windows of rows."""
    parts = []
    for code in np.unique(band[rows]):
        parts.append(np.percentile(value[rows[band[rows] == code]], [1, 99], method="nearest"))
        parts += [_smoothed(value[window[band[window] == code]]) for window in windows]
    sure, peaks = np.concatenate(parts), value[np.concatenate([rows[:0], *windows])]
    low, high = padded(sure.min(), sure.max(), _WILD)
    held = np.concatenate([sure, peaks[(low <= peaks) & (peaks <= high)]])
    low, high = padded(held.min(), held.max(), _MARGIN)
    shown = np.concatenate([value[rows], peaks])
    return padded(max(low, shown.min()), min(high, shown.max()), 0.06)


def usual_step(time: Floats) -> float:
    """Return the median step between distinct times; 0 if there is none."""
    steps = np.diff(np.unique(time))
    return float(np.median(steps)) if len(steps) else 0.0


def close_up(time: Floats, start: float, stop: float, step: float) -> tuple[float, float]:
    """Return the span of time in which an event is shown, for times with this `usual_step`."""
    length = stop - start
    margin = min(1.5 * length, max(0.5 * (_CLOSEST * (time[-1] - time[0]) - length), 0.1 * length))
    margin = max(margin, min(15, len(time) / 10) * step)
    return max(start - margin, time[0]), min(stop + margin, time[-1])


def lane_limits(values: Floats) -> tuple[float, float]:
    """Return the range in which a diagnostic is drawn: all of it, but for wild values."""
    low, high = np.percentile(values, [2, 98])
    low, high = max(2 * low - high, values.min()), min(2 * high - low, values.max())
    if low == high:
        low, high = values.min(), values.max()
    return (float(low), float(high)) if low < high else (float(low) - 0.5, float(low) + 0.5)
