import csv
import gzip

import astropy.units as u
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits
from astropy.table import Table

import astro_rankscan as rs
from astro_rankscan.cli import main

from ...helpers import assert_same_events, long_table, noisy

CURVES = [(*noisy(300 + 20 * i, seed=i, height=5 + i), np.ones(300 + 20 * i)) for i in range(4)]
IDS = [2**62 + i for i in range(4)]
LONG = long_table(CURVES)
LONG["object_id"] = np.array(IDS)[LONG["object_id"]]
NAMES = ("time", "flux", "flux_err")
LISTS = {name: [curve[k] for curve in CURVES] for k, name in enumerate(NAMES)}


def variable_length(path):
    columns = [fits.Column(n, "PD()", array=np.array(LISTS[n], object)) for n in NAMES]
    fits.BinTableHDU.from_columns([fits.Column("OBJID", "K", array=IDS), *columns]).writeto(path)


def padded_vectors(path):
    padded = {n: [np.r_[v, np.full(400 - len(v), np.nan)] for v in LISTS[n]] for n in NAMES}
    Table({"id": IDS} | padded).write(path, format="fits")


def extensions(path):
    hdus = [
        fits.BinTableHDU(Table(c, names=NAMES), name=str(i))
        for i, c in zip(IDS, CURVES, strict=True)
    ]
    fits.HDUList([fits.PrimaryHDU(), fits.BinTableHDU(Table({"ra": [1.0]})), *hdus]).writeto(path)


def one_file_each(path):
    path.mkdir()
    for name, curve in zip(IDS, CURVES, strict=True):
        Table(curve, names=NAMES).write(path / f"{name}.csv")


def snana(path):
    path.mkdir()
    ends = np.cumsum([len(curve[0]) + 1 for curve in CURVES])
    head = {"SNID": IDS, "PTROBS_MIN": np.r_[0, ends[:-1]] + 1, "PTROBS_MAX": ends - 1}
    phot = [np.concatenate([np.r_[v, -777] for v in LISTS[name]]) for name in NAMES]
    Table(head).write(path / "A_HEAD.FITS", format="fits")
    Table(phot, names=("MJD", "FLUXCAL", "FLUXCALERR")).write(
        path / "A_PHOT.FITS.gz", format="fits"
    )


def nested(path):
    struct = pa.StructArray.from_arrays([pa.array(LISTS[n]) for n in NAMES], NAMES)
    pq.write_table(pa.table({"id": IDS, "lc": struct}), path, row_group_size=3)


def list_of_structs(path):
    rows = [[dict(zip(NAMES, row, strict=True)) for row in zip(*c, strict=True)] for c in CURVES]
    pq.write_table(pa.table({"id": IDS, "lc": rows}), path)


def gzipped_csv(path):
    LONG.write(path, format="csv")
    path.write_bytes(gzip.compress(path.read_bytes()))


WRITERS = {
    "unsorted": lambda path: LONG[np.argsort(LONG["time"])].write(path, format="fits"),
    "lists": lambda path: pq.write_table(pa.table({"id": IDS} | LISTS), path),
    "long parquet": lambda path: pq.write_table(
        pa.table(dict(LONG.items())), path, row_group_size=500
    ),
    **{
        f: lambda path, f=f: LONG.write(path, format=f)
        for f in ("fits", "ascii.ecsv", "ipac", "votable")
    },
    **{f.__name__: f for f in (variable_length, padded_vectors, extensions, one_file_each, snana)},
    **{f.__name__: f for f in (nested, list_of_structs, gzipped_csv)},
}


@pytest.mark.parametrize("chunk", [2**24, 17_000])
@pytest.mark.parametrize("layout", WRITERS)
def test_every_layout_gives_the_same_events(layout, chunk, tmp_path, monkeypatch):
    monkeypatch.setattr("astro_rankscan.read.files.fits._CHUNK_BYTES", chunk)
    WRITERS[layout](tmp_path / "survey")
    expected = rs.scan_survey(LONG)
    for batch_size in (200_000, 400):
        events = rs.scan_survey(tmp_path / "survey", batch_size=batch_size)
        assert_same_events(events, expected)
        assert [str(i) for i in events["object_id"]] == [str(i) for i in expected["object_id"]]
        assert events.meta["n_objects"] == 4


def test_vectors_in_memory():
    table = Table({"id": IDS} | {name: np.array(LISTS[name], object) for name in NAMES})
    assert_same_events(rs.scan_survey(table), rs.scan_survey(LONG), ("object_id", "log10_p"))


def read_one(path, text, **options):
    path.write_text(text)
    (curve,) = rs.read_lightcurves(path, **options)
    return curve


def test_codes_and_limits_are_not_measurements(tmp_path):
    cells = ["12.1", "-99", "99.999", "<12.8", ">17.2", "null", "untrusted", "12.2"]
    curve = read_one(
        tmp_path / "a.csv", "ID,MJD,Mag\n" + "".join(f"007,{i},{c}\n" for i, c in enumerate(cells))
    )
    assert curve["mag"].tolist() == [12.1, 12.2]
    assert curve.meta["object_id"] == "007"
    dropped = {"upper or lower limit": 2, "missing-value code": 2, "value missing": 2}
    assert curve.meta["dropped"] == dropped


def test_difference_photometry_is_read_from_its_flux(tmp_path):
    text = "###MJD m dm uJy duJy F err\n1.5 17.3 0.1 417 37 o 0\n2.5 -18.9 0.1 -99 24 c 0\n"
    curve = read_one(tmp_path / "a.txt", text)
    assert curve["flux"].to_value(u.uJy).tolist() == [417, -99]
    assert (curve["flux_err"].value.tolist(), curve["band"].tolist()) == ([37, 24], ["o", "c"])


def test_macho_dump(tmp_path):
    def line(star, day, red, blue):
        fields = ["", "1", "3319", star, day, *"0" * 34]
        fields[9:11], fields[24:26] = (red, "0.01"), (blue, "0.02")
        return ";".join(fields) + "\n"

    text = line("10", "48882.5", "-9.5", "-8.1") + line("10", "48883.5", "-99", "-8.2")
    (tmp_path / "F_1.3319").write_text(text + line("11", "48882.5", "-5.5", "-5.1"))
    first, second = rs.read_lightcurves(tmp_path / "F_1.3319")
    assert (first.meta["object_id"], second.meta["object_id"]) == ("1.3319.10", "1.3319.11")
    assert sorted(first["band", "mag", "mag_err"].iterrows()) == [
        ("B", -8.2, 0.02),
        ("B", -8.1, 0.02),
        ("R", -9.5, 0.01),
    ]


@pytest.mark.parametrize(("level", "kind"), [(17, "mag"), (1, "flux"), (5000, "flux")])
def test_bare_columns_are_guessed_aloud(level, kind, tmp_path):
    text = "".join(f"{i}.5 {level}.0{i} 0.01\n" for i in range(9))
    with pytest.warns(rs.RankScanWarning, match="no header"):
        assert kind in read_one(tmp_path / "a.dat", text).colnames
    assert "mag" in read_one(tmp_path / "a.dat", text, magnitudes=True).colnames


def test_composite_ids_and_row_numbers(tmp_path):
    text = "id,field,tile,time,flux\n" + "".join(f"{i},01,2,{i},1\n" for i in range(9))
    assert read_one(tmp_path / "a.csv", text).meta["object_id"] == "a"
    assert (
        read_one(tmp_path / "a.csv", text, id_column=["FIELD", "tile"]).meta["object_id"] == "01.2"
    )


def test_tess_flags_and_times(tmp_path):
    columns = {"TIME": [1.0, 2, 3, np.nan], "SAP_FLUX": [0.0] * 4, "PDCSAP_FLUX": [5.0, 6, 7, 8]}
    hdu = fits.BinTableHDU(Table(columns | {"QUALITY": [0, 512, 512 + 32, 0]}))
    hdu.header.update(
        TELESCOP="TESS", OBJECT="TIC 1", BJDREFI=2457000, TIMESYS="TDB", TUNIT3="e-/s"
    )
    hdu.writeto(tmp_path / "lc.fits")
    (curve,) = rs.read_lightcurves(tmp_path / "lc.fits")
    assert curve["flux"].to_value(u.electron / u.s).tolist() == [5, 6]
    assert (curve["time"].jd.tolist(), curve["time"].scale) == ([2457001, 2457002], "tdb")
    assert curve.meta["object_id"] == "TIC 1"
    assert len(next(rs.read_lightcurves(tmp_path / "lc.fits", keep_flagged=True))) == 3


def test_the_user_is_told_when_everything_is_flagged(tmp_path):
    t, y = noisy()
    table = {"objectid": [1], "hmjd": [t], "mag": [y], "catflags": [np.full(len(t), 32768)]}
    pq.write_table(pa.table(table), tmp_path / "ztf.parquet")
    with pytest.warns(rs.RankScanWarning, match="keep_flagged"):
        assert "keep_flagged" in rs.scan_survey(tmp_path).meta["skipped"][0]["reason"]
    assert len(rs.scan_survey(tmp_path, keep_flagged=True)) == 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("layout", ["fits", "lists", "gzipped_csv", "votable", "extensions"])
@pytest.mark.parametrize("share", [0.0, 0.1, 0.6])
def test_a_damaged_file_is_named_and_the_rest_scanned(layout, share, tmp_path, capsys):
    good, bad = tmp_path / "good.fits", tmp_path / "bad.dat"
    LONG.write(good)
    WRITERS[layout](bad)
    bad.write_bytes(bad.read_bytes()[: int(share * bad.stat().st_size)])
    with pytest.warns(rs.RankScanWarning, match=r"bad\.dat"):
        events = rs.scan_survey(tmp_path)
    assert set(events["file"]) == {str(good)}
    assert [entry["file"] for entry in events.meta["failed"]] == [str(bad)]
    assert main(["scan", str(tmp_path / "*")]) == 1
    assert "bad.dat" in capsys.readouterr().out
    with pytest.raises(rs.RankScanError, match=r"bad\.dat"):
        list(rs.read_lightcurves(bad))


def test_an_ambiguous_file_lists_its_columns_and_the_flag(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("time,flux_a,flux_b\n1,2,3\n")
    assert main(["inspect", str(tmp_path / "a.csv")]) == 2
    assert "'flux_a', 'flux_b'. Name it with --value-column" in capsys.readouterr().err
    assert main(["inspect", str(tmp_path / "a.csv"), "--value-column", "FLUX_B"]) == 0
    assert "flux_b (flux, no unit)" in capsys.readouterr().out


def test_absurd_sizes_are_refused_at_once():
    endless = np.broadcast_to(1.0, 10**10)
    with pytest.raises(rs.RankScanError, match="at most 100,000,000 points"):
        rs.find_events(endless, endless)
    with pytest.raises(rs.RankScanError, match="microsecond"):
        rs.find_events(*noisy(), bin_size=1e-300)


@pytest.mark.filterwarnings("ignore")
def test_real_files_of_every_service(real_data):
    with (real_data / "files.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["objects"]]
    for row in rows:
        path = real_data / row["file"]
        curves = list(rs.read_lightcurves(path))
        assert len(curves) == int(row["objects"]), row["file"]
        assert row["kind"] in ("any", *curves[0].colnames), row["file"]


def test_a_snana_subset_with_stale_pointers(tmp_path):
    snana(tmp_path / "survey")
    path = tmp_path / "survey/A_HEAD.FITS"
    head = Table.read(path)
    head["PTROBS_MIN"][2:] += 5000
    head["PTROBS_MAX"][2:] += 5000
    head.write(path, format="fits", overwrite=True)
    assert_same_events(rs.scan_survey(path), rs.scan_survey(LONG))
    head["PTROBS_MAX"][2] += 1
    head.write(path, format="fits", overwrite=True)
    with pytest.raises(rs.RankScanError, match="does not match"):
        rs.scan_survey(path)


@pytest.mark.parametrize("kind", [fits.BinTableHDU, fits.TableHDU])
def test_fits_values_are_those_that_astropy_reads(kind, tmp_path):
    binary = kind is fits.BinTableHDU
    ids = np.full(4, 2**63 + 5, np.uint64)
    columns = [
        fits.Column("id", "K", array=ids, bzero=2**63)
        if binary
        else fits.Column("id", "A3", array=["007"] * 4),
        fits.Column("time", "D" if binary else "F8.2", unit="h", array=[1.0, 2, 3, 4]),
        fits.Column(
            "flux", "I" if binary else "I5", array=[10, 7, 30, 40], null=7 if binary else None
        ),
    ]
    hdu = kind.from_columns(columns)
    hdu.writeto(tmp_path / "a.fits")
    if binary:
        fits.setval(tmp_path / "a.fits", "TSCAL3", value=0.5, ext=1)
    (curve,) = rs.read_lightcurves(tmp_path / "a.fits")
    data = fits.getdata(tmp_path / "a.fits")
    assert curve["flux"].tolist() == [value for value in data["flux"] if value != 3.5]
    assert (curve.meta["object_id"], curve["time"].unit) == (data["id"][0], u.hour)
