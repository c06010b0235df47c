"""The vetting report: its data, and the page in headless Chromium."""

import base64
import json
import re
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, vstack
from astropy.time import Time

import astro_rankscan as rs
from astro_rankscan.report import write_report

from ..helpers import long_table, noisy
from .page import column, exported, press

IDS = ["=1+1", "</script><b id=markup>x", "<!--<script>", 'jynk "a", {{data}} é']


def star(name=None, height=8.0, n=300, width=12, bands=()):
    flux = 100 + np.random.default_rng(0).normal(size=n)
    flux[n // 3 : n // 3 + width] += height
    table = QTable({"time": 59000.0 + np.arange(n), "flux": flux, "flux_err": np.ones(n)})
    if name is not None:
        table["object_id"] = name
    if len(bands):
        table["band"] = np.resize(bands, n)
    return table


def data_of(path):
    return json.loads(re.search(r'application/json">(.*?)</script>', path.read_text("utf-8"))[1])


def decoded(view, part, axis):
    low, high = view[axis]
    pieces = [view[part]] if part == "points" else view[part]
    packed = b"".join(base64.b64decode(piece[axis]) for piece in pieces)
    return low + np.frombuffer(packed, "<u2") / 65535 * (high - low)


@pytest.fixture
def page(tab, path):
    stars = [
        star(name, 20 - 4 * i, width=40 - 8 * i, bands=["<i>g", "r"]) for i, name in enumerate(IDS)
    ]
    survey = vstack([*stars, star("<u>short", n=3, bands=["r"])])
    events = rs.scan_survey(survey, max_events=1)
    events["flags"] = ""  # all four have their event at once
    assert list(events["object_id"]) == IDS
    write_report(events, path, survey)
    tab.goto(path.as_uri())
    return tab


def test_keys_step_and_redraw(page):
    first = page.locator("#close").screenshot()
    assert press(page, "k") == 1
    assert press(page, "j", "ArrowDown") == 3
    assert page.locator("#close").screenshot() != first
    assert press(page, "ArrowRight", "j", "ArrowUp") == 3
    assert page.locator("#close").bounding_box()["y"] < 600


def test_marks_survive_a_reload_and_export(page):
    press(page, "y", "n", "y", "k", "u")
    page.reload()
    assert column(page, "Mark") == ["kept", "rejected", "", ""]
    rows = exported(page)
    assert [row["mark"] for row in rows] == ["kept", "rejected", "", ""]
    assert [row["object_id"] for row in rows] == ["'=1+1", *IDS[1:]]
    page.select_option("#show", "rejected")
    assert column(page, "#") == ["2"]


def test_marks_work_without_storage(page):
    page.add_init_script("Object.defineProperty(window, 'localStorage', {get() { throw 1; }})")
    page.reload()
    press(page, "y")
    assert column(page, "Mark")[0] == "kept"
    assert "cannot store" in page.text_content("#progress")


def test_sorting_and_filtering(page):
    page.click("#widen")
    page.click("th:has-text('FWHM')")
    assert column(page, "#") == ["4", "3", "2", "1"]
    assert press(page, "k") == 2
    page.click("th:has-text('FWHM')")
    assert column(page, "#") == ["1", "2", "3", "4"]
    press(page, "/", *"jynk")
    assert (column(page, "Object"), column(page, "Mark")) == (IDS[3:], [""])
    page.keyboard.type("zz")
    assert column(page, "#") == []
    page.keyboard.press("Enter")
    page.keyboard.type("jy")
    assert "0 kept" in page.text_content("#progress")


def test_flagged_candidates_are_set_aside_until_asked_for(tab, path):
    survey = vstack([star(name, 20 - 4 * i) for i, name in enumerate("abc")])
    events = rs.scan_survey(survey, max_events=1)
    events["flags"] = ["shared", "", "gap,noisy"]
    write_report(events, path, survey, top=2)
    tab.goto(path.as_uri())
    assert column(tab, "Object") == ["b"]
    assert "best 1 of the 2 flagged" in tab.text_content("#holdings")
    before = tab.locator("#timeline").screenshot()
    tab.select_option("#kinds", "all")
    assert (column(tab, "Object"), press(tab, "k")) == (["a", "b"], 1)
    assert tab.locator("#timeline").screenshot() != before
    write_report(events, path, survey, top=2, show_flagged=True, overwrite=True)
    tab.reload()
    assert column(tab, "Object") == ["a", "b"]


def test_a_huge_curve_and_a_named_one(path):
    curve = star()
    curve["flux"], curve.meta["LABEL"] = (curve["flux"] - 100) * 1.5e307, "TIC 1"
    write_report(rs.find_events(curve), path, curve)
    (candidate,) = data_of(path)["candidates"]
    assert (candidate["object_id"], candidate["valueLabel"]) == ("TIC 1", "Flux / 1e+300")


def test_names_stay_text(page):
    assert column(page, "Object") == IDS
    assert "<i>g" in page.text_content("#legend")
    assert "<u>short" in page.text_content("#run")
    assert "Too few points" in page.text_content("#run")
    assert page.locator("#markup, i, u").count() == 0


def test_long_ids_keep_every_digit(tab, path):
    survey = star(2**63 - 1)
    write_report(rs.scan_survey(survey), path, survey)
    tab.goto(path.as_uri())
    assert column(tab, "Object")[0] == exported(tab)[0]["object_id"] == str(2**63 - 1)


def test_no_events(tab, path):
    write_report(rs.scan_survey(star(height=0), max_fap=1e-9), path)
    tab.goto(path.as_uri())
    tab.keyboard.type("jy")
    assert tab.is_visible("#nothing") and not tab.is_visible("#vetting")
    assert "max_fap" in tab.text_content("#run")


def test_200_long_candidates_stay_small_and_keep_their_extremes(path):
    curve = star(n=12_000, width=3000, bands=list("ugrizy"))
    curve["flux"][5000] = 150
    events = rs.find_events(curve, detrend=None)[[0] * 201]
    write_report(events, path, curve)
    candidates = data_of(path)["candidates"]
    assert len(candidates) == 200
    assert path.stat().st_size < 8e6
    for name in ("whole", "close"):
        assert decoded(candidates[0][name], "points", "y").max() == pytest.approx(150, abs=0.01)


def test_a_candidate_is_thinned_like_the_rest_of_its_curve(path):
    curve = star(n=20_000, width=400)
    write_report(rs.find_events(curve, detrend=None)[:1], path, curve)
    (candidate,) = data_of(path)["candidates"]
    x = decoded(candidate["whole"], "points", "x")
    inside = (candidate["t_start"] <= x) & (x <= candidate["t_stop"])
    assert inside.mean() == pytest.approx(400 / 20_000, rel=0.2)


def test_lines_are_broken_at_a_gap(path):
    curve = star(width=40)
    curve["time"][150:] += 60
    write_report(rs.find_events(curve, fit=True)[:1], path, curve)
    (candidate,) = data_of(path)["candidates"]
    for view, part in ((candidate["whole"], "baseline"), (candidate["close"], "fitted")):
        assert view[part]
        for piece in view[part]:
            x = decoded(view | {part: [piece]}, part, "x")
            assert x.max() < 59149.1 or x.min() > 59208.9
    assert len(candidate["whole"]["baseline"]) == 2


@pytest.mark.parametrize(
    ("convert", "label", "start"),
    [
        (lambda t: t, "Time (d)", 59100),
        (lambda t: t * 24 * u.hour, "Time (h)", 59100 * 24),
        (lambda t: Time(t + 2400000.5, format="jd", scale="tdb"), "Time (JD, TDB)", 2459100.5),
        (lambda t: Time(Time(t, format="mjd").isot), "Time (MJD, UTC)", 59100),
    ],
)
def test_kinds_of_time(path, convert, label, start):
    curve = star()
    curve["time"] = convert(np.array(curve["time"]))
    write_report(rs.find_events(curve), path, curve)
    data = data_of(path)
    best = data["candidates"][0]
    assert (data["timeLabel"], best["t_start"]) == (label, pytest.approx(start, abs=1e-6))
    x, y = (decoded(best["close"], "points", axis) for axis in "xy")
    assert x[y > 104].min() == pytest.approx(start, abs=0.05)
    assert decoded(best["close"], "baseline", "y") == pytest.approx(100, abs=1)


@pytest.mark.parametrize(
    ("options", "n_baseline"),
    [({}, 300), ({"bands": "separate"}, 150), ({"detrend": lambda t, y: 100.0}, 0)],
)
def test_baseline_follows_the_options(path, options, n_baseline):
    curve = star(width=40, bands=["g", "r"])
    write_report(rs.scan_survey(curve, **options), path, curve)
    assert len(decoded(data_of(path)["candidates"][0]["whole"], "baseline", "y")) == n_baseline


def test_collection(path):
    lk = pytest.importorskip("lightkurve")
    stars = [star(height=0), star()]
    curves = lk.LightCurveCollection(
        [lk.LightCurve(time=Time(s["time"], format="btjd"), flux=s["flux"]) for s in stars]
    )
    write_report(curves.find_events(), path, curves)
    assert data_of(path)["candidates"][0]["object_id"] == "member 1"
    assert "BTJD" in data_of(path)["timeLabel"]
    with pytest.raises(rs.RankScanError, match="collection"):
        write_report(curves.find_events(), path, curves[0], overwrite=True)


def test_saved_events_and_moved_files(tmp_path, path):
    old, new, saved = tmp_path / "old", tmp_path / "new", tmp_path / "events.ecsv"
    for folder, height in (("a", 8), ("b", -30), ("quiet", 0)):
        (old / folder).mkdir(parents=True)
        star(height=height).write(old / folder / "star.csv")
    rs.write_events(rs.scan_survey(old, max_fap=1e-4), saved)
    (old / "quiet" / "star.csv").unlink()  # it has no candidate, so it is not opened
    write_report(saved, path)
    before = path.read_bytes()
    with pytest.raises(rs.RankScanError, match="exists"):
        write_report(saved, path)
    old.rename(new)
    with pytest.raises(rs.RankScanError, match=r"not where it was scanned.*source"):
        write_report(saved, path, overwrite=True)
    write_report(saved, path, new, overwrite=True)
    assert path.read_bytes() == before


def test_wrong_arguments(path):
    events = rs.scan_survey(star("a"))
    for arguments, message in [
        ((events, path), "do not say"),
        ((events, path, star("b")), "lack the measurements"),
        ((events, path, star("a")[:50]), "lack the measurements"),
        ((star(), path), "no column t_start"),
        (([], path), "not a list"),
    ]:
        with pytest.raises(rs.RankScanError, match=message):
            write_report(*arguments)
    assert not path.exists()


def test_import_is_light():
    heavy = "{'matplotlib', 'pandas', 'lightkurve'}"
    code = f"import sys, astro_rankscan.report; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_column_that_was_scanned_is_drawn(tmp_path):
    t, y = noisy()
    table = {"time": t, "flux": 0 * y, "other": y}
    named, alone = tmp_path / "named.html", tmp_path / "alone.html"
    events = rs.find_events(table, value_column="other")
    write_report(events, named, table)
    write_report(events, alone, {"time": t, "other": y})
    assert named.read_text(encoding="utf-8") == alone.read_text(encoding="utf-8")


def test_a_file_that_changed_after_the_scan_is_pointed_out(path, tmp_path):
    long_table([noisy()]).write(tmp_path / "a.fits")
    events = rs.scan_survey(tmp_path / "a.fits")
    long_table([noisy(900, seed=1)]).write(tmp_path / "a.fits", overwrite=True)
    with pytest.warns(rs.RankScanWarning, match="changed"):
        rs.write_report(events, path)


def test_a_table_cut_to_its_brightenings_claims_no_count_of_false_rows(tab, path):
    heights = [8, -12] * 6
    table = long_table([noisy(seed=i, height=h, centre=50 + 40 * i) for i, h in enumerate(heights)])
    events, titles = rs.scan_survey(table), []
    for rows in (events, events[events["direction"] == "brightening"]):
        rs.write_report(rows, path, table, overwrite=True)
        tab.goto(path.as_uri())
        titles.append(tab.locator("#candidates th").all_text_contents())
    assert ["Opposite" in own for own in titles] == [True, False]


@pytest.mark.parametrize("unit", [u.day, u.hour])
def test_a_flare_has_its_equivalent_duration_in_seconds_whatever_the_unit_of_time(tab, path, unit):
    curve = star()
    curve["time"] = (np.arange(300) * u.min).to(unit)
    write_report(rs.find_events(curve), path, curve)
    tab.goto(path.as_uri())
    seconds = re.search(r"equivalent duration ([\d.]+) ± [\d.]+ s", tab.text_content("#facts"))
    assert float(seconds[1]) == pytest.approx(0.08 * 12 * 60, rel=0.15)
