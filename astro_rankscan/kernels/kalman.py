"""Predict the mean of a window from the rest of a curve, for many models of its noise at once.

Each model is white noise about an unknown constant, plus a process with the covariance

    k(d) = (a + b d / tau) exp(-d / tau)

at a lag ``d``. With ``b = 0`` that is a damped random walk, and with ``b = a`` a smooth wave
(Matern 3/2). Its state is a level and a slope, so a Kalman filter takes one pass over the points.

The filter also carries the covariance of its state with the window's mean. The same filter runs on
a series of ones, which gives the constant by generalised least squares. As in celerite
(Foreman-Mackey et al. 2017, AJ 154, 220), what is kept of the state's covariance is the part that
the data explain.

An event with a flat top and sharp edges tells more, since the star goes on under it as before. For
such a *box*, the window's points count too, and the filter runs on a third series that is one in
the window. Least squares then gives the box's height, and the prediction is the window less that.
Outside the window, that series and that covariance obey one recursion, so they share their rows.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .jit import loop

LANES = 16  # models at a time
# The determinant is a product of variances. Logs are slow, so it is looked at after every few
# factors, and its log is set aside only if it has left a range.
_FACTORS, _RANGE = 8, 2.0**400


class Series(NamedTuple):
    """Points in order of time, with the variance of their white noise.

    ``share`` is a point's weight in the window's mean, and 0 for the rest of the curve.
    """

    time: Floats
    value: Floats
    variance: Floats
    share: Floats


class Predictions(NamedTuple):
    """For each model: the window's mean as it predicts it, and that prediction's variance.

    All variances are scaled to fit the rest of the curve, so the error follows Student's t, with
    a degree of freedom for each point that is left over. ``log_likelihood`` has the constant, the
    scale and any box's height integrated out, and lacks a term that all models share.
    """

    mean: Floats
    variance: Floats
    log_likelihood: Floats


@loop
def predict(series: Series, tau: float, a: Floats, b: Floats, box: bool) -> Predictions:
    """Return the predictions of the models with one time scale, and these amplitudes.

    The first half of the models must be walks, with ``b = 0``.
    """
    # Each row has an entry for each model. Names with 1 belong to the ones, and with 2 to the
    # window. The rows have a fixed length, by which the compiler knows that they do not overlap.
    (
        (level, level1, level2),
        (slope, slope1, slope2),
        (known_ll, known_ls, known_ss),  # the covariance explained, of level and slope
        (yy, y1, ones),  # weighted sums of products of the misses
        (y2, both, twos),
        (determinant, logs, log_likelihood),
    ) = np.zeros((6, 3, LANES))
    last, dof, window = len(series.time) - 1, -1.0 - box, 0.0
    for m in range(LANES):
        determinant[m] = 1.0
    for i in range(last + 1):
        y, white, share = series.value[i], series.variance[i], series.share[i]
        step = (series.time[min(i + 1, last)] - series.time[i]) / tau
        decay, inside, seen = math.exp(-step), 0.0 if share == 0.0 else 1.0, 1.0
        window += share * y
        faded = decay * decay  # what is left of a covariance
        if inside and not box:  # the point is not seen, and adds to the window's mean
            seen = 0.0
            for m in range(LANES):
                with_l, with_s = a[m] - known_ll[m], b[m] - known_ls[m]
                y2[m] -= share * level[m]
                both[m] -= share * level1[m]
                twos[m] -= share * (share * (with_l + white) + 2.0 * level2[m])
                level2[m] += share * with_l
                slope2[m] += share * with_s
        for m in range(LANES):
            # The covariances of the point's value with the level, and with the slope.
            ll, ls = known_ll[m], known_ls[m]
            with_l, with_s = a[m] - ll, b[m] - ls
            own = with_l + white
            weight = seen / own
            gain_l, gain_s = weight * with_l, weight * with_s
            now, now1, now2 = level[m], level1[m], level2[m]
            miss, miss1, miss2 = y - now, 1.0 - now1, inside - now2
            weighted, weighted1 = weight * miss, weight * miss1
            yy[m] += weighted * miss
            y1[m] += weighted * miss1
            y2[m] += weighted * miss2
            ones[m] += weighted1 * miss1
            both[m] += weighted1 * miss2
            twos[m] += weight * miss2 * miss2
            determinant[m] *= own if seen else 1.0
            # The point corrects the state, which then moves on to the next point's time.
            now = decay * (now + gain_l * miss)
            now1 = decay * (now1 + gain_l * miss1)
            now2 = decay * (now2 + gain_l * miss2)
            ll = faded * (ll + gain_l * with_l)
            if m >= LANES // 2:  # a walk has no slope
                slope[m] = rate = decay * (slope[m] + gain_s * miss)
                slope1[m] = rate1 = decay * (slope1[m] + gain_s * miss1)
                slope2[m] = rate2 = decay * (slope2[m] + gain_s * miss2)
                now += step * rate
                now1 += step * rate1
                now2 += step * rate2
                ls = faded * (ls + gain_l * with_s)
                known_ss[m] = ss = faded * (known_ss[m] + gain_s * with_s)
                known_ls[m] = moved = ls + step * ss
                ll += step * (ls + moved)
            level[m], level1[m], level2[m], known_ll[m] = now, now1, now2, ll
        dof += seen
        if i % _FACTORS == 0:
            for m in range(LANES):
                product = determinant[m]
                if not 1.0 / _RANGE < product < _RANGE:
                    logs[m] += math.log(product)
                    determinant[m] = 1.0
    mean, variance = level, slope  # their memory is used again
    for m in range(LANES):
        sum_y1, sum_y2, sum_11, sum_12, sum_22 = y1[m], y2[m], ones[m], both[m], twos[m]
        constant = sum_y1 / sum_11
        squares, precision = yy[m] - constant * sum_y1, sum_11
        if box:
            own, overlap = sum_22 - sum_12 * sum_12 / sum_11, sum_y2 - constant * sum_12
            predicted, doubt = window - overlap / own, 1.0 / own
            squares, precision = squares - overlap * overlap / own, precision * own
        else:
            unexplained = 1.0 + sum_12
            predicted = constant * unexplained - sum_y2
            doubt = unexplained * unexplained / sum_11 - sum_22
        squares = max(squares, 1e-12)
        mean[m], variance[m] = predicted, doubt * (squares / dof)
        log_determinant = math.log(determinant[m] * precision) + logs[m]
        log_likelihood[m] = -0.5 * (log_determinant + dof * math.log(squares))
    return Predictions(mean, variance, log_likelihood)
