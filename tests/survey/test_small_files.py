"""A file for each star: neighbours are scanned together, and each is still read as itself."""

import warnings

import numpy as np
import pytest
from astropy.table import Table

import astro_rankscan as rs

from ..helpers import noisy

STARS = 60


def write(folder, i, **changes):
    t, y = noisy(200, seed=i, height=8 * (i % 3 == 0), centre=30 + 2 * i)
    columns = {"mjd": 59000 + t, "mag": 17 - y / 50, "mag_err": 0.02 + 0 * t} | changes
    table = Table({name: cells for name, cells in columns.items() if cells is not None})
    table.write(folder / f"star{i:02}.csv", overwrite=True)
    return columns["mag"]


@pytest.mark.parametrize("workers", [1, 3])
def test_each_file_gives_what_it_would_alone(tmp_path, workers):
    mags = [write(tmp_path, i) for i in range(STARS)]
    write(tmp_path, 42, mag=None, mag_err=None, flux=10 ** (-0.4 * mags[42]))
    write(tmp_path, 45, band=np.resize(["g", "r"], 200))
    write(tmp_path, 48, mag=np.where(np.arange(200) % 50, mags[48], 25.0))
    write(tmp_path, 49, mag=np.where(np.arange(200) < 3, mags[49], np.nan))
    path = tmp_path / "star51.csv"
    path.write_text(path.read_text().replace(",", ";").replace(".", ","))
    path = tmp_path / "star52.csv"
    path.write_text(path.read_text() + "59300,seventeen,0.02\n")
    with pytest.warns(rs.RankScanWarning) as caught:
        events = rs.scan_survey(tmp_path, workers=workers)
    told = " ".join(str(warning.message) for warning in caught)
    assert "star48.csv: The values" in told and "star52.csv" in told and "line 202" in told
    assert [entry["object_id"] for entry in events.meta["skipped"]] == ["star49"]
    assert events.meta["dropped"] == {"value missing": 197}
    for i in (0, 1, 39, 42, 45, 48, 51, 57):
        with warnings.catch_warnings(action="ignore"):
            alone = rs.scan_survey(tmp_path / f"star{i:02}.csv")
        own = events[events["object_id"] == f"star{i:02}"]
        assert len(own) == len(alone) >= (i % 3 == 0)
        for name in ("t_start", "t_stop", "score", "amplitude", "direction"):
            assert list(own[name]) == list(alone[name])


def test_a_layout_that_values_decided_is_not_passed_on(tmp_path):
    t, y = noisy(200, height=0)
    Table({"mjd": t, "V": 12 + y / 50}).write(tmp_path / "a.csv")
    Table({"mjd": t, "V": 1200 + y}).write(tmp_path / "b.csv")
    with warnings.catch_warnings(action="ignore"):
        assert [c.colnames[1] for c in rs.read_lightcurves(tmp_path)] == ["mag", "flux"]
