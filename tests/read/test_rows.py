"""What a table says of its own rows is applied, and nothing is corrected that is right."""

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest

import astro_rankscan as rs

from .forms import DAY, DURING, FORMS, MJD, NOISE, N, as_form, directions, only_curve

FLUX, MAG = 400 + 4 * NOISE, 15 + 0.02 * NOISE
ZERO = 27 + 0.8 * DURING


@pytest.mark.parametrize("name", ["ZEROPT", "zpt", "zero_point", "MAGZP"])
def test_zero_points_are_applied_where_the_values_follow_them(name):
    scale = 10 ** (0.4 * (ZERO - 27))
    with pytest.warns(rs.RankScanWarning, match=name):
        curve = only_curve({"mjd": MJD, "flux": FLUX * scale, "err": 4 * scale, name: ZERO})
    np.testing.assert_allclose([curve["flux"], curve["flux_err"]], [FLUX, np.full(N, 4)])
    with pytest.warns(rs.RankScanWarning, match=name):
        curve = only_curve({"mjd": MJD, "mag": MAG + 27 - ZERO, name: ZERO})
    np.testing.assert_allclose(curve["mag"], MAG)


def test_a_change_of_zero_point_may_be_as_small_as_the_noise():
    zero = 27 + 0.015 * (abs(DAY - 99) < 25)
    with pytest.warns(rs.RankScanWarning, match="'zpt'"):
        assert directions({"mjd": MJD, "flux": FLUX * 10 ** (0.4 * (zero - 27)), "zpt": zero}) == []


@pytest.mark.parametrize(("name", "values"), [("flux", FLUX), ("FLUXCAL", FLUX), ("mag", MAG)])
def test_calibrated_values_keep_clear_of_their_zero_points(name, values):
    curve = only_curve({"mjd": MJD, name: values, "zeropt": ZERO + 0.1 * NOISE[::-1]})
    assert curve.columns[1].tolist() == values.tolist()


@pytest.mark.parametrize("form", FORMS)
def test_rows_are_converted_to_the_commonest_unit(form, tmp_path):
    scale = np.where(DURING, 1e-3, 1)
    table = {"mjd": MJD, "flux": FLUX * scale, "err": 4 * scale}
    curve = only_curve(as_form(form, table | {"unit": np.where(DURING, "Jy", "mJy")}, tmp_path))
    np.testing.assert_allclose(curve["flux"].to_value(u.mJy), FLUX)
    np.testing.assert_allclose(curve["flux_err"].to_value(u.mJy), 4)


@pytest.mark.parametrize("other", ["mag", "ct/s", "furlongs"])
def test_units_that_cannot_be_converted_are_refused(other):
    with pytest.raises(rs.RankScanError, match="'unit' gives several units"):
        only_curve({"mjd": MJD, "flux": FLUX, "unit": np.where(DURING, other, "mJy")})


def test_each_band_may_have_its_own_unit():
    table = {"mjd": MJD, "flux": FLUX, "unit": np.where(DURING, "ct/s", "mJy")}
    assert len(only_curve(table, band_column="unit")) == N
    assert len(only_curve(table | {"band": np.where(DURING, "X", "radio")})) == N


def test_a_change_of_magnitude_system_or_telescope_is_no_event():
    table = {"mjd": MJD, "mag": MAG - 0.4 * DURING, "band": "i"}
    assert directions(table | {"magsys": np.where(DURING, "vega", "ab")}) == []
    with pytest.warns(rs.RankScanWarning, match="'telescope'.*separate band"):
        assert directions(table | {"telescope": np.where(DURING, "north", "south")}) == []


@pytest.mark.parametrize(
    ("name", "values", "code"),
    [("flux", FLUX, 0), ("flux", FLUX, -1), ("mag", MAG, 0), ("mag", MAG, 30)],
)
@pytest.mark.parametrize("rows", [DURING, DAY == 7])
def test_zeros_among_bright_values_are_missing(name, values, code, rows):
    values, lost = np.where(rows, code, values), {"missing-value code": rows.sum()}
    tabular = rs.find_events({"mjd": MJD, name: values})
    for events in (tabular, rs.find_events(MJD, values, magnitudes=name == "mag")):
        assert (len(events), events.meta["dropped"]) == (0, lost)


@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(0).poisson(3, N),
        np.random.default_rng(0).poisson(0.2, N) / 50,
        np.random.default_rng(0).poisson(np.where(DURING, 0.7, 200)),
        np.round(3 * NOISE + 300 * (DAY > 100)),
    ],
    ids=["faint counts", "rates", "an eclipse", "difference flux"],
)
def test_true_zeros_are_kept(values):
    assert 0 in values
    assert len(only_curve({"t": DAY, "flux": values})) == N


@pytest.mark.parametrize("days", [1, 6])
@pytest.mark.parametrize("rise", [1e4, 1e6])
def test_a_nova_outgrows_its_errors(days, rise):
    flux = FLUX * np.where(N - days <= DAY, rise, 1)
    assert len(only_curve({"t": DAY, "flux": flux, "err": 0.02 * flux})) == N


def test_a_failed_frame_is_no_nova():
    flux = FLUX * np.where(DAY == 99, 1e4, 1) * np.where(DURING, 1e9, 1)
    curve = only_curve({"t": DAY, "flux": flux, "err": 0.02 * flux})
    assert curve.meta["dropped"] == {"failed measurement": 21}


@pytest.mark.parametrize("change", [58417, 58882])
@pytest.mark.parametrize("peak", [-25, -8, 10])
def test_a_reference_is_kept_apart_only_where_the_curve_steps(change, peak):
    mjd = change - 50 + 1.5 * DAY
    since = mjd - change - peak
    supernova = 900 * np.where(
        since < 0, np.exp(-0.5 * (since / 12) ** 2), np.exp(-abs(since) / 40)
    )
    table = {"MJD": mjd, "duJy": 12.0, "F": "o"}
    event = rs.find_events(table | {"uJy": supernova + 12 * NOISE})[0]
    assert event["amplitude"].to_value(u.uJy) == pytest.approx(900, rel=0.15)
    assert set(only_curve(table | {"uJy": 12 * NOISE})["band"]) == {"o"}
    stepped = only_curve(table | {"uJy": 12 * NOISE + 20 * (mjd > change)})
    assert set(stepped["band"]) == {"o", "o.2"}


def test_tglc_keeps_its_long_events():
    flux = FLUX + 200 * DURING
    table = {"time": DAY, "psf_flux": flux, "aperture_flux": flux + 1, "cal_psf_flux": FLUX / 400}
    assert only_curve(table)["flux"].tolist() == flux.tolist()
    assert only_curve(table | {"psf_flux": np.nan})["flux"].tolist() == (flux + 1).tolist()
    curve = lk.LightCurve(table | {"flux": FLUX / 400}, meta={"FLUX_ORIGIN": "cal_psf_flux"})
    assert curve.find_events()["direction"].tolist() == ["brightening"]
    curve["flux"] = curve["flux"] - 0.1 * DURING  # what its user has made of it is kept
    assert curve.find_events()["direction"].tolist() == ["dimming"]


@pytest.mark.parametrize("ids", [["4.21507E+17"] * 2, ["4,2E+11", "77"], [4.21507e14, 4.21508e14]])
def test_rounded_ids_are_refused(ids):
    table = {"source_id": np.repeat(ids, N // 2), "mjd": MJD, "mag": MAG}
    for call in (rs.scan_survey, rs.find_events):
        with pytest.raises(rs.RankScanError, match=r"'source_id'.*lost digits"):
            call(table)
    assert len(only_curve(table, id_column=False)) == N


@pytest.mark.parametrize("ids", [["1e+05", "99999"], ["1.23456789012E+11", "J0437+47"], [1e5, 2e5]])
def test_ids_with_all_their_digits_are_read(ids):
    table = {"source_id": np.repeat(ids, N // 2), "mjd": MJD, "mag": MAG}
    assert rs.scan_survey(table).meta["n_objects"] == 2
