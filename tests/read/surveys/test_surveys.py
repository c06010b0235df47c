"""Each survey is read as its documentation says, from a file or from memory alike."""

import json

import astropy.units as u
import lightkurve as lk
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.table import Table

import astro_rankscan as rs

from ...helpers import assert_same_events
from ..forms import (
    DAY,
    DURING,
    FIRST_TEN,
    FORMS,
    JD,
    MJD,
    NOISE,
    N,
    as_form,
    directions,
    only_curve,
)

FLUX, MAG = 500 + NOISE + 7 * DURING, 15 + 0.02 * (NOISE - 7 * DURING)


def bad(value, good=0):
    return np.where(FIRST_TEN, value, good)


FORCED = {"jd": JD, "filter": "ZTF_r", "zpdiff": 26.0, "forcediffimflux": FLUX, "field": 400}
PATROL = {"asas_sn_id": 5, "jd": JD, "flux": 1 / MAG, "mag": MAG, "limit": 18.0, "fwhm": 1.5}
AAVSO = {"JD": JD, "Magnitude": MAG, "Observer Code": "ABC", "Star Name": bad("ss cyg", "SS CYG")}
GAIA = {"source_id": 3, "transit_id": np.arange(N), "band": "G", "time": DAY, "flux": FLUX}
# Each has one brightening, and ten rows that must be dropped.
SURVEYS = {
    "TESS": {"TIME": DAY, "SAP_FLUX": -FLUX, "PDCSAP_FLUX": FLUX, "QUALITY": bad(32, 512)},
    "Kepler": {"TIME": DAY, "PDCSAP_FLUX": FLUX, "SAP_QUALITY": bad(2**20, 2048)},
    "TGLC": {"time": DAY, "cal_psf_flux": FLUX, "TESS_flags": bad(32), "TGLC_flags": 0},
    "TGLC's own": {"time": DAY, "cal_psf_flux": FLUX, "TESS_flags": 0, "TGLC_flags": bad(1)},
    "TASOC": {"TIME": DAY, "FLUX_RAW": -FLUX, "FLUX_CORR": FLUX, "QUALITY": bad(2, 44)},
    "TASOC, raw": {"TIME": DAY, "FLUX_RAW": FLUX, "FLUX_CORR": np.nan, "QUALITY": bad(1)},
    "PATHOS": {"TIME": DAY, "AP1_FLUX_RAW": -FLUX, "PSF_FLUX_COR": FLUX, "DQUALITY": bad(8)},
    "EVEREST": {"TIME": DAY, "FLUX": -FLUX, "FRAW": 1, "FCOR": FLUX, "QUALITY": bad(2**23, 2**24)},
    "K2SFF": {"T": DAY, "FRAW": -FLUX, "FCOR": FLUX, "MOVING": bad(1)},
    "ZTF": {"oid": 1, "mjd": MJD, "mag": MAG, "catflags": bad(32768)},
    "ZTF forced": FORCED | {"infobitssci": bad(2**26, 1)},
    "ZTF forced, failed": FORCED | {"procstatus": bad("56,61", "57")},
    "ZTF forced, coded": FORCED | {"forcediffimflux": bad(-99999, FLUX)},
    "ALeRCE": {"oid": "Z", "mjd": MJD, "fid": 1, "magpsf": bad(100, MAG), "isdiffpos": 1},
    "Fink": {"i:objectId": "Z", "i:jd": JD, "i:magpsf": MAG, "d:tag": bad("badquality", "valid")},
    "Rubin": {"r:midpointMjdTai": MJD, "r:psfFlux": FLUX, "r:psfFlux_flag": FIRST_TEN},
    "ASAS-SN": PATROL | {"phot_filter": "g", "quality": bad("B", "G")},
    "ASAS-SN, coded": PATROL | {"mag": bad(99.99, MAG), "limit": bad(99.99, 18)},
    "ASAS-SN's database": {"hjd": JD, "camera": "bd", "mag": MAG, "mag err": bad(99.99, 0.02)}
    | {"flux (mJy)": 1 / MAG},
    "Gaia at VizieR": {"Source": 3, "TimeG": DAY, "FG": bad(np.nan, FLUX), "Gmag": -MAG},
    "Gaia": GAIA | {"rejected_by_photometry": bad("true", "false")},
    "Pan-STARRS": {"obsTime": MJD, "filterID": 2, "psfFlux": FLUX, "psfQfPerfect": bad(0.5, 1)},
    "CRTS": {"MasterID": 11, "Mag": MAG, "Magerr": 0.02, "MJD": MJD, "Blend": bad(1)},
    "NEOWISE": {"source_id": DAY, "mjd": MJD, "w1mpro": MAG, "qual_frame": bad(0, 10)},
    "AAVSO": AAVSO | {"Validation Flag": bad("T", "V")},
    "AAVSO, with no JD": AAVSO | {"JD": np.nan, "MJD": MJD, "Validation Flag": bad("D", "Z")},
    "AstroImageJ": {"BJD_TDB": JD, "rel_flux_C2": -FLUX, "rel_flux_T1": bad(np.nan, FLUX)},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", SURVEYS)
def test_values_and_flags(name, form, tmp_path):
    source = as_form(form, SURVEYS[name], tmp_path)
    assert len(only_curve(source)) == N - 10
    events = rs.scan_survey(source)
    assert (events["direction"].tolist(), events["n_points"].tolist()) == (["brightening"], [20])
    if form[0].isupper():
        assert_same_events(rs.find_events(source), events)


def test_a_row_scanner_applies_the_same_flags():
    row = {f"lc.{name}": cells for name, cells in SURVEYS["ZTF"].items()}
    assert rs.RowScanner("lc.mjd", "lc.mag")(row)["n_total"] == N - 10
    assert rs.RowScanner("lc.mjd", "lc.mag", keep_flagged=True)(row)["n_total"] == N
    row["lc.band"] = np.array(["g", None] * (N // 2))
    found = rs.RowScanner("lc.mjd", "lc.mag", band="lc.band")(row)
    assert (found["band"], found["n_total"]) == ("g", (N - 10) / 2)


def test_a_lightkurve_keeps_the_cuts_that_its_user_chose(tmp_path):
    curve = lk.TessLightCurve(time=DAY, flux=FLUX * u.electron / u.s, quality=bad(32))
    curve.meta["TELESCOP"], curve["pdcsap_flux"], curve["sap_flux"] = (
        "TESS",
        -curve.flux,
        curve.flux,
    )
    assert curve.find_events()["direction", "n_total"].as_array().tolist() == [("brightening", N)]
    assert curve.find_events(quality_column="quality")["n_total"][0] == N - 10
    assert len(curve.normalize().find_events(value_column="sap_flux")) == 1


def test_normalised_magnitudes_are_still_magnitudes():
    curve = lk.LightCurve(time=DAY, flux=MAG * u.mag, meta={"FLUX_ORIGIN": "irm1"})
    with pytest.warns(rs.RankScanWarning, match="'irm1'.*magnitudes"):
        assert curve.normalize().find_events()["direction"].tolist() == ["brightening"]


@pytest.mark.parametrize(
    ("names", "zero"),
    [(("forcediffimflux", "forcediffimfluxunc", "zpdiff"), 23.9), (("flux", "fluxerr", "zp"), 25)],
)
def test_each_row_has_its_zero_point(names, zero):
    own = 26 - DURING
    steady = (900 + NOISE) * 10 ** (0.4 * (own - zero))
    table = {"jd": JD} | dict(zip(names, (steady, steady / 900, own), strict=True))
    np.testing.assert_allclose(np.asarray(only_curve(table)["flux"]), 900 + NOISE)


def test_each_reference_image_has_its_baseline():
    table = pd.DataFrame(FORCED | {"field": 400 + DURING, "ccdid": 3, "qid": 1})
    assert directions(table) == []
    assert np.unique(only_curve(table)["band"], return_counts=True)[1].tolist() == [N - 20, 20]
    assert directions(table, band_column="filter") == ["brightening"]


def test_a_known_survey_still_has_its_stars_and_filters_apart():
    table = pd.DataFrame(PATROL | {"phot_filter": np.where(DURING, "V", "g")})
    assert directions(table) == []
    both = pd.concat([pd.DataFrame(FORCED | {"name": name}) for name in "ab"])
    assert sorted(rs.scan_survey(both)["object_id"]) == ["a", "b"]


@pytest.mark.parametrize(("plus", "minus"), [("t", "f"), (1, -1), ("1", "0")])
def test_a_negative_difference_is_missing_flux(plus, minus):
    table = {"oid": np.repeat(["up", "down"], N), "mjd": np.tile(MJD, 2), "magpsf": np.tile(MAG, 2)}
    table["isdiffpos"] = np.repeat([plus, minus], N)
    up, down = rs.read_lightcurves(table)
    assert up["mag"].tolist() == MAG.tolist()
    np.testing.assert_allclose(down["flux"], -(MAG * u.ABmag).to(u.uJy), rtol=1e-6)
    with pytest.warns(rs.RankScanWarning, match="differ in their units"):
        found = dict(rs.scan_survey(table)["object_id", "direction"].iterrows())
    assert found == {"up": "brightening", "down": "dimming"}


def test_lasair_marks_its_limits_in_words():
    table = {"MJD": MJD, "unforced_mag": MAG, "unforced_mag_status": bad("limit", "positive")}
    assert only_curve(table, limits=True)["limit"].tolist() == FIRST_TEN.tolist()


@pytest.mark.parametrize("form", ["parquet", "DataFrame", "json"])
def test_alerts_hold_their_newest_detection_and_repeat_their_history(form, tmp_path):
    def seen(day, mag):
        return {"jd": day, "fid": 1, "magpsf": mag, "diffmaglim": 20.0, "isdiffpos": mag and "t"}

    history = [seen(1.0, None), seen(2.0, 18.5)]
    alerts = [
        {"objectId": "A", "candidate": history[1], "prv_candidates": history[:1]},
        {"objectId": "B", "candidate": seen(5.0, 19.0), "prv_candidates": None},
        {"objectId": "A", "candidate": seen(3.0, 18.0), "prv_candidates": history},
    ]
    source = tmp_path / "alerts"
    pq.write_table(pa.Table.from_pylist(alerts), source)
    if form == "json":
        source.write_text(json.dumps(alerts))
    a, b = rs.read_lightcurves(
        pd.read_parquet(source) if form == "DataFrame" else source, limits=True
    )
    assert list(a["time", "mag", "limit"].iterrows()) == [
        (1, 20, True),
        (2, 18.5, False),
        (3, 18, False),
    ]
    assert (a.meta["dropped"], b["mag"].tolist()) == ({"listed twice": 2}, [19])


def test_rubin_alerts_with_no_object_stay_apart():
    def seen(day, star):
        return {"diaObjectId": star, "midpointMjdTai": day, "band": "r", "psfFlux": -day}

    rows = [(7, seen(2.0, 2**60), [seen(1.0, 2**60)]), (8, seen(1.0, 0), []), (9, seen(1.0, 0), [])]
    table = pa.table(
        [*zip(*rows, strict=True)], names=["diaSourceId", "diaSource", "prvDiaSources"]
    )
    curves = {
        c.meta["object_id"]: c["flux"].to_value(u.nJy).tolist() for c in rs.read_lightcurves(table)
    }
    assert curves == {2**60: [-1, -2], 8: [-1], 9: [-1]}


@pytest.mark.parametrize("arrays", [False, True])
def test_gaia_by_transit(arrays, tmp_path):
    columns = {"g_transit_time": DAY, "g_transit_flux": FLUX, "bp_obs_time": DAY + 0.001}
    columns |= {"bp_flux": FLUX, "photometry_flag_bp_reject": FIRST_TEN}
    table = Table({name: [cells] for name, cells in columns.items()} if arrays else columns)
    table["source_id"] = 42
    table.write(tmp_path / "a.ecsv")
    curve = only_curve(tmp_path / "a.ecsv")
    assert (len(curve), curve["time"].scale, curve["time"][0].jd) == (2 * N - 10, "tcb", 2455197.5)
    blue = only_curve(tmp_path / "a.ecsv", value_column="bp_flux")
    assert (len(blue), blue["time"][0].jd) == (N - 10, pytest.approx(2455207.501, abs=1e-6))


def test_wise_bands_have_their_own_flags_and_limits():
    table = {"mjd": MJD, "w1mpro": MAG, "w1sigmpro": bad(np.nan, 0.1), "w2mpro": MAG}
    curve = only_curve(
        table | {"w2sigmpro": 0.1 + 0 * DAY, "cc_flags": bad("0d00", "0000")}, limits=True
    )
    assert (np.sum(curve["band"] == "W2"), curve["band"][curve["limit"]].tolist()) == (
        N - 10,
        ["W1"] * 10,
    )


def test_aavso_simple_format(tmp_path):
    rows = [
        "2450000.5\t3.1",
        "2450001.5\t<3.2\t\tAB",
        "2450002.5\t3.3\t0.01\tAB\tD",
        "2450003.5\t3.4\t\tAB",
    ]
    (tmp_path / "a.tsv").write_text("\n".join([*rows, "2450004.5\t3.5", ""]))
    assert only_curve(tmp_path / "a.tsv")["mag"].tolist() == [3.1, 3.4, 3.5]


def test_aavso_extended_format_with_no_names(tmp_path):
    rows = (
        f"SS CYG,{t},{m},0.02,{'BV'[k % 2]}" + ",na" * 10
        for k, (t, m) in enumerate(zip(JD, MAG, strict=True))
    )
    (tmp_path / "a.txt").write_text("\n".join(["#TYPE=EXTENDED", "#DELIM=,", *rows]))
    curve = only_curve(tmp_path / "a.txt")
    assert (curve.meta["object_id"], set(curve["band"])) == ("SS CYG", {"B", "V"})


def test_a_brokers_reply_as_a_dict():
    seen = [{"mjd": t, "magpsf": m, "sigmapsf": 0.1} for t, m in zip(MJD, MAG, strict=True)]
    unseen = [{"mjd": t + 0.5, "diffmaglim": 20.0} for t in MJD[:10]]
    curve = only_curve({"oid": "Z", "detections": seen, "non_detections": unseen}, limits=True)
    assert (curve.meta["object_id"], len(curve), curve["limit"].sum()) == ("Z", N + 10, 10)


def test_a_lightkurve_as_csv_keeps_its_rows(tmp_path):
    curve = lk.LightCurve(time=JD, flux=FLUX, centroid_col=0 * FLUX, quality=bad(128))
    curve["quality"].format = "b"
    curve.to_csv(tmp_path / "a.csv")
    assert len(only_curve(tmp_path / "a.csv")) == N


def test_astroimagej_errors_and_superwasp_times():
    table = {
        "J.D.-2400000": DAY,
        "rel_flux_T1": FLUX,
        "rel_flux_err_C2": DAY,
        "rel_flux_err_T1": 1 + DAY,
    }
    assert only_curve(table)["flux_err"][0] == 1
    assert only_curve({"TMID": 86400 * DAY, "TAMFLUX2": FLUX})["time"][2].jd == 2453007.5


def test_real_files_whose_reading_is_more_than_a_count(real_data):
    folder = real_data / "formats"
    assert abs(rs.scan_survey(folder / "rtmodel_ogle.dat")["t_peak"][0] - 8690) < 30
    assert only_curve(folder / "ogip_lcurve_new.fits")["time"][0].mjd == pytest.approx(
        56122.93, abs=0.01
    )
    # Its flagged ramps make no event. What is left are transits of TOI-519 b.
    turns = (rs.scan_survey(folder / "tglc_s7.fits")["t_peak"].jd - 2458493.14) / 1.26523
    assert np.all(abs(turns - np.round(turns)) < 0.03)
    for name, points in (
        ("fink_alerts.parquet", 66),
        ("fink_rubin.parquet", 64),
        ("lasair.json", 35),
    ):
        assert sum(map(len, rs.read_lightcurves(folder / name))) == points
