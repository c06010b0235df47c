"""A valid file is never called damaged, and a refusal names the true cause."""

import bz2
import lzma
import os
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from astropy.io import fits
from astropy.table import Table
from pyarrow.dataset import write_dataset

import astro_rankscan as rs
from astro_rankscan.read.files import opening as files

from ...read.forms import DAY, DURING, NOISE, N, as_form, only_curve

STAR = {"time": DAY, "flux": NOISE + 7 * DURING}
TWO = {"object_id": np.repeat([11, 22], N)} | {name: np.tile(c, 2) for name, c in STAR.items()}


def zipped(data, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("inner", data)
    return path.read_bytes()


@pytest.mark.parametrize("form", ["csv", "fits"])
@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, zipped])
def test_other_compressions(pack, form, tmp_path):
    data, path = as_form(form, STAR, tmp_path).read_bytes(), tmp_path / "packed"
    path.write_bytes(pack(data, path) if pack is zipped else pack(data))
    assert only_curve(path)["flux"].tolist() == STAR["flux"].tolist()


def test_arrow_files(tmp_path):
    pyarrow.feather.write_feather(pa.table(STAR), tmp_path / "a.feather")
    assert len(only_curve(tmp_path)) == N


def test_odd_but_readable_fits(tmp_path):
    path, table = (
        tmp_path / "a.fits",
        fits.table_to_hdu(Table(STAR | {"name": np.full(N, b"ab", "S6")})),
    )
    table.header["OBSERVER"] = "A Name"
    fits.HDUList([fits.PrimaryHDU(), table, fits.CompImageHDU(np.ones((200, 200), "i4"))]).writeto(
        path
    )
    data = path.read_bytes().replace(b"'A Name  '", b"A Name    ")
    path.write_bytes(data.replace(b"ab\0\0\0\0", b"ab\0old", 99) + b"trailing words")
    curve = only_curve(path)
    assert (len(curve), curve.meta["object_id"]) == (N, "ab")


def test_nulls_in_an_ascii_table(tmp_path):
    flux = fits.Column(
        "FLUX", "I4", null="  -1", array=np.where(DURING, -1, 500 + 9 * NOISE).astype(int)
    )
    fits.TableHDU.from_columns([fits.Column("TIME", "F8.1", array=DAY), flux]).writeto(
        tmp_path / "a.fits"
    )
    assert len(only_curve(tmp_path / "a.fits")) == N - 20


@pytest.mark.parametrize(
    ("columns", "header", "cause"),
    [
        ({"FLUX": np.ones((N, 3, 3)), "RAW_CNTS": np.ones((N, 3, 3))}, {}, "pixel.*to_lightcurve"),
        ({"PI": DAY}, {"HDUCLAS1": "EVENTS"}, "photons.*Bin their times"),
        ({"RATE": np.ones((N, 3)), "FRACTIME": DAY}, {}, "'RATE' holds several values.*'FRACTIME'"),
    ],
)
def test_other_products_are_told_what_they_are(columns, header, cause, tmp_path):
    Table({"TIME": DAY} | columns, meta=header).write(tmp_path / "a.fits")
    with pytest.raises(rs.RankScanError, match=cause):
        only_curve(tmp_path / "a.fits")


def test_whatever_one_file_raises_the_rest_are_scanned(tmp_path, monkeypatch):
    as_form("fits", STAR, tmp_path), as_form("csv", STAR, tmp_path)
    monkeypatch.setattr(files, "read_text", lambda *_: 1 / 0)
    with pytest.warns(rs.RankScanWarning, match=r"star\.csv.*ZeroDivisionError") as caught:
        assert len(rs.scan_survey(tmp_path)) == 1
    assert "corrupt" not in str(caught[0].message)


@pytest.mark.parametrize("form", ["parquet", "csv"])
@pytest.mark.parametrize("keys", [["object_id"], ["year"], ["field", "year"]])
def test_hive_partitions_are_one_table(keys, form, tmp_path):
    extra = {"year": np.tile(DAY // 150, 2).astype(int), "field": TWO["object_id"] % 2}
    table = pa.table(TWO | extra)
    write_dataset(table, tmp_path, format=form, partitioning=keys, partitioning_flavor="hive")
    events = rs.scan_survey(tmp_path)
    assert sorted(events["object_id", "n_total"].iterrows()) == [(11, N), (22, N)]


@pytest.mark.parametrize("collection", [True, False])
def test_the_margins_of_a_hats_catalogue_are_left_out(collection, tmp_path):
    if collection:
        (tmp_path / "collection.properties").write_text("hats_primary_table_url=stars\n")
    for name, kind in (("stars", "object"), ("stars_5arcs", "margin")):
        folder = tmp_path / name / "dataset/Norder=1/Dir=0"
        folder.mkdir(parents=True)
        (tmp_path / name / "properties").write_text(f"#HATS\ndataproduct_type={kind}\n")
        pq.write_table(pa.table(TWO), folder / "Npix=3.parq")
    assert sorted(rs.scan_survey(tmp_path)["object_id"]) == [11, 22]


def test_an_id_that_the_terminal_cannot_show(tmp_path):
    path = as_form("csv", STAR | {"name": "\u03b2 Lyr"}, tmp_path)
    command = [sys.executable, "-m", "astro_rankscan", "scan", path]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert (done.returncode, b"\\u03b2 Lyr" in done.stdout) == (0, True)


def test_a_partition_may_be_empty_but_not_lack_a_column(tmp_path):
    table = pa.table(STAR)
    for year, part in enumerate([table[:100], table[:0], table[100:]]):
        (tmp_path / f"year={year}").mkdir()
        pq.write_table(part, tmp_path / f"year={year}/a.parquet")
    assert len(only_curve(tmp_path)) == N
    pq.write_table(table.select(["time"]), tmp_path / "year=1/a.parquet")
    with pytest.raises(rs.RankScanError, match=r"year=1.*lacks the column 'flux'"):
        only_curve(tmp_path)


def test_a_wide_parquet_file_is_not_opened_for_each_column(tmp_path, monkeypatch):
    pq.write_table(pa.table(STAR | {f"x{i}": DAY + 0.5 for i in range(200)}), tmp_path / "a.pq")
    opened, original = [], pq.ParquetFile
    monkeypatch.setattr(pq, "ParquetFile", lambda path: opened.append(path) or original(path))
    assert (len(only_curve(tmp_path / "a.pq")), len(opened)) == (N, 2)
