import csv
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import astropy.units as u
import lightkurve as lk
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import MaskedColumn, QTable
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

from astro_rankscan import RankScanError, find_events
from astro_rankscan.events.storing import event_files as output
from astro_rankscan.events.storing import fields
from astro_rankscan.events.storing.event_files import read_events, write_events

DATA = Path(__file__).parents[2] / "data"
TEXTS = ["=1+1", "+1", "-1", "@a", "\tx", "'q", " a ", "#b", 'a,"b"', "x\ny\r", "5%41", "<&>", ""]


@pytest.fixture(params=["ecsv", "fits", "parquet", "vot", "csv"])
def path(request, tmp_path):
    if request.param == "parquet":
        pytest.importorskip("pyarrow")
    return tmp_path / f"events.{request.param}"


def sample():
    """The table in tests/data/events_v1.*. Those files are never written again."""
    start = Time([2458325.0, 2458400.0], [0.1234567890123456, -1e-17], format="jd", scale="tdb")
    start.format = "btjd"
    columns = {
        "object_id": ["007", "=Å星"],
        "source": np.array([2**64 - 1, 3], np.uint64),
        "t_start": start,
        "t_stop": TimeDelta([1.0, 2.0], [1e-18, 0.25], format="jd"),
        "t_peak": np.array(["2020-01-02T03:04:05.123456789", "NaT"], "datetime64[ns]"),
        "n_bins": np.array([2**63 - 1, -4]),
        "amplitude": [0.1, 1 / 3] * (u.electron / u.s),
        "area": [5e-324, 2.0] * (u.Unit("ppm") * u.day),
        "flags": ["", "edge,gap"],
        "baseline_length": [np.inf, 3.0] * u.day,
        "amplitude_r": [np.nan, 1.0] * u.mag,
        "amplitude_R": [2.0, np.nan] * u.Unit("ppm"),
        "amplitude_N/A": [3.0, 4.0] * u.one,
        "amplitude_Vis.": [-np.inf, 1e300],
        "checked": MaskedColumn([True, False], mask=[False, True]),
    }
    meta = {"format_version": 1, "options": {"max_events": None}, "skipped": [["é", "few <&>"]]}
    return QTable(columns, meta=meta)


def assert_same(got, expected):
    assert got.colnames == expected.colnames
    assert got.meta == {**expected.meta, "format_version": 1}
    for name in expected.colnames:
        a, b = got[name], expected[name]
        assert type(a) is type(b), name
        assert a.shape == b.shape
        if isinstance(b, SkyCoord):
            assert np.all(a == b)
            continue
        mask = np.broadcast_to(getattr(b, "mask", False), b.shape)
        assert np.all(getattr(a, "mask", False) == mask)
        if isinstance(b, Time | TimeDelta):
            assert (a.format, a.scale, a.precision) == (b.format, b.scale, b.precision)
            a, b = np.transpose([a.jd1, a.jd2]), np.transpose([b.jd1, b.jd2])
        else:
            assert (a.dtype, a.unit, str(a.unit)) == (b.dtype, b.unit, str(b.unit))
        np.testing.assert_array_equal(np.asarray(a)[~mask], np.asarray(b)[~mask])


@pytest.mark.parametrize("rows", [0, 1, 2])
def test_round_trip(path, rows):
    table = sample()[:rows]
    write_events(table, path)
    assert_same(read_events(path), table)
    assert_same(table, sample()[:rows])


def test_saved_samples_stay_readable(path):
    table = read_events(DATA / f"events_v1{path.suffix}")
    assert_same(table, sample())
    assert table["t_start"][0].value == pytest.approx(1325.1234567890123, abs=1e-12)


def test_real_events(path):
    flux = np.random.default_rng(0).normal(1000, 1, 500)
    flux[200:220] += 6
    times = Time(1400 + np.arange(500) / 48, format="btjd")
    events = find_events(lk.LightCurve(time=times, flux=flux).normalize("ppm"))
    assert len(events)
    write_events(events, path)
    assert_same(read_events(path), events)


@pytest.mark.parametrize("rows", [0, 2])
def test_added_columns(path, rows):
    gap = Time([5e4, 6e4], format="mjd")
    gap[1] = np.ma.masked
    site = EarthLocation.from_geocentric(5e6, 3e6, 2e6, unit="m")
    table = QTable(
        {
            "iso": Time(["2020-01-01 00:00:00.123456"] * 2, precision=6, location=site),
            "iso_jd1": np.array([1, 2], np.int8),
            "gap": gap,
            "seconds": TimeDelta([1.5, 2], format="sec"),
            "lag": np.array([1, 2], "timedelta64[ms]"),
            "=odd, name é": np.array([0.1, 0.2], np.float32),
            "rankscan_meta": np.array([b"a", b"\xff"]),
            "vector": np.arange(6.0).reshape(2, 3) * u.m,
            "objects": np.array([None, "a"], object),
            "ab": [20, 21] * u.ABmag,
            "partial": Masked([1.0, 2.0] * u.Jy, [True, False]),
            "where": SkyCoord([1, 2], [3, 4], unit="deg"),
        }
    )[:rows]
    table["vector"].info.description = "three lengths"
    write_events(table, path)
    got = read_events(path)
    assert_same(got, table)
    assert got["vector"].info.description == "three lengths"
    assert got["iso"].location == site


def test_any_text(path):
    table = QTable({f"c{i}": [text, "a  b"] for i, text in enumerate([*TEXTS, "\udcff", "🌟"])})
    for name in ("c7", "c12"):  # a row that looks like a comment, and one that looks blank
        write_events(table[[name]], path, overwrite=True)
        assert_same(read_events(path), table[[name]])
    write_events(table, path, overwrite=True)
    assert_same(read_events(path), table)


@pytest.mark.parametrize("rows", [0, 2])
def test_large_meta_is_quick(path, rows):
    table = sample()[:rows]
    table.meta["skipped"] = {f"star {i}": "Too few points" for i in range(200_000)}
    start = time.process_time()
    write_events(table, path)
    got = read_events(path)
    assert time.process_time() - start < 5
    assert got.meta == table.meta


@pytest.mark.parametrize("rows", [0, 2])
def test_plain_astropy_opens_the_files(tmp_path, rows):
    for ending in ("ecsv", "fits", "vot"):
        write_events(sample()[:rows], tmp_path / f"e.{ending}")
    script = f"""
import sys, warnings
import astropy.units as u
from astropy.table import QTable
with warnings.catch_warnings():
    warnings.simplefilter("error")
    tables = [QTable.read(name) for name in ("e.ecsv", "e.fits", "e.vot")]
for table in tables:
    assert len(table) == {rows} and table["baseline_length"].unit == u.day
    assert not {rows} or abs(table["t_start"][0] - 1325.123456789) < 1e-9
    assert not {rows} or int(table["source"][0]) == 2**64 - 1
for table in tables[:2]:
    assert table["amplitude"].unit == u.electron / u.s and table["area"].unit == 1e-6 * u.day
assert not {{"lightkurve", "astro_rankscan"}} & set(sys.modules)
from astro_rankscan.events.storing.event_files import read_events
table = read_events("e.fits")
assert table["t_start"].format == "jd" and table["amplitude_R"].unit == u.Unit(1e-6)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_csv_is_a_plain_and_safe_table(tmp_path):
    table = QTable({"object_id": TEXTS, "score": -np.ones(len(TEXTS))}, meta={"a": "=" * 10**6})
    write_events(table, tmp_path / "e.csv")
    with (tmp_path / "e.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert rows[1][:2] == ["'=1+1", "-1.0"]
    assert all(len(c) < 32767 and not c.startswith(("=", "@", "\t")) for row in rows for c in row)
    assert pd.read_csv(tmp_path / "e.csv")["score"].tolist() == [-1] * len(TEXTS)
    write_events(table[:0], tmp_path / "none.csv")
    assert len(pd.read_csv(tmp_path / "none.csv")) == 0


def test_interrupted_write_leaves_the_old_file(path, monkeypatch):
    write_events(sample(), path)
    with pytest.raises(RankScanError, match="exists"):
        write_events(sample()[:1], path)

    def interrupt(descriptor):
        os.ftruncate(descriptor, 10)
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_events(sample()[:1], path, overwrite=True)
    assert list(path.parent.iterdir()) == [path]
    assert_same(read_events(path), sample())


def test_newer_version_is_refused(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(fields, "FORMAT_VERSION", 2)
        write_events(sample(), path)
    with pytest.raises(RankScanError, match=r"format version 2.*Upgrade"):
        read_events(path)


def test_bad_files_are_named(path):
    with pytest.raises(RankScanError, match="no file"):
        read_events(path)
    write_events(sample(), path)
    whole = path.read_bytes()
    for content in (b"", b"\xff\x00junk" * 9, whole[: len(whole) // 2], whole[:-20]):
        path.write_bytes(content)
        with pytest.raises(RankScanError, match=path.name):
            read_events(path)
    kind = {".vot": "votable"}.get(path.suffix)
    QTable({"time": [1.0]}).write(path, format=kind, overwrite=True)
    with pytest.raises(RankScanError, match="not an event table"):
        read_events(path)


def test_refusals(tmp_path, monkeypatch):
    with pytest.raises(RankScanError, match="must end in"):
        output.check_ending(tmp_path / "e.txt")
    with pytest.raises(RankScanError, match="meta"):
        write_events(QTable({"a": [1]}, meta={"b": object()}), tmp_path / "e.fits")
    with pytest.raises(RankScanError, match="column 'a'"):
        write_events(QTable({"a": [1j]}), tmp_path / "e.fits")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(RankScanError, match="parquet extra"):
        output.check_ending(tmp_path / "e.parquet")
    assert not list(tmp_path.iterdir())


def test_threads(tmp_path):
    table = sample()

    def there_and_back(i):
        write_events(table, tmp_path / f"{i}.fits")
        return read_events(tmp_path / f"{i}.fits")

    with ThreadPoolExecutor(4) as pool:
        for got in pool.map(there_and_back, range(16)):
            assert_same(got, table)


@pytest.mark.parametrize(
    "unit", ["%", "ppm", "mag(AB)", "electron / s", "1e-17 erg / (s cm2 AA)", "mmag"]
)
def test_any_unit_and_an_empty_table_open_in_plain_astropy(unit, path):
    t = np.arange(99.0)
    y = np.random.default_rng(0).normal(size=99) + 9 * (abs(t - 50) < 5)
    events = find_events(t, y * u.Unit(unit))
    for table in (events, events[:0]):
        write_events(table, path, overwrite=True)
        assert read_events(path)["amplitude"].unit == events["amplitude"].unit
        assert len(QTable.read(path)) == len(table)


def test_another_reader_of_a_votable_sees_truths_and_every_digit(tmp_path):
    table = QTable({"new": [True, False], "fap": [1 / 3, 5e-324], "flags": ["<&>", ""]})
    write_events(table, tmp_path / "e.vot")
    assert QTable.read(tmp_path / "e.vot").as_array().tolist() == table.as_array().tolist()
