import subprocess
import sys

import numpy as np
from astropy.table import Table

import astro_rankscan as rs

AS_GIVEN = {"bin_size": None, "detrend": None, "noise": "white"}


def bump(t, centre, sigma):
    return np.exp(-0.5 * ((t - centre) / sigma) ** 2)


def flare(t, peak, height, decay):
    return np.where(t >= peak, height * np.exp(-np.abs(t - peak) / decay), 0)


def lens(t, centre, scale, impact):
    square = impact**2 + ((t - centre) / scale) ** 2
    return (square + 2) / np.sqrt(square * (square + 4)) - 1


def noisy(n=600, seed=0, height=6.0, centre=200.0, sigma=8.0):
    t = np.arange(n, dtype=float)
    return t, np.random.default_rng(seed).normal(size=n) + height * bump(t, centre, sigma)


def values(column):
    return np.asarray(getattr(column, "value", column))


def holds(events, time):
    return (values(events["t_start"]) <= time) & (time <= values(events["t_stop"]))


def long_table(curves):
    ids = np.repeat(np.arange(len(curves)), [len(curve[0]) for curve in curves])
    columns = [np.concatenate(column) for column in zip(*curves, strict=True)]
    names = ["object_id", "time", "flux", "flux_err"]
    return Table([ids, *columns], names=names[: len(columns) + 1])


def share_flagged(curves):
    return len(set(rs.scan_survey(long_table(curves))["object_id"])) / len(curves)


def assert_same_events(first, second, names=("direction", "n_bins", "n_points", "log10_p", "fap")):
    assert len(first) == len(second) > 0
    for name in names:
        a, b = values(first[name]), values(second[name])
        if a.dtype.kind == "f":
            np.testing.assert_allclose(a, b, rtol=1e-4, err_msg=name)
        else:
            assert a.tolist() == b.tolist(), name


def python(code, **keywords):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stderr
    return done


def assert_identical(events, expected):
    assert events.colnames == expected.colnames
    for name in expected.colnames:
        np.testing.assert_array_equal(values(events[name]), values(expected[name]), name)
    assert events.meta == expected.meta
