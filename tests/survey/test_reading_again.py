"""A few stars, read again, are the curves that the scan saw, however the files were converted."""

from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import astro_rankscan as rs
from astro_rankscan.cli import commands, main

from .test_bad_nights import FLUX, JOB, T, _folder, nights  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore:The files count their days")

CLOCKS = {
    "mjd": ("mjd", lambda mjd: mjd),
    "jd": ("jd", lambda mjd: mjd + 2400000.5),
    "btjd": ("btjd", lambda mjd: mjd - 56999.5),
    "bkjd": ("bkjd", lambda mjd: mjd - 54832.5),
    "offset": ("JD-2460000", lambda mjd: mjd - 59999.5),
    "Time": ("time", lambda mjd: Time(mjd, format="mjd")),
    "datetime": ("time", lambda mjd: Time(mjd, format="mjd").datetime64),
}


def on_clock(table, clock):
    name, convert = CLOCKS[clock]
    table[name] = convert(np.asarray(table.columns.pop("mjd")))
    return table


def as_mjd(times):
    dated = isinstance(times, Time) or times.dtype.kind == "M"
    return Time(times).mjd if dated else np.asarray(times)


def star(name):
    (curve,) = rs.read_lightcurves("in", ids=name, join_files=True)
    return curve


@pytest.mark.parametrize("name", [2, "2", 2.0, "2.0"])
def test_ids_that_the_join_has_respelt(name):
    nights(0, 70).write("in/a.csv")
    nights(70, 80, ["1.0", "2.00", "3.0", "other"]).write("in/b.csv")
    np.testing.assert_allclose(star(name)["flux"], FLUX[1])


def test_decimals_that_are_part_of_the_ids_stay():
    nights(0, 80, ["1.0", "1.1", "1.10", "2.0"]).write("in/a.csv")
    assert star("1.0").meta["object_id"] == "1.0"


def test_long_ids_that_are_signed_in_one_file_and_not_in_another():
    ids = 2**60 + np.arange(4)
    nights(0, 70, ids).write("in/a.parquet")
    nights(70, 80, ids.astype(np.uint64)).write("in/b.parquet")
    np.testing.assert_allclose(star(ids[1])["flux"], FLUX[1])


@pytest.mark.filterwarnings("ignore:.*None of its ids")
def test_a_file_that_lacks_the_star_still_sets_its_unit_band_and_origin():
    first, other = nights(0, 80)[160:], on_clock(nights(0, 80)[:160], "bkjd")
    first["flux"].unit, other["flux"].unit, first["band"] = u.mJy, u.Jy, "r"
    first.write("in/a.ecsv")
    other.write("in/b.ecsv")
    curve = star(1)
    np.testing.assert_allclose(curve["time"], T, rtol=0, atol=1e-9)
    np.testing.assert_allclose(curve["flux"].value, 1000 * FLUX[0])
    assert set(curve["band"]) == {"r"}
    assert main([*JOB, "--report", "r.html"]) == 0


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *(("mjd", "Time"), ("Time", "btjd"), ("bkjd", "Time"), ("Time", "jd"), ("jd", "offset")),
        *(("datetime", "jd"), ("btjd", "datetime"), ("Time", "datetime"), ("datetime", "Time")),
    ],
)
def test_dates_of_any_two_forms_are_joined(first, second):
    tables = [on_clock(nights(0, 70), first), on_clock(nights(70, 80), second)]
    (curve,) = rs.read_lightcurves(tables, ids=2, join_files=True)
    np.testing.assert_allclose(as_mjd(curve["time"]), T, rtol=0, atol=1e-8)
    rs.write_report(rs.scan_survey(tables, join_files=True), "r.html", tables)


@pytest.mark.parametrize("order", [1, -1])
def test_days_from_an_unknown_origin_are_not_joined_to_dates(order):
    days = nights(0, 40)
    days["mjd"] -= 60000
    days.rename_column("mjd", "time")
    with pytest.warns(rs.RankScanWarning) as caught:
        rs.scan_survey([days, on_clock(nights(40, 80), "Time")][::order], join_files=True)
    assert any("were not joined" in str(warning.message) for warning in caught)


def test_a_rounded_copy_of_the_last_row_counts_once():
    nights(0, 80).write("in/a.csv")
    again = nights(79, 80)
    again["mjd"] += 1e-6
    again.write("in/b.csv")
    assert len(star(1)) == 80


@pytest.mark.filterwarnings("ignore:The inputs differ", "ignore:Some inputs have Julian")
def test_a_report_of_separate_files_whose_dates_became_modified_ones():
    on_clock(nights(0, 80)[:80], "jd").write("in/a.ecsv")
    on_clock(nights(0, 80)[80:], "Time").write("in/b.ecsv")
    assert main(["scan", "in", "--report", "r.html"]) == 0


def test_a_report_leaves_out_the_nights_that_came_after_its_scan():
    on_clock(nights(0, 70), "btjd").write("in/b.csv")
    events = rs.scan_survey("in", join_files=True)
    rs.write_report(events, "then.html")
    nights(70, 80).write("in/a.csv")
    rs.write_report(events, "now.html", "in")
    assert Path("now.html").read_bytes() == Path("then.html").read_bytes()


@pytest.mark.filterwarnings("default:Cannot read")
def test_explain_and_plot_go_on_past_a_broken_file_as_the_scan_does(capsys):
    nights(0, 70).write("in/a.csv")
    on_clock(nights(70, 80, [1.0, 2.0, 3.0, 4.0]), "jd").write("in/b.csv")
    Path("in/c.fits").write_text("\x00\x01 garbage")
    assert main([*JOB, "--report", "r.html"]) == 1
    assert Path("r.html").exists()
    capsys.readouterr()
    assert main(["explain", "in", "--object", "2", "--time", "60178.3"]) == 0
    assert main(["plot", "in", "--object", "2"]) == 0
    said, told = capsys.readouterr()
    assert ("FAILED" in said, "Events: 1" in said, "c.fits" in told) == (False, True, True)


@pytest.mark.parametrize("error", [rs.RankScanError("No curve."), KeyError("t"), MemoryError()])
@pytest.mark.parametrize("job", [JOB, ["scan", "in", "-o", "e.ecsv"]])
def test_a_report_that_fails_does_not_cost_the_table(error, job, monkeypatch, capsys):
    def fail(*_, **__):
        raise error

    nights(0, 80).write("in/a.csv")
    monkeypatch.setattr(commands, "write_report", fail)
    assert main([*job, "--report", "r.html"]) == 2
    assert "The events are saved in e.ecsv." in capsys.readouterr().err
    assert len(rs.read_events("e.ecsv")) == 2
