"""Rows outside a FITS file's good-time intervals are dropped, and counted."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

import astro_rankscan as rs

from ...read.forms import DAY, DURING, NOISE, N, only_curve

TIME, RATE = 10 * DAY + 5, np.where(DURING, 2, 20 + NOISE)
GOOD = np.array([[0.0, 1400], [1600, 3000]])
DROPPED = {"outside the good times": 20}


def rate_file(folder, *intervals, columns=(), own=(), **header):
    rates = fits.table_to_hdu(Table({"TIME": TIME, "RATE": RATE} | dict(columns)))
    rates.header.update({"MJDREFI": 55197, "MJDREFF": 7e-4, "TIMEUNIT": "s"} | header)
    hdus = [fits.PrimaryHDU(), rates]
    for number, edges in enumerate(intervals):
        hdus.append(fits.BinTableHDU(Table(edges, names=["START", "STOP"]), name=f"STDGTI{number}"))
        hdus[-1].header.update(own)
    fits.HDUList(hdus).writeto(folder / "rate.fits")
    return folder / "rate.fits"


@pytest.mark.parametrize(
    ("intervals", "header"),
    [
        ([GOOD], {}),
        ([GOOD], {"HDUCLAS1": "LIGHTCURVE"}),
        ([GOOD[::-1], np.array([[100.0, 200]])], {}),
        ([GOOD[:1], GOOD[1:]], {}),
        ([GOOD + 3e8], {"TIMEZERO": 3e8}),
        ([GOOD], {"TIMEZERO": 3e8}),
        ([GOOD + 50], {"TIMEZERO": 100.0, "own": {"TIMEZERO": 50.0}}),
        ([GOOD / 86400], {"own": {"TIMEUNIT": "d"}}),
        ([GOOD], {"TIMEPIXR": 0.0, "TIMEDEL": 10.0, "columns": {"TIME": TIME - 5}}),
    ],
)
def test_a_loss_of_signal_between_good_times_is_no_dip(intervals, header, tmp_path):
    path = rate_file(tmp_path, *intervals, **header)
    curve = only_curve(path)
    assert (curve["flux"].tolist(), curve.meta["dropped"]) == (RATE[~DURING].tolist(), DROPPED)
    events = rs.scan_survey(path)
    assert (len(events), events.meta["dropped"]) == (0, DROPPED)


@pytest.mark.parametrize(("columns", "lost"), [({}, 20), ({"FRACEXP": np.full(N, 0.9)}, 19)])
def test_a_partly_good_bin_needs_its_exposure(columns, lost, tmp_path):
    good = np.array([[0.0, 1402], [1600, 3000]])
    assert len(only_curve(rate_file(tmp_path, good, columns=columns))) == N - lost


def test_intervals_that_hold_no_row_are_refused(tmp_path):
    with pytest.raises(rs.RankScanError, match="good-time intervals"):
        only_curve(rate_file(tmp_path, GOOD + 1e6))
