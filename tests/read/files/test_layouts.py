"""Files as particular archives and programs write them."""

import json
import warnings

import astropy.units as u
import lightkurve as lk
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time

import astro_rankscan as rs

from ...read.forms import DAY, DURING, FIRST_TEN, JD, MJD, NOISE, N, directions, only_curve

pytestmark = pytest.mark.filterwarnings("error::astro_rankscan.RankScanWarning")

FLUX, MAG = np.round(500 + NOISE + 7 * DURING, 3), np.round(15 + (NOISE - 7 * DURING) / 50, 3)


def written(path, lines):
    path.write_text("\n".join(lines) + "\n")
    return path


def test_atlas_steps_where_its_references_changed():
    mjd = 57900 + 5 * DAY
    table = {"MJD": mjd, "uJy": 10 * NOISE + 60 * (abs(mjd - 58649.5) < 232), "duJy": 10, "F": "o"}
    assert directions(table) == []
    assert directions(table, band_column="F") != []
    assert directions(table | {"uJy": table["uJy"] + 90 * (abs(mjd - 58600) < 40)}) == [
        "brightening"
    ]


def test_forced_history_of_a_ztf_alert():
    zero, field = 26 + DAY % 7 / 7, np.where(DURING, 1600, 600)
    flux = (100 + NOISE + 30 * DURING) * 10 ** (0.4 * (zero - 23.9))
    names = ("jd", "fid", "field", "magzpsci", "forcediffimflux")
    rows = zip(JD, [1] * N, field.tolist(), zero, flux, strict=True)
    seen = [{"jd": jd, "fid": 1, "magpsf": 19.0} for jd in JD[-6:]]
    history = [dict(zip(names, row, strict=True)) for row in rows]
    alert = {"objectId": "ZTF1", "candidate": seen[-1], "prv_candidates": seen[:-1]}
    table = pa.Table.from_pylist([alert | {"fp_hists": history}])
    with pytest.warns(rs.RankScanWarning, match="set value_column to 'fp_hists.forcediffimflux'"):
        assert len(only_curve(table)) == 6
    curve = only_curve(table, value_column="fp_hists.forcediffimflux")
    np.testing.assert_allclose(curve["flux"][~DURING], (100 + NOISE[~DURING]) * u.uJy)
    assert directions(table, value_column="fp_hists.forcediffimflux") == []


def test_zero_points_of_physical_fluxes():
    table = {"time": MJD, "flux": 1e-16 * FLUX, "fluxerr": 1e-16, "zp": -21.0}
    assert len(only_curve(table)) == N


def test_gaia_in_bulk(tmp_path):
    def cell(values):
        return '"' + json.dumps(values, separators=(",", ":")).replace('"', '""') + '"'

    columns = {"g_transit_time": DAY, "g_transit_flux": FLUX, "bp_obs_time": DAY, "bp_flux": FLUX}
    columns["photometry_flag_bp_reject"] = FIRST_TEN.astype(str)
    types = ["float64"] * 4 + ["bool"]
    lines = ["# %ECSV 1.0", "# ---", "# delimiter: ','", "# datatype:"]
    lines += [
        f"# - {{name: {name}, datatype: string, subtype: '{kind}[null]'}}"
        for name, kind in zip(columns, types, strict=True)
    ]
    lines += [",".join(columns), ",".join(cell(own.tolist()) for own in columns.values())]
    assert len(only_curve(written(tmp_path / "a.csv", lines))) == 2 * N - 10


def test_voparquet(tmp_path):
    votable = """<VOTABLE xmlns="http://www.ivoa.net/xml/VOTable/v1.3"><RESOURCE>
        <TIMESYS ID="t" timeorigin="2455197.5" timescale="TCB" refposition="BARYCENTER"/><TABLE>
        <FIELD name="time" datatype="double" unit="h"/><FIELD name="y" unit="mag"/>
        </TABLE></RESOURCE></VOTABLE>"""
    described = {"IVOA.VOTable-Parquet.content": votable}
    pq.write_table(
        pa.table({"time": 24 * DAY, "y": MAG}, metadata=described), tmp_path / "a.parquet"
    )
    curve = only_curve(tmp_path / "a.parquet")
    assert (curve["time"][2].tcb.jd, curve["mag"].unit) == (2455199.5, u.mag)


def rate_file(path, columns):
    primary, rates = fits.PrimaryHDU(), fits.table_to_hdu(Table(columns))
    primary.header["OBJECT"] = "Sco X-1"
    rates.header.update(EXTNAME="RATE", HDUCLAS1="LIGHTCURVE", MJDREF=50814.0, TIMEUNIT="s")
    good = fits.BinTableHDU(Table({"START": [0.0], "STOP": [1e9]}), name="STDGTI")
    fits.HDUList([primary, rates, good]).writeto(path)
    return path


def test_chandra(tmp_path):
    time, live = 4e8 + 100 * DAY, np.where(FIRST_TEN, 0, np.where(DAY // 20 == 3, 40, 100))
    columns = {"TIME_MIN": time - 50, "TIME": time, "TIME_MAX": time + 50, "COUNTS": FLUX * live}
    path = rate_file(tmp_path / "a.fits", columns | {"EXPOSURE": live, "COUNT_RATE": FLUX})
    curve = only_curve(path)
    assert curve["flux"].tolist() == FLUX[10:].tolist()
    assert curve["time"][0].mjd == pytest.approx(50814 + time[10] / 86400, abs=1e-6)
    assert directions(path) == ["brightening"]


def test_xmm(tmp_path):
    columns = {"TIME": 4e8 + 100 * DAY, "RATE1": FLUX / 5, "RATE1_ERR": 9 + 0 * DAY, "RATE": FLUX}
    columns |= {"ERROR": 1 + 0 * DAY, "FRACEXP": 1.0 * ~FIRST_TEN, "BACKV": 1 + NOISE}
    rate_file(tmp_path / "P01SRCTSR8001.FTZ", columns)
    curve = only_curve(tmp_path)
    assert (len(curve), curve["flux_err"][0], curve.meta["object_id"]) == (N - 10, 1, "Sco X-1")


def test_channels_within_one_row(tmp_path):
    Table({"TIME": DAY[None], "FLUX": np.c_[FLUX, FLUX][None]}).write(tmp_path / "a.fits")
    with pytest.raises(rs.RankScanError, match="'FLUX' holds several values for each time"):
        only_curve(tmp_path / "a.fits")


RECORDS = [{"mjd": t, "mag": m} for t, m in zip(MJD.tolist(), MAG.tolist(), strict=True)]
CATALOGUED = [
    {"time": str(row["mjd"]), "magnitude": str(row["mag"]), "band": "V", "u_time": "MJD"}
    for row in RECORDS
]
X_RAYS = [{"time": ["59000.0", "59000.2"], "flux": "1e-13", "u_time": "MJD"}] * 400
NESTED = {
    "Open Astronomy Catalogs": {
        "SN1": {"ra": [{"value": "1:2:3"}], "photometry": X_RAYS + CATALOGUED, "name": "SN1"}
    },
    "manyTDE": {
        "name": "SN1",
        "peak_mjd": 59000.0,
        "host": {"observations": {"mags": [20.0, 21.0]}},
        "lightcurve": {"header": ["mjd", "mag"], "data": [list(row.values()) for row in RECORDS]},
    },
    "a reply": {"status": "ok", "data": {"name": "SN1", "photometry": RECORDS, "tags": ["a"]}},
    "columns": {"SN1": {"lc": {"mjd": MJD.tolist(), "mag": MAG.tolist()}}},
    "by filter": {"name": "SN1", "photometry": {"g": RECORDS[::2], "r": RECORDS[1::2]}},
}


@pytest.mark.parametrize("name", NESTED)
def test_nested_json(name, tmp_path):
    curve = only_curve(written(tmp_path / "a.json", [json.dumps(NESTED[name])]))
    assert (curve.meta["object_id"], curve["mag"].tolist()) == ("SN1", MAG.tolist())


def test_asas3_data_sets_differ_in_their_order_and_zero_point(tmp_path):
    lines = ["# The All Sky Automated Survey Data"]
    for order, rows, shift in (("10", DAY % 2 == 0, 0), ("01", DAY % 2 == 1, 0.5)):
        names = [f"{kind}_{aperture}" for kind in ("MAG", "MER") for aperture in order]
        lines += [
            "#dataset= 1 ; 1 F1",
            "#desig= 1234-5678",
            f"#  HJD  {' '.join(names)} GRADE FRAME",
        ]
        for i in np.flatnonzero(rows):
            mags = {"0": "9.000", "1": "29.999" if i == 20 else f"{MAG[i] + shift:.3f}"}
            cells = " ".join(mags[aperture] for aperture in order)
            lines.append(f" {2000 + i}.5 {cells} 0.03 0.03 {'D' if i < 10 else 'A'} {i}")
    curve = only_curve(path := written(tmp_path / "a.txt", lines))
    assert curve.meta["dropped"] == {"missing-value code": 1, "quality flag": 10}
    assert (curve.meta["object_id"], curve["mag"].min() > 14) == ("1234-5678", True)
    assert directions(path) == ["brightening"]


@pytest.mark.parametrize(
    "blank", [FIRST_TEN, DAY % 3 > 0, DAY == N - 2], ids=["few", "most", "late"]
)
@pytest.mark.parametrize("rule", [[], ["------- --------- ------ ----- ------"]])
def test_fixed_width(rule, blank, tmp_path):
    name = "SN 1987" if rule else "SN1987A"
    lines = ["name          mjd   airm   mag  e_mag", *rule]
    for t, mag, none in zip(MJD, MAG, blank, strict=True):
        lines.append(f"{name} {t:9.3f} {'' if none else 1.5:>6} {mag:5.2f}  0.020")
    curve = only_curve(written(tmp_path / "a.txt", lines))
    np.testing.assert_allclose(curve["mag"], MAG, atol=0.006)
    assert (curve.meta["object_id"], set(curve["mag_err"])) == (name, {0.02})


def test_depths_with_decimal_commas(tmp_path):
    rows = (
        f"{t};{mag if seen else ''};19.5" for t, mag, seen in zip(MJD, MAG, DURING, strict=True)
    )
    path = written(tmp_path / "a.csv", ["mjd;mag;maglim", *(r.replace(".", ",") for r in rows)])
    assert only_curve(path, limits=True)["limit"].sum() == N - 20


def test_a_bell_in_a_title(tmp_path):
    lines = ["title\a", "mjd mag", *(f"{t} {mag}" for t, mag in zip(MJD, MAG, strict=True))]
    assert len(only_curve(written(tmp_path / "a.txt", lines))) == N


@pytest.mark.parametrize("form", ["btjd", "bkjd"])
def test_lightkurves_own_fits(form, tmp_path):
    time = Time(1400 + DAY / 48, format=form, scale="tdb")
    lk.LightCurve(time=time, flux=FLUX, flux_err=np.ones(N)).to_fits(tmp_path / "a.fits")
    assert np.all(abs(only_curve(tmp_path / "a.fits")["time"] - time) < 1e-3 * u.s)
    assert rs.scan_survey(tmp_path / "a.fits").meta["time_format"] == form


@pytest.mark.parametrize(
    ("name", "points", "limits"),
    [
        ("elasticc_fink.parquet", 4473, 0),
        ("skyportal_14gqr.csv", 366, 109),
        ("piscola_2008gp.dat", 144, 0),
        ("eros2.time", 1046, 0),
        ("nmma_ZTF21abdpqpq.dat", 40, 35),
    ],
)
def test_real_files(name, points, limits, real_data):
    with warnings.catch_warnings(action="ignore"):
        curves = list(rs.read_lightcurves(real_data / "layouts" / name, limits=True))
    assert (sum(map(len, curves)), sum(c["limit"].sum() for c in curves)) == (points, limits)
