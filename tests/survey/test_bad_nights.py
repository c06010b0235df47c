"""A nightly job tells its news first, and loses nothing to files that are late, odd or broken."""

import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import astro_rankscan as rs
from astro_rankscan.cli import commands, main

from ..helpers import bump

T = 60100.3 + np.arange(80.0)
FLUX = np.random.default_rng(4).normal(200, 1, (4, 80))
FLUX[0] += 25 * bump(T, 60125, 3)
FLUX[1] += 50 * bump(T, 60182, 3)
JOB = ["scan", "in", "--join-files", "--previous", "e.ecsv", "-o", "e.ecsv", "--overwrite"]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()


def nights(first, stop, ids=(1, 2, 3, 4)):
    t = T[first:stop]
    columns = np.repeat(ids, len(t)), np.tile(t, 4), FLUX[:, first:stop].ravel()
    return Table(columns, names=["object_id", "mjd", "flux"])


def found(**options):
    events = rs.scan_survey("in", join_files=True, **options)
    return sorted((str(row["object_id"]), "rising" in row["flags"]) for row in events)


BOTH = [("1", False), ("2", True)]


def test_news_come_first(capsys):
    nights(0, 70).write("in/a.csv")
    main(JOB)
    nights(70, 80).write("in/b.csv")
    capsys.readouterr()
    main([*JOB, "--top", "1"])
    new, known = capsys.readouterr().out.partition("\nNew:\n")[2].split("Known before:")
    assert ("new,rising" in new, "rising" in known, "6012" in known) == (True, False, True)


@pytest.mark.filterwarnings("default:Cannot read")
@pytest.mark.parametrize("content", ["", "\x00\x01 garbage"])
def test_a_file_that_is_lost_for_a_night(content, capsys):
    nights(0, 50).write("in/a.csv")
    nights(50, 80).write("in/b.csv")
    main(JOB)
    table, whole = Path("e.ecsv").read_bytes(), Path("in/a.csv").read_text()
    Path("in/a.csv").write_text(content)
    assert (main(JOB), Path("e.ecsv").read_bytes()) == (1, table)
    assert "a.csv could be read last time" in capsys.readouterr().err
    first = rs.read_events("e.ecsv")
    first["mark"] = "kept"
    with warnings.catch_warnings(action="ignore"):
        rs.write_events(rs.scan_survey("in", join_files=True, previous=first), "short.ecsv")
    Path("in/a.csv").write_text(whole)
    again = rs.scan_survey("in", join_files=True, previous="short.ecsv")
    assert (again["new"].any(), again["mark"].tolist()) == (False, ["kept", "kept"])


def test_a_job_that_dies_in_its_report_tells_the_same_news(monkeypatch):
    nights(0, 70).write("in/a.csv")
    main(JOB)
    nights(70, 80).write("in/b.csv")

    def die(*_, **__):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(commands, "write_report", die)
        assert main([*JOB, "--report", "r.html"])
    assert main([*JOB, "--report", "r.html"]) == 0
    assert rs.read_events("e.ecsv")["new"].sum() == 1


def test_cloudy_nights():
    Path("in/0.csv").touch()
    with pytest.raises(rs.RankScanError, match="no rows"):
        found()
    nights(0, 0).write("in/a.csv")
    nights(0, 0).write("in/b.fits")
    nights(0, 80).write("in/c.csv")
    assert found() == BOTH


def late(change):
    table = nights(72, 80)
    change(table)
    nights(0, 72).write("in/a.csv")
    table.write("in/b.ecsv")


def renamed(old, new, shift=0.0):
    def change(table):
        table.rename_column(old, new)
        table[new] = table[new] + shift

    return change


@pytest.mark.filterwarnings("ignore:The files count their days")
@pytest.mark.parametrize(
    "change",
    [
        renamed("mjd", "HJD-2450000", 2400000.5 - 2450000),
        renamed("mjd", "bkjd", 2400000.5 - 2454833),
        lambda table: table.replace_column("object_id", [f"{x}.0" for x in table["object_id"]]),
        lambda table: table.add_column("r", name="band"),
    ],
)
def test_what_can_be_converted_is(change):
    late(change)
    assert found() == BOTH


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (renamed("mjd", "hjd", -50000), "another origin"),
        (renamed("object_id", "objid", 100), "None of its ids"),
        (lambda table: table.add_column(np.resize(["g", "r"], 32), name="band"), "names no band"),
        (lambda table: table.replace_column("flux", table["flux"] / 1e3 * u.Jy), "state a unit"),
    ],
)
def test_a_file_that_does_not_fit_is_named(change, words):
    late(change)
    with pytest.warns(rs.RankScanWarning, match=rf"\.e?csv.*{words}"):
        found()


def test_a_band_that_is_spelt_otherwise():
    for name, table in (("r", nights(0, 72)), ("R", nights(72, 80))):
        table["band"] = name
        table.write(f"in/{len(table)}.csv")
    with pytest.warns(rs.RankScanWarning, match="shares no band and no times"):
        found()


def test_one_row_a_star_and_a_night_that_comes_again_rounded():
    for k in range(80):
        table = nights(k, k + 1)
        table.rename_column("object_id", "name")
        table.write(f"in/{k}.csv")
    table = nights(60, 80)
    table["flux"], table["mjd"] = table["flux"].round(3), table["mjd"].round(4)
    table.write("in/again.csv")
    assert found() == BOTH
    assert rs.scan_survey("in", join_files=True).meta["dropped"] == {"listed twice": 80}


def test_plot_and_explain_join_a_stars_files(capsys):
    nights(0, 15).write("in/a.csv")
    nights(15, 80).write("in/b.csv")
    main(["plot", "in", "--object", "1"])
    main(["plot", "in", "--object", "1", "--no-join-files", "--overwrite"])
    main(["explain", "in", "--object", "1", "--time", "60125"])
    said = capsys.readouterr().out
    assert (said.count("Events: 1"), said.count("Events: 0"), "FAILED" in said) == (1, 1, False)


def test_names_are_only_text(capsys):
    table = nights(0, 80, ["\x1b[2J", "two\nlines $x^$", "c" * 3000, "c" * 3001])
    table["band"] = "$\\bad$"
    table.write("in/a.parquet")
    assert main(["scan", "in"]) == main(["inspect", "in/a.parquet"]) == 0
    assert main(["plot", "in", "--object", "two\nlines $x^$", "-o", "a.png"]) == 0
    events = rs.scan_survey("in")
    said = "".join(capsys.readouterr()) + str(events)
    assert ("\x1b" in said, "two\nlines" in said, "\\x1b[2J" in said) == (False, False, True)
    names = [curve.meta["object_id"] for curve in rs.read_lightcurves("in")]
    assert (len(set(names)), max(map(len, names))) == (4, 200)
