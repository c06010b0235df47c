"""A brightening is reported as one, whichever way the table counts."""

import lightkurve as lk
import numpy as np
import pytest

import astro_rankscan as rs

from .forms import DAY, DURING, FORMS, JD, MJD, NOISE, N, as_form, directions, only_curve

FLUX = 2000 + 30 * NOISE + 900 * DURING
MAG = 27 - 2.5 * np.log10(FLUX)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("flux", "mag"), [("dflux", "mag"), ("flux", "I"), ("counts", "Imag")])
def test_a_flux_that_opposes_its_magnitudes_is_turned(flux, mag, form, tmp_path):
    source = as_form(form, {"hjd": JD, flux: 2000 - FLUX, mag: MAG.round(3)}, tmp_path)
    with pytest.warns(rs.RankScanWarning, match="sign was changed"):
        np.testing.assert_allclose(only_curve(source)["flux"], FLUX - 2000, atol=1e-6)


def test_each_star_and_band_is_judged_alone():
    band = np.resize(["I", "V"], N)
    table = {
        "star": np.repeat(["a", "b"], N),
        "mjd": np.tile(MJD, 2),
        "band": np.tile(band, 2),
        "flux": np.r_[FLUX, np.where(band == "I", -FLUX + 2000, FLUX)],
        "mag": np.r_[MAG, np.where(DAY % 11, MAG, 99.0)],
    }
    with pytest.warns(rs.RankScanWarning, match="sign was changed"):
        a, b = rs.read_lightcurves(table)
    np.testing.assert_allclose(a["flux"], FLUX)
    np.testing.assert_allclose(b["flux"], FLUX - 2000 * (band == "I"))


def test_nights_that_are_joined_are_judged_together():
    nights = [
        {"oid": [7], "mjd": MJD[[k]], "flux": 2000 - FLUX[[k]], "mag": MAG[[k]]} for k in range(12)
    ]
    with pytest.warns(rs.RankScanWarning, match="sign was changed"):
        np.testing.assert_allclose(only_curve(nights, join_files=True)["flux"], FLUX[:12] - 2000)


@pytest.mark.parametrize(
    ("flux", "mag"),
    [
        (FLUX, MAG),
        (-FLUX, MAG.round(2)),  # the magnitude of the missing flux
        (FLUX - 2000, np.sign(FLUX - 2000) * (24 - 2.5 * np.log10(abs(FLUX - 2000)))),
        (FLUX, FLUX / 2000),  # a magnification
        (FLUX, 15 + 0 * FLUX),
        (FLUX, np.full(N, "faint")),
    ],
)
def test_a_right_flux_is_left_alone(flux, mag):
    assert only_curve({"mjd": MJD, "flux": flux, "mag": mag})["flux"].tolist() == flux.tolist()


@pytest.mark.parametrize(
    ("fourth", "fifth", "sign"), [(MAG, 33 / FLUX, 1), (20 - FLUX / 300, 0.1 + 0 * FLUX, -1)]
)
def test_bare_columns_are_turned_only_by_true_magnitudes(fourth, fifth, sign, tmp_path):
    np.savetxt(tmp_path / "a.dat", np.c_[JD, 2000 - FLUX, 30 + 0 * JD, fourth, fifth], "%.5f")
    with pytest.warns(rs.RankScanWarning):
        flux = only_curve(tmp_path / "a.dat")["flux"]
    np.testing.assert_allclose(flux, sign * (FLUX - 2000), atol=1e-4)


def test_negative_errors_on_every_route(tmp_path):
    flux, error = (FLUX - 4000) / -2000, np.full(N, 30 / -2000)
    columns, before = {"time": DAY, "flux": flux, "flux_err": error}, flux.copy()
    for call, arguments in (
        (rs.find_events, (DAY, flux, error)),
        (rs.find_events, (columns,)),
        (rs.find_events, (lk.LightCurve(**columns),)),
        (rs.scan_survey, (as_form("fits", columns, tmp_path),)),
    ):
        with pytest.warns(rs.RankScanWarning, match="negative errors"):
            assert call(*arguments)["direction"].tolist() == ["brightening"]
    assert flux.tolist() == before.tolist()


def test_one_sector_upside_down_stays_level_with_the_others():
    divisor = np.where(DAY < 100, 2000, -2000)
    flux, error = 1 + (FLUX - 2000) / divisor, 30 / divisor
    error[145] = np.nan
    with pytest.warns(rs.RankScanWarning, match="negative errors"):
        curve = only_curve({"time": DAY, "flux": flux, "flux_err": error})
    np.testing.assert_allclose(curve["flux"], FLUX / 2000, atol=0.01)


@pytest.mark.parametrize(
    ("name", "error"),
    [("err", np.where(DAY % 9, 30.0, -5)), ("err", np.full(N, -99.0)), ("err_lo", -30 + NOISE)],
)
def test_codes_and_lower_errors_turn_nothing(name, error):
    assert directions({"t": DAY, "flux": FLUX, name: error}, error_column=name) == ["brightening"]


def test_errors_that_are_a_share_of_a_negative_flux_turn_nothing():
    flux = FLUX - 4000
    assert directions({"t": DAY, "flux": flux, "err": 0.015 * flux}) == ["brightening"]


@pytest.mark.parametrize("name", ["V-C", "V-C1", "Var - Comp", "obj-ref"])
def test_a_difference_from_a_comparison_star_goes_before_raw_magnitudes(name):
    own, cloud = MAG - 19, 0.6 * (abs(DAY - 50) < 9)
    table = {"JD": JD, name: own, "s1": 0.016, "V": MAG + cloud, "s2": 0.011, "C": 19 + cloud}
    curve = only_curve(table)
    assert (curve["mag"].tolist(), set(curve["mag_err"])) == (own.tolist(), {0.016})


def test_bands_side_by_side_as_both_flux_and_magnitudes():
    table = {"mjd": MJD, "g_mag": MAG, "r_mag": MAG, "g_flux": FLUX, "r_flux": FLUX + 1}
    curve = only_curve(table | {"g_flux_err": 3.0, "r_flux_err": 4.0})
    red = curve[curve["band"] == "r"]
    assert (red["flux"].tolist(), set(red["flux_err"])) == ((FLUX + 1).tolist(), {4})
