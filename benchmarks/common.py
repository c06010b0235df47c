"""What the benchmarks share."""

import os
from pathlib import Path

import numpy as np
from astropy.table import Table

QUIET_SETS = ("ogle4-before-event", "macho-field", "ztf-field")


def data_folder():
    return Path(os.environ["RANKSCAN_DATA"]) if os.environ.get("RANKSCAN_DATA") else None


def real_survey():
    """Return curves of (time, brightness, error), and which hold events and which are quiet."""
    rows = Table.read(data_folder() / "survey/survey.fits.gz")
    truth = Table.read(data_folder() / "survey/truth.csv")
    cuts = np.flatnonzero(np.diff(rows["object_id"])) + 1
    columns = (np.split(np.array(rows[name], float), cuts) for name in ("mjd", "mag", "mag_err"))
    curves = [(t, -mag, error) for t, mag, error in zip(*columns, strict=True)]
    return curves, np.array(truth["is_event"] == 1), np.isin(truth["set"], QUIET_SETS)


def long_table(curves, names=("time", "flux", "flux_err")):
    ids = np.repeat(np.arange(len(curves)), [len(curve[0]) for curve in curves])
    columns = [np.concatenate(column) for column in zip(*curves, strict=True)]
    return Table([ids, *columns], names=["object_id", *names[: len(columns)]], copy=False)


def per_curve(events, count, name, missing):
    """Return a column's value for each curve's first event."""
    values = np.full(count, missing, float)
    values[events["object_id"][::-1]] = np.asarray(events[name])[::-1]
    return values


def bump(t, centre, sigma):
    return np.exp(-0.5 * ((t - centre) / sigma) ** 2)


def reduced_chi_squared(y, dy):
    return np.sum(((y - np.average(y, weights=dy**-2)) / dy) ** 2) / (len(y) - 1)


def show(title, names, rows):
    print(f"\n{title}")
    print("\n".join(Table(rows=rows, names=names).pformat(max_lines=-1, max_width=-1)), flush=True)
