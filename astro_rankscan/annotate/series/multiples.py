"""Fold a curve, to settle which multiple or part of a trial period is the true one."""

import numpy as np
from scipy.special import bdtrc, fdtrc

from ...arrays import Bools, Floats
from ..noise import MEDIAN_SQUARE
from ..window_means import are_near
from .ephemeris import Ephemeris

# The places in a curve at which it is folded. They are uneven, to be in step with no period.
_PLACES = np.sort(np.arange(1, 145) ** 2 * 0.6180339887 % 1)
_EDGES = np.array([-1.5, -0.5, 0.5, 1.5])  # of a window and its sides, in its widths
_CORE = 0.3  # of a window's width: it was observed if a point lies so near its middle
_WHOLE = 0.7  # of the usual points in a window
_MOST_PARTS = 300
_SOME = 0.25  # of the times that a shorter period adds must show an event
_STEADY, _MANY = 0.75, 7  # the share or the number of its own times that must show one
_SHOWN = 5e-3  # the chance of so many
_REFUTED, _FULL = 2.5, 0.8  # errors by which their mean must be below this share of the depth
_MOST_TURNS = 10  # of a period, after which a pattern of depths may repeat
_CLEAR, _DOUBT = 1e-4, 5e-3  # chances of such a pattern
_PRIOR = 4.0  # the noise counts as so many events
_EACH, _ANYWAY = 0.015, 0.007  # shares by which like events differ: each one, and their means


class Depths:
    """The depth of an event of one ``width`` at any time.

    ``height`` is the curve without its baseline. It counts as zero at the points that are
    ``taken`` by another series.
    """

    def __init__(self, time: Floats, height: Floats, taken: Bools, width: float) -> None:
        self.time, self.width, self.taken, height = time, width, time[taken], height * ~taken
        # Sums that are joined by lines depend little on where the points fall in a window.
        self._sums = np.arange(len(time), dtype=float), height.cumsum() - 0.5 * height
        self._places = time[(_PLACES * len(time)).astype(int)]
        self.anywhere, count = self.at(self._places)
        self.noise = (
            np.median(self.anywhere**2 * count) / MEDIAN_SQUARE
        )  # the variance for one point

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """Return the mean of each window less that of its sides, and the points in it."""
        edges = np.add.outer(self.width * _EDGES, times)
        (left, count, right), (before, inside, after) = (
            np.diff(np.interp(edges, self.time, sums), axis=0) for sums in self._sums
        )
        depth = inside / (count + 1e-9) - (before + after) / (left + right + 1)
        return depth, count * are_near(self.time, times, times, _CORE * self.width)

    def folded(self, ephemeris: Ephemeris) -> tuple[Floats, Floats, Floats]:
        """Return cycles from all over the data, with their depths and points. None counts twice."""
        cycle = ephemeris.cycles(self._places)
        depth, count = self.at(ephemeris.times(cycle))
        return cycle, depth, count * (np.diff(cycle, prepend=np.inf) != 0)

    def clear(self, ephemeris: Ephemeris) -> Floats:
        """Return those of the `folded` cycles that neither a gap nor another series spoils."""
        cycle, _, count = fold = np.array(self.folded(ephemeris))
        times = ephemeris.times(cycle)
        blended = are_near(self.taken, times, times, self.width / 2)
        return fold[:, ~blended & (count > _WHOLE * np.median(count[count > 0]))]


def _shortest(depths: Depths, origin: float, period: float) -> float:
    """Return the shortest part of a period whose other times show events too.

    It is NaN if the data neither show those of some part, nor rule them out.
    """
    _, depth, count = depths.clear(Ephemeris(origin, period))
    weight = count / count.sum()
    own = weight @ depth
    half = own / 2
    share = weight @ (depth > half)  # of its own times that show their event
    # A few events that come and go may keep to a multiple by chance.
    steady = own > 0 and (share > _STEADY or share * len(count) > _MANY)
    parts = np.arange(2, min(period / depths.width / 2, _MOST_PARTS))[:, None]
    cycle, depth, count = depths.folded(Ephemeris(origin, period / parts))
    count *= cycle % parts != 0
    observed = count > 0
    hits, due = np.sum([observed & (depth > half), observed], axis=2)
    chance = bdtrc(hits - 1, due, np.mean(depths.anywhere > half).clip(0.01))
    chance[hits <= _SOME * share * due] = 1.0
    if np.any(chance < _SHOWN):
        return _shortest(depths, origin, period / parts.item(chance.argmin()))
    total = count.sum(1)
    most = np.sum(count * np.minimum(depth, own), 1) + _REFUTED * np.sqrt(depths.noise * total)
    return period if steady and np.all(most < _FULL * own * total) else np.nan


def _pattern(
    cycle: Floats, turns: int, value: Floats, weight: Floats, anyway: float
) -> tuple[float, Floats]:
    """Return the chance of so strong a pattern that repeats after ``turns``, and its values.

    The weights are the inverse variances that noise gives. The means differ by ``anyway`` as well.
    """
    kind = cycle.astype(int) % turns
    total = np.bincount(kind, weight, turns)
    means, kinds = np.bincount(kind, weight * value, turns) / total, np.count_nonzero(total)
    free = len(kind) - kinds + _PRIOR
    scatter = (weight @ (value - means[kind]) ** 2 + _PRIOR) / free
    trust = total / (scatter + total * anyway**2)
    between = np.nansum(trust * (means - np.nansum(trust * means) / trust.sum()) ** 2)
    contrasts = kinds - 1
    return np.fmin(fdtrc(contrasts, free, between / contrasts), 1), means


def true_period(depths: Depths, trial: Ephemeris, times: Floats, errors: Floats) -> float:
    """Return the period of the event at a trial's origin, or NaN if the data cannot settle it.

    That is the shortest part of the trial's period that shows its events, or the multiple of that
    part after which unlike events repeat. Alternate events are also unlike if they come early and
    late, as the eclipses of an eccentric orbit do: ``times`` are the middles of those found.
    """
    origin, period = trial.origin, _shortest(depths, trial.origin, trial.period)
    if np.isnan(period):
        return period
    part = Ephemeris(origin, period)
    cycle, depth, count = depths.clear(part)
    offset, usual, best = part.offsets(times), depth.mean(), 2
    weight = (np.abs(offset) < depths.width) / errors**2
    least, _ = _pattern(part.cycles(times), 2, offset, weight, _ANYWAY * depths.width)
    weight = 1 / (depths.noise / count + (_EACH * usual) ** 2)
    for turns in range(2, _MOST_TURNS + 1):
        chance, means = _pattern(cycle, turns, depth, weight, _ANYWAY * usual)
        # Two kinds of event leave some turn of a longer pattern empty.
        plausible = len(cycle) >= 2 * turns and np.nanmin(means) < _SOME * np.nanmax(means)
        if chance < least and (turns == 2 or plausible):
            # If it is back halfway, the rest is a second planet with twice the period.
            halfway = turns // 2
            twice = turns in (4, 6, 8, 10) and abs(means[halfway] / means[0] - 1) < _SOME
            least, best = chance, halfway if twice else turns
    return period if least > _DOUBT else best * period if least < _CLEAR else np.nan
