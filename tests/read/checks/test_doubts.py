"""A guess never passes in silence, and a clean table gets no warning."""

import numpy as np
import pytest

import astro_rankscan as rs

from ..forms import DAY, DURING, FIRST_TEN, FORMS, MJD, NOISE, N, as_form, directions, only_curve

STEADY = {"mjd": MJD, "mag": 15 + 0.02 * NOISE}
ALTERNATE = np.arange(N) % 2


def shifted(name, labels, by=0.3):
    return STEADY | {"mag": STEADY["mag"] + by * (labels == labels[0]), name: labels}


DOUBTFUL = {
    "blocks": (
        shifted("optic", np.where(DURING, "wide", "narrow")),
        "'optic'.*id_column.*band_column",
    ),
    "interleaved": (shifted("scope", ALTERNATE, 0.08), "'scope'"),
    "two stars": (shifted("no", 1 + (DAY > 200)), "'no'"),
    "seasons": (
        shifted("cam", 1 * DURING) | {"mjd": MJD + 90 * (DAY >= 140) + 90 * (DAY >= 160)},
        "'cam'",
    ),
    "positions": (shifted("ra", np.where(DURING, 10.25, 10.75)), "'ra'"),
    "words": (shifted("designation", np.where(DURING, "J1", "J2")), "'designation'"),
    "an id": (shifted("skymapper_id", 1 + DURING), "'skymapper_id'"),
    "wavelengths": (shifted("wavelength", np.where(DURING, 3.6, 4.5)), "'wavelength'"),
    "zero points": (
        {
            "mjd": MJD,
            "flux": (900 + NOISE) * 10 ** (DAY % 29 / 70),
            "zeropoint": 25 + DAY % 29 / 28,
        },
        "zero points in column 'zeropoint'",
    ),
    "seconds": ({"timestamp": 1.7e9 + 60 * DAY, "flux": 900 + NOISE}, "'timestamp'.*too large"),
    "validity": (STEADY | {"valid": ~FIRST_TEN}, "'valid'.*quality_column"),
    "flags": (STEADY | {"dq_flag": 4 * FIRST_TEN}, "'dq_flag'.*quality_column.*keep_flagged"),
    "magnitudes": ({"mjd": MJD, "value": STEADY["mag"]}, "'value'.*look like magnitudes"),
    "their errors": (
        {
            "mjd": MJD,
            "flux": 17 + np.sin(DAY / 50),
            "flux_err": 0.02 * np.exp(np.sin(DAY / 50) / 2),
        },
        "'flux'.*look like magnitudes",
    ),
    "fluxes": ({"mjd": MJD, "mag": 900 + NOISE}, "'mag'.*too large"),
    "mostly zeros": ({"mjd": MJD, "flux": np.where(DURING, 900 + NOISE, 0)}, "'flux'.*exactly 0"),
    "a code": (STEADY | {"mag": np.where(DAY % 90 < 2, 25, STEADY["mag"])}, "'mag'.*exactly 25"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", DOUBTFUL)
def test_the_column_and_the_option_are_named(name, form, tmp_path):
    columns, message = DOUBTFUL[name]
    source = as_form(form, columns, tmp_path)
    for call in (rs.scan_survey, only_curve, *[rs.find_events] * form[0].isupper()):
        with pytest.warns(rs.RankScanWarning, match=message) as caught:
            call(source)
        assert len(caught) == 1


WAVE = {"mjd": MJD, "mag": 12 + np.sin(DAY / 20) + 0.02 * NOISE}
CLEAN = {
    "a variable's seasons": WAVE | {"season": np.arange(N) // 30},
    "a variable's nights": WAVE
    | {"mjd": 59000 + DAY // 6 + DAY % 6 / 99, "night": np.arange(N) // 6},
    "cameras that agree": STEADY
    | {"camera": ALTERNATE, "frame": np.arange(N), "airmass": 1 + DAY % 7 / 9},
    "seeing": STEADY | {"image_quality": 1 + DAY / 700},
    "no flag set": STEADY | {"quality": 0},
    "flux in mJy": {"mjd": MJD, "flux": 14 + 0.1 * NOISE, "flux_err": 0.1},
    "counts": {"t": DAY, "n": np.random.default_rng(0).poisson(4, N)},
    "a box with no noise": {"t": DAY, "flux": 1.0 * DURING},
    "a label of the event": STEADY | {"mag": STEADY["mag"] - DURING, "in_event": DURING},
}


@pytest.mark.parametrize("name", CLEAN)
def test_clean_tables_get_no_warning(name, tmp_path, recwarn):
    rs.scan_survey(as_form("parquet", CLEAN[name], tmp_path))
    rs.scan_survey(as_form("csv", CLEAN[name], tmp_path))
    assert [str(warning.message) for warning in recwarn] == []


def test_each_option_settles_its_doubt():
    assert directions(DOUBTFUL["blocks"][0], band_column="optic") == []
    assert len(only_curve(DOUBTFUL["flags"][0], quality_column="dq_flag")) == N - 10
    assert len(only_curve(DOUBTFUL["flags"][0], keep_flagged=True)) == N
    assert len(only_curve(DOUBTFUL["validity"][0], quality_column="valid")) == N - 10
    assert "mag" in only_curve(DOUBTFUL["magnitudes"][0], magnitudes=True).colnames


def test_bare_arrays_are_doubted_too():
    with pytest.warns(rs.RankScanWarning, match="look like magnitudes"):
        rs.find_events(*STEADY.values())


def test_many_files_share_one_warning(tmp_path):
    for name in "abc":
        (tmp_path / name).mkdir()
        as_form("csv", DOUBTFUL["flags"][0], tmp_path / name)
    with pytest.warns(rs.RankScanWarning, match=r"star\.csv and 2 other files") as caught:
        rs.scan_survey(tmp_path)
    assert len(caught) == 1


def test_a_flux_that_happens_to_equal_a_code_is_kept():
    flux = np.round(100 + 0.05 * NOISE, 2)
    assert 99.99 in flux
    assert len(only_curve({"t": DAY, "flux": np.where(FIRST_TEN, -99, flux)})) == N - 10


def test_a_row_number_does_not_hide_the_id():
    table = STEADY | {"id": np.arange(N).clip(1), "star": np.where(DURING, "a", "b")}
    assert [curve.meta["object_id"] for curve in rs.read_lightcurves(table)] == ["a", "b"]
