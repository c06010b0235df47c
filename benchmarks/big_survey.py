"""Scan a FITS file the size of the paper's survey: wall time and peak memory.

The file takes 3.1 GB in the temporary folder. Give a number of curves for a smaller one.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from astropy.io import fits
from common import bump, show

PAPER_CURVES = 110_568
ROW = np.dtype([("object_id", ">i4"), ("mjd", ">f8"), ("mag", ">f4"), ("mag_err", ">f4")])
SCAN = """
import re, sys, time
start = time.perf_counter()
import astro_rankscan as rs
events = rs.scan_survey(sys.argv[1])
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(events.meta["n_points"], len(events), time.perf_counter() - start, peak)
"""


def survey_curve(rng, i):
    """About 1,386 nights out of 2,700. One curve in fifty has an event."""
    n = int(rng.integers(1000, 1773))
    t = np.sort(rng.choice(2700, n, replace=False)) + rng.uniform(0.4, 0.7, n)
    y = rng.normal(size=n)
    return t, y + 5 * bump(t, 900, 30) if i % 50 == 0 else y, np.ones(n)


def write_survey(path, count, shuffled):
    rng = np.random.default_rng(0)
    header = fits.BinTableHDU(np.zeros(0, ROW)).header
    with path.open("wb") as file:
        file.write(fits.PrimaryHDU().header.tostring().encode())
        start = file.tell()
        file.write(header.tostring().encode())
        for first in range(0, count, 500):
            ids = range(first, min(first + 500, count))
            curves = [survey_curve(rng, i) for i in ids]
            t, y, dy = map(np.concatenate, zip(*curves, strict=True))
            own = np.repeat(ids, [len(curve[0]) for curve in curves])
            rows = np.rec.fromarrays([own, 48800 + t, 18 - y / 20, dy / 20], dtype=ROW)
            file.write((rows[np.argsort(t)] if shuffled else rows).tobytes())
            header["NAXIS2"] += len(rows)
        file.write(bytes(-file.tell() % 2880))
        file.seek(start)
        file.write(header.tostring().encode())


def main(count=PAPER_CURVES):
    rows = []
    for size, shuffled in ((count // 10, False), (count, False), (count // 10, True)):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "survey.fits"
            write_survey(path, size, shuffled)
            output = subprocess.check_output([sys.executable, "-c", SCAN, path], text=True)
        points, events, seconds, peak = map(float, output.split())
        order = "by time" if shuffled else "by id"
        rows.append((size, order, int(points), int(events), round(seconds, 1), round(peak / 1024)))
    show("A FITS survey, all cores", ("curves", "order", "rows", "events", "seconds", "MB"), rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
