"""A name proposes a reading, and the values decide; and what the producers' documents say."""

import json

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import Table, join

import astro_rankscan as rs

from ...helpers import noisy

T, Y = noisy(240, centre=120, height=9)


def curve(source, **options):
    (only,) = rs.read_lightcurves(source, **options)
    return only


def written(path, *columns, head=""):
    path.write_text(head + "\n".join(" ".join(map(str, row)) for row in zip(*columns, strict=True)))
    return path


def test_relative_flux_with_an_instrument_is_no_observers_report(tmp_path):
    path = written(
        tmp_path / "a", 2459000.5 + T, (1 - Y / 1e3).round(6), [0.001] * 240, ["K2"] * 240
    )
    with pytest.warns(rs.RankScanWarning, match="as flux"):
        assert rs.scan_survey(path)["direction"].tolist() == ["dimming"]


@pytest.mark.parametrize(
    ("values", "words"), [(1 + Y / 1e3, "near 1"), (9 * Y, "both sides of zero")]
)
def test_magnitudes_that_are_none(values, words):
    with pytest.warns(rs.RankScanWarning, match=words):
        rs.find_events({"mjd": T, "mag": values})
    assert len(rs.find_events({"mjd": T, "mag": values}, magnitudes=True)) == 1


def test_a_time_must_parse_and_have_one_origin():
    assert curve({"date": ["3 May"] * 240, "jdmid": T + 2459000, "flux": Y})["time"][0] == 2459000
    with pytest.warns(rs.RankScanWarning, match="with shortened Julian dates"):
        curve({"hjd": 9000 + T + 2450000 * (T > 99), "flux": Y})


def test_a_value_must_vary():
    table = {"oid": np.repeat([1, 2], 240), "mjd": np.tile(T, 2), "flux": np.repeat([5.0, 6], 240)}
    with pytest.warns(rs.RankScanWarning, match="constant within each object"):
        rs.scan_survey(table)
    assert len(rs.scan_survey(table | {"psfflux": np.tile(Y, 2)})) == 2


def test_observatories_are_not_stars():
    table = {"source": np.resize(["ZTF", "ATLAS-o", "LCO"], 240), "mjd": T, "flux": Y}
    assert rs.scan_survey(table).meta["n_objects"] == 1
    table["source"] = np.resize(["ZTF18abc", "ATLAS19x"], 240)
    assert rs.scan_survey(table).meta["n_objects"] == 2


def test_only_atlas_has_its_changes_of_reference():
    table = {"mjd": 58300 + T, "uJy": Y + 20 * (T > 117), "duJy": np.ones(240)}
    assert "band" not in curve(table).colnames
    assert set(curve(table | {"F": ["o"] * 240})["band"]) == {"o", "o.2"}


def test_rubin_joined_to_its_visits_and_withdrawn_rows():
    both = {"visit": np.arange(240), "band": np.resize(["g", "z"], 240)}
    own = {"coord_ra": [10.0] * 240, "coord_dec": [-5.0] * 240, "objectId": [3] * 240}
    own |= {"psfFlux": 50 + Y, "timeWithdrawnMjdTai": np.where(T < 7, 61000.0, np.nan)}
    visits = {"ra": 11 + T / 1e3, "dec": -4 + T / 1e3, "expMidptMJD": 60000 + T}
    read = curve(join(Table(both | own), Table(both | visits), keys="visit"))
    assert (read.meta["ra"], set(read["band"]), len(read)) == (10, {"g", "z"}, 233)


@pytest.mark.parametrize(("unit", "whole"), [("ppm", 1e6), ("%", 100)])
@pytest.mark.parametrize("about_zero", [True, False])
def test_parts_of_the_whole_flux(unit, whole, about_zero):
    table = Table({"time": T, "flux": whole * (Y / 1e3 + (not about_zero))}, units={"flux": unit})
    assert rs.find_events(table)["relative_amplitude"][0] == pytest.approx(0.009, rel=0.15)


def test_zeros_fill_gaps_but_are_also_counts():
    assert rs.find_events(T, Y * (T > 59)).meta["dropped"] == {"gap filled with zeros": 60}
    for values in (np.round(Y / 3), np.maximum(Y, 0) * (T > 59)):
        assert rs.find_events(T, values).meta["dropped"] == {}


@pytest.mark.parametrize(
    ("head", "columns"),
    [
        ("read serr 2\n", (T, Y, 1 + 0 * T)),
        ("! WT\nREAD TERR 1\nREAD SERR 2\nNO NO NO NO NO\n", (T, T / 999, -T / 999, Y, 1 + 0 * T)),
    ],
)
def test_qdp(head, columns, tmp_path):
    read = curve(written(tmp_path / "a.qdp", *columns, head=head))
    assert (read["flux"].tolist(), set(read["flux_err"])) == (Y.tolist(), {1})


def test_json_with_columns_for_each_band(tmp_path):
    bands = {band: {"mjd": T[k:].tolist(), "flux": Y[k:].tolist()} for k, band in enumerate("gr")}
    (tmp_path / "a.json").write_text(json.dumps({"name": "x", "photometry": bands}))
    assert np.unique(curve(tmp_path / "a.json")["band"], return_counts=True)[1].tolist() == [
        240,
        239,
    ]


def test_a_blank_keyword_names_nothing(tmp_path):
    table = fits.table_to_hdu(Table({"mjd": T, "flux": Y}))
    table.header.add_blank("continued")
    table.writeto(tmp_path / "star.fits")
    assert curve(tmp_path / "star.fits").meta["object_id"] == "star"


def test_sparse_columns():
    frame = pd.DataFrame({"time": T, "flux": pd.arrays.SparseArray(np.where(T < 9, np.nan, Y))})
    assert len(rs.find_events(frame)) == len(rs.find_events(frame["time"], frame["flux"])) == 1


def test_polars(tmp_path):
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame(
        {"name": ["a"] * 240, "time": T, "flux": [None, *Y[1:]], "band": ["g"] * 240}
    )
    assert len(rs.find_events(frame["time"], frame["flux"], band=frame["band"])) == 1
    for own in (frame, frame.with_columns(pl.col("name", "band").cast(pl.Categorical))):
        own.write_parquet(tmp_path / "a.parquet")
        own.write_ipc(tmp_path / "a.arrow")
        for source in (own, tmp_path / "a.parquet", tmp_path / "a.arrow"):
            assert rs.scan_survey(source)["object_id"].tolist() == ["a"]


def test_a_blank_column_of_bands_or_errors_gives_way_to_a_filled_one():
    blanks = {"band": np.full(len(T), ""), "flux_err": np.full(len(T), np.nan)}
    filled = {"filter": np.resize(["g", "r"], len(T)), "err": np.ones(len(T))}
    (curve,) = rs.read_lightcurves({"mjd": T, "flux": Y, **blanks, **filled})
    assert set(curve["band"]) == {"g", "r"} and set(curve["flux_err"]) == {1}
