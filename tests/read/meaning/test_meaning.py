"""A guess about a column is checked against its values, and the user is told how it was read."""

import sqlite3
import tarfile
import warnings

import astropy.units as u
import dask.array
import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from astropy.time import Time

import astro_rankscan as rs
from astro_rankscan.cli import main

from ..forms import DAY, DURING, FIRST_TEN, FORMS, JD, MJD, NOISE, N, as_form, directions

pytestmark = pytest.mark.filterwarnings("error::astro_rankscan.RankScanWarning")

FLUX, MAG = 500 + NOISE + 7 * DURING, 15 + 0.02 * (NOISE - 7 * DURING)
EXPOSURE = 30.0 * (1 + DAY % 3)


def read_as(source, **options):
    (way,) = rs.scan_survey(source, **options).meta["read_as"]
    return way


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("columns", "roles"),
    [
        ({"time": EXPOSURE, "mjd": MJD, "flux": FLUX}, {"time": "mjd"}),
        ({"time": DAY * 7 % 24, "jd": JD, "flux": FLUX}, {"time": "jd"}),
        ({"time": MJD - 57000, "mjd": MJD, "flux": FLUX}, {"time": "time"}),
        ({"Length (s)": EXPOSURE, "Mid (MJD)": MJD, "flux": FLUX}, {"time": "Mid (MJD)"}),
        ({"mjd_start": MJD - 0.1, "mjd_mid": MJD, "flux": FLUX}, {"time": "mjd_mid"}),
        ({"mjd": MJD, "end": MJD + 0.5, "weight": 1 + DAY % 3, "y": FLUX}, {"value": "y"}),
        ({"mjd": MJD, "rate": FLUX / 500, "sigma": 40 + NOISE}, {"error": None}),
        ({"mjd": MJD, "rate": FLUX, "sigma": 1.0}, {"error": "sigma"}),
        ({"mjd": MJD, "rate": FLUX, "RatePos": 1.0, "RateNeg": -1.0}, {"error": "RatePos"}),
        (
            {"mjd": MJD, "mag": MAG + DAY % 2, "pb": np.where(DAY % 2, "ztfg", "ps1::r")},
            {"band": "pb", "bands": ["ps1::r", "ztfg"]},
        ),
        (
            {"date": MJD, "MagR": MAG, "ErMagR": 0.02, "MagB": MAG + 1, "ErMagB": 0.02},
            {"bands": ["B", "R"], "error": "ErMagR, ErMagB", "kind": "magnitudes"},
        ),
        ({"mjd": MJD, "g_flux": FLUX, "r_flux": 2 * FLUX}, {"bands": ["g", "r"], "kind": "flux"}),
        ({"mjd": MJD, "flux_mJy": FLUX}, {"unit": "mJy"}),
        ({"time_min": MJD, "time_max": MJD + 1, "flux": FLUX}, {"time_unit": "days"}),
        ({"time_min": DAY, "flux": FLUX}, {"time_unit": "min"}),
        ({"Time [Ms]": DAY, "flux": FLUX}, {"time_unit": "Ms"}),
        ({"mjd": MJD, "flux": FLUX, "detected_bool": 1 * DURING}, {"band": None}),
    ],
)
@pytest.mark.filterwarnings("ignore::astropy.io.fits.verify.VerifyWarning")
def test_the_values_bear_a_guess_out(columns, roles, form, tmp_path):
    source = as_form(form, columns, tmp_path)
    assert read_as(source).items() >= roles.items()
    assert directions(source) == ["brightening"]


@pytest.mark.parametrize(
    ("columns", "value", "error"),
    [
        ((MJD, MJD + 0.8, FLUX, 1 + 0 * DAY), "col3", "col4"),
        ((MJD, 1 + DAY % 3, FLUX, 1 + 0 * DAY), "col3", "col4"),
        ((MJD, MAG, MAG + 1), "col2", None),
        ((MJD, np.round(5 + NOISE), np.sqrt(np.round(5 + NOISE))), "col2", "col3"),
    ],
)
def test_columns_with_no_names(columns, value, error, tmp_path):
    np.savetxt(tmp_path / "a.dat", np.transpose(columns), "%.4f")
    with pytest.warns(rs.RankScanWarning, match="no header"):
        way = read_as(tmp_path / "a.dat")
    assert (way["time"], way["value"], way["error"]) == ("col1", value, error)


def test_surface_brightness_is_in_magnitudes():
    table = Table({"mjd": MJD, "sb": MAG}, units={"sb": "mag / arcsec2"})
    plain = rs.find_events(MJD, MAG, magnitudes=True)
    assert rs.find_events(table)["relative_amplitude"] == plain["relative_amplitude"]


def test_an_injected_peak_may_be_in_another_scale():
    time = Time(59000 + DAY / 8640, format="mjd", scale="tdb")
    flux = rs.inject_event(time, 0 * DAY, t_peak=time[99].utc, amplitude=1, duration=30 * u.s)
    assert flux.argmax() == 99


UNSEEN = {
    "a depth": {"mag": np.where(DURING, MAG, np.nan), "limiting_mag": np.where(DURING, np.nan, 19)},
    "a depth in each row": {"mag": np.where(DURING, MAG, np.nan), "limit": 19 + NOISE / 9},
    "infinity": {"mag": np.where(DURING, MAG, 19), "magerr": np.where(DURING, 0.02, np.inf)},
    "minus one": {"mag": np.where(DURING, MAG, 19), "magerr": np.where(DURING, 0.02, -1)},
    "a blank flux": {"flux": np.where(DURING, 15 + NOISE, np.nan), "fluxerr": 1 + 0 * DAY},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", UNSEEN)
def test_non_detections(name, form, tmp_path):
    source = as_form(form, {"mjd": MJD} | UNSEEN[name], tmp_path)
    with warnings.catch_warnings(record=True, action="always") as caught:
        events = rs.scan_survey(source)
    guesses = [w for w in caught if "taken for upper limits" in str(w.message)]
    assert len(guesses) == ("depth" not in name)
    assert events["direction"].tolist() == ["brightening"]
    assert events.meta["read_as"][0]["n_limits"] == N - 20
    with warnings.catch_warnings(action="ignore"):
        assert read_as(source, limit_column=False)["n_limits"] == 0


def test_masked_points_of_a_bright_star_are_no_limits():
    table = {"mjd": MJD, "flux": np.where(DURING, np.nan, 500 + NOISE), "flux_err": 1 + 0 * DAY}
    assert directions(table) == []


TROUBLE = {
    "Most rows were dropped": (
        {"mjd": MJD, "mag": np.where(DURING, MAG, np.nan), "faintest": 19 + 0 * DAY},
        {"value_column": "mag", "limit_column": "faintest"},
    ),
    "flags reject most": (
        {"mjd": MJD, "mag": MAG, "catflags": 32768 * (DAY > 50)},
        {"keep_flagged": True},
    ),
    "'Mask' looks like quality flags": (
        {"MJD": MJD, "uJy": FLUX, "duJy": 1.0, "err": 0, "Mask": np.where(FIRST_TEN, "0x8", "0x0")},
        {"quality_column": ["Mask", "err"]},
    ),
    "only a few different values": (
        {"time": EXPOSURE * (1 + DAY % 4), "when": MJD, "flux": FLUX},
        {"time_column": "when"},
    ),
    "Nothing could be scanned": (
        {"id": DAY // 4, "mjd": MJD, "flux": FLUX},
        {"id_column": False},
    ),
    "nested table 'forced'": (
        {
            "seen": [{"mjd": MJD[DURING].tolist(), "flux": FLUX[DURING].tolist()}],
            "forced": [{"mjd": MJD.tolist(), "flux": FLUX.tolist()}],
        },
        {"value_column": "forced.flux"},
    ),
}


@pytest.mark.parametrize("message", TROUBLE)
def test_the_cure_that_a_warning_names_works(message, tmp_path):
    columns, cure = TROUBLE[message]
    source = pd.DataFrame(columns)
    with pytest.warns(rs.RankScanWarning, match=message):
        rs.scan_survey(source)
    assert directions(source, **cure) == ["brightening"]


def test_a_curve_that_is_upside_down():
    with pytest.warns(rs.RankScanWarning, match="negative errors"):
        rs.find_events(MJD, (FLUX - 600) / -100, np.full(N, -0.01))
    assert len(rs.find_events(MJD, FLUX, np.full(N, -1.0))) == 1


def test_julian_dates_beside_modified_ones(tmp_path):
    for name, time in (("jd", JD), ("mjd", MJD)):
        Table({name: time, "flux": FLUX}).write(tmp_path / f"{name}.csv")
    with pytest.warns(rs.RankScanWarning, match="Some inputs have Julian dates"):
        rs.scan_survey(tmp_path)
    with pytest.warns(rs.RankScanWarning, match="mixes Julian dates"):
        rs.find_events({"time": np.where(DAY < 99, JD, MJD), "flux": FLUX})


def test_the_summary_and_the_report_say_how_it_was_read(tmp_path, capsys):
    mag = np.where(FIRST_TEN, np.nan, MAG)
    columns = {"HJD": JD, "Vmag": mag, "e_Vmag": 0.02, "Filt": np.where(DAY % 2, "V", "B")}
    path = as_form("csv", columns | {"is_limit": DAY == 50}, tmp_path)
    assert main(["scan", str(path), "--report", str(tmp_path / "a.html")]) == 0
    line = (
        "Read as ordinary column names: time HJD (JD); Vmag as magnitudes; errors e_Vmag; "
        "bands B, V (Filt); 1 limit. Rows dropped: 10 (value missing)"
    )
    assert line in " ".join(capsys.readouterr().out.split())
    assert line in (tmp_path / "a.html").read_text("utf-8")
    assert rs.find_events(MJD, MAG, magnitudes=True).meta["read_as"][0]["kind"] == "magnitudes"


def test_a_refusal_says_what_it_was_given(tmp_path):
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        archive.add(as_form("csv", {"mjd": MJD, "flux": FLUX}, tmp_path), "star.csv")
    database = sqlite3.connect(tmp_path / "a.db")
    database.execute("create table stars (mjd, flux)")
    database.close()
    (tmp_path / "a.nc").write_bytes(b"CDF\x01" + bytes(99))
    (tmp_path / "b.nc").write_bytes(b"\x89HDF" + bytes(99))
    for source, words in (
        (tmp_path / "a.tar.gz", "tar archive"),
        (tmp_path / "a.db", "SQLite"),
        (tmp_path / "a.nc", "netCDF"),
        (tmp_path / "b.nc", "netCDF"),
        ("s3://bucket/stars.parquet", "remote path"),
        (dask.array.zeros(9), r"lazy frame.*compute\(\)"),
    ):
        with pytest.raises(rs.RankScanError, match=words):
            rs.scan_survey(source)
