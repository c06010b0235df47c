"""Vetting on the page in Chromium, and its marks back in the table."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import astro_rankscan as rs
from astro_rankscan.cli import main
from astro_rankscan.events.tables.match_events import likeness

from ..helpers import flare, long_table
from .page import column, exported, press

expect = pytest.importorskip("playwright.sync_api").expect

T = np.arange(600.0)
NAMES = ["=a", "007", 'c, "d"', "e" * 60]


@pytest.fixture
def survey():
    noise = np.random.default_rng(0).normal(size=(4, len(T)))
    shapes = [
        -9 * (abs(T - 100) < 30),
        flare(T, 250, 30, 8),
        -9 * (abs(T - 400) < 12),
        flare(T, 520, 20, 3),
    ]
    table = long_table([(T, 100 + y) for y in noise + shapes])
    table["ra"], table["dec"] = 10.25 + table["object_id"], -5.5
    table["object_id"] = np.array(NAMES)[table["object_id"]]
    return table


@pytest.fixture
def events(survey):
    return rs.scan_survey(survey, fit=True, max_fap=1e-3)


@pytest.fixture
def page(tab, path, survey, events):
    rs.write_report(events, path, survey)
    tab.goto(path.as_uri())
    return tab


def save(page, path):
    with page.expect_download() as download:
        page.click("#export")
    download.value.save_as(path)
    return path


def test_two_people_share_the_work(page, events, tmp_path):
    press(page, "y", "n")
    first = save(page, tmp_path / "first.csv")
    press(page, "k", "y", "n", "k", "k", "k", "u")
    second = save(page, tmp_path / "second.csv")
    assert column(page, "Mark") == ["", "kept", "rejected", ""]
    page.set_input_files("#upload", first)
    expect(page.locator("#notice")).to_contain_text("imported")
    assert column(page, "Mark") == ["kept", "kept", "rejected", ""]
    assert page.text_content("#notice") == "Marks imported: 1. Marks that differ from yours: 1."
    marked = rs.read_marks(events[::-1], [first, second])
    assert marked["mark"].tolist() == ["", "rejected", "disputed", "kept"]
    assert "mark" not in events.colnames
    again = rs.read_marks(rs.read_marks(events, first), second)
    assert again["mark"].tolist() == ["kept", "kept", "rejected", ""]


def test_files_of_one_name_keep_their_own_marks(tab, path, survey, tmp_path):
    star = survey[: len(T)]
    star["object_id"] = "'a"
    for folder in "ab":
        (tmp_path / "in" / folder).mkdir(parents=True)
        star.write(tmp_path / "in" / folder / "phot.csv")
    events = rs.scan_survey(tmp_path / "in", join_files=False)
    rs.write_report(events, path, tmp_path / "in")
    tab.goto(path.as_uri())
    press(tab, "y", "n")
    saved = save(tab, tmp_path / "marks.csv")
    assert rs.read_marks(events, saved)["mark"].tolist() == ["kept", "rejected"]
    press(tab, "u", "k", "u")
    tab.set_input_files("#upload", saved)
    expect(tab.locator("#notice")).to_contain_text("imported")
    assert column(tab, "Mark") == ["kept", "rejected"]


def test_marks_that_went_through_a_spreadsheet_or_have_no_event(page, events, tmp_path):
    press(page, "y", "n", "y", "n")
    path, expected = save(page, tmp_path / "marks.csv"), ["kept", "rejected"] * 2
    pd.read_csv(path, dtype={"object_id": str}).to_csv(
        path, sep=";", decimal=",", encoding="utf-8-sig", index=False
    )
    assert rs.read_marks(events, path)["mark"].tolist() == expected
    press(page, "u")
    page.set_input_files("#upload", path)
    expect(page.locator("#notice")).to_contain_text("imported")
    assert column(page, "Mark") == expected
    with pytest.warns(rs.RankScanWarning, match="3 of the 4 marks"):
        assert rs.read_marks(events[1], path)["mark"].tolist() == ["rejected"]
    events["t_start"] += 900
    events["t_stop"] += 900
    with pytest.raises(rs.RankScanError, match="4 of the 4 marks"):
        rs.read_marks(events, path)


def test_a_marked_table_starts_the_page_marked(page, path, survey, events):
    events["mark"] = ["", "kept", "disputed", ""]
    rs.write_report(events, path, survey, overwrite=True)
    page.reload()
    assert column(page, "Mark") == events["mark"].tolist()


def test_filters_on_numbers_and_shapes(page):
    page.select_option("#shapes", "flare")
    assert sorted(column(page, "Object")) == NAMES[1::2]
    page.select_option("#shapes", "all")
    page.fill("#filter", "timescale > 5 ra<12")
    assert sorted(column(page, "Object")) == ["007", "=a"]
    page.fill("#filter", "box ra>=12")
    assert (
        column(page, "Object"),
        "ra 12.25 deg · dec -5.5 deg" in page.text_content("#facts"),
    ) == (
        NAMES[2:3],
        True,
    )
    assert ("box fit" in page.text_content("#legend"), exported(page)[0]["dec"]) == (True, "-5.5")
    page.fill("#filter", "scor>1")
    assert "called scor" in page.text_content("#notice")


def test_zoom(page):
    plot, box = page.locator("#whole"), page.locator("#whole").bounding_box()
    before = plot.screenshot()
    page.mouse.move(box["x"] + 150, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 150 + 0.22 * box["width"], box["y"] + 60)
    page.mouse.up()
    dragged = page.evaluate("zoom.whole[1] - zoom.whole[0]")
    assert (0.2 < dragged < 0.3, plot.screenshot() != before) == (True, True)
    page.mouse.wheel(0, -100)
    page.wait_for_function("most => zoom.whole[1] - zoom.whole[0] < most", arg=0.8 * dragged)
    plot.dblclick()
    assert plot.screenshot() == before


def test_on_a_phone_keep_neither_scrolls_nor_hides_the_name(page):
    page.set_viewport_size({"width": 390, "height": 700})
    for _ in NAMES:
        page.click("[data-mark=kept]")
        name = page.locator("#name")
        box, cut = name.bounding_box(), name.evaluate("e => e.scrollWidth > e.clientWidth")
        assert (page.evaluate("scrollY"), 0 < box["y"] < 300, box["width"] > 200, cut) == (
            0,
            True,
            True,
            False,
        )
    assert column(page, "Mark") == ["kept"] * 4
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_long_event_is_seen_closer_and_the_command_limits_the_page(tab, path, survey, tmp_path):
    survey["flux"][:600] = (
        100 + np.random.default_rng(1).normal(size=600) - 90 * (abs(T - 280) < 130)
    )
    survey.write(tmp_path / "a.fits")
    assert main(["scan", str(tmp_path / "a.fits"), "--report", str(path), "--report-top", "1"]) == 0
    tab.goto(path.as_uri())
    close, whole = (np.ptp(tab.evaluate(f"selected.{name}.x")) for name in ("close", "whole"))
    assert (column(tab, "Object"), close < 0.8 * whole) == (["=a"], True)


def test_a_series_is_one_candidate_drawn_folded_and_one_mark_covers_it(tab, path, tmp_path):
    y = (
        100
        + np.random.default_rng(0).normal(size=len(T))
        - 12 * (T % 70 < 6)
        + flare(T, 250, 300, 3)
    )
    survey = long_table([(T, y)])
    events = rs.scan_survey(survey)
    rs.write_report(events, path, survey)
    tab.goto(path.as_uri())
    assert column(tab, "Period (d)") == ["", f"9 \u00d7 {events['period'][1]:.5g}"]
    assert not tab.locator("#folded").is_visible()
    press(tab, "j")
    assert tab.locator("#folded").is_visible()
    press(tab, "y")
    with tab.expect_download() as download:
        tab.click("#export")
    marked = rs.read_marks(events, download.value.path().rename(tmp_path / "marks.csv"))
    assert marked["mark"].tolist() == [""] + ["kept"] * 9


def test_the_browser_keeps_the_mark_of_a_series_that_has_a_new_best_event(tab, path):
    y = (
        100
        + np.random.default_rng(0).normal(size=len(T))
        - (T % 70 < 6) * np.where(T < 400, 12, 14)
    )
    survey = long_table([(T, y)])
    early = survey[survey["time"] < 400]
    old = rs.scan_survey(early)
    rs.write_report(old, path, early)
    tab.goto(path.as_uri())
    press(tab, "y")
    marks, events = column(tab, "Mark"), rs.scan_survey(survey, previous=old)
    rs.write_report(events, path, survey, overwrite=True)
    tab.reload()
    assert events["new"][0] and column(tab, "Mark") == marks != [""]


def test_marks_follow_events_into_a_later_nights_page(tab, path, survey, tmp_path):
    early = survey[survey["time"] < 405]
    old = rs.scan_survey(early, max_fap=1e-3)
    rs.write_report(old, path, early)
    tab.goto(path.as_uri())
    press(tab, "y", "n", "y")
    marked = dict(zip(column(tab, "Object"), column(tab, "Mark"), strict=True)) | {NAMES[3]: ""}
    saved = save(tab, tmp_path / "marks.csv")
    events = rs.scan_survey(survey, max_fap=1e-3, previous=old)
    rs.write_report(events, path, survey, overwrite=True)
    tab.reload()
    expected = [marked[name] for name in events["object_id"]]
    assert rs.read_marks(events, saved)["mark"].tolist() == expected
    new_first = np.argsort(~events["new"], kind="stable")
    assert column(tab, "Mark") == [expected[row] for row in new_first]
    tab.select_option("#show", "new")
    assert column(tab, "Object") == NAMES[3:]


def test_the_browser_keeps_marks_when_the_origin_of_time_changes(tab, path, survey):
    old = rs.scan_survey(survey, max_fap=1e-3)
    rs.write_report(old, path, survey)
    tab.goto(path.as_uri())
    press(tab, "y", "n", "y")
    marks, later = column(tab, "Mark"), survey.copy()
    later["time"] += 56999.5
    events = rs.scan_survey(later, max_fap=1e-3, previous=old)
    rs.write_report(events, path, later, overwrite=True)
    tab.reload()
    assert column(tab, "Mark") == marks


def test_the_page_knows_an_event_again_exactly_as_python_does(page):
    rng = np.random.default_rng(0)
    starts = rng.integers(-20, 20, (2, 2000)).astype(float)
    stops = starts + rng.choice([0, 0.01, 1, 5, 30], starts.shape)
    windows = np.array([starts[0], stops[0], starts[1], stops[1]])
    expected = likeness(*windows)
    script = "text => JSON.stringify(JSON.parse(text).map((four) => likeness(...four)))"
    shares = json.loads(page.evaluate(script, json.dumps(windows.T.tolist())))
    np.testing.assert_array_equal(np.array(shares, float), expected)
    assert np.isnan(expected).any() and (expected < 0).any() and (expected > 0).any()


def test_marks_that_an_earlier_release_stored_fit_an_event_that_has_grown(page, events):
    event = events[events["object_id"] == "=a"][0]
    old = {"object_id": "=a", "direction": "dimming", "band": "", "file": "", "mark": "kept"}
    old |= {"t_start": float(event["t_start"]) - 1, "t_stop": float(event["t_start"]) + 9}
    page.evaluate("text => localStorage.setItem(STORE, text)", json.dumps([old]))
    page.reload()
    marks = dict(zip(column(page, "Object"), column(page, "Mark"), strict=True))
    assert marks == dict.fromkeys(NAMES, "") | {"=a": "kept"}


@pytest.mark.parametrize("width", [320, 390, 700, 1120])
def test_no_number_is_covered_or_cut_off(page, width):
    page.set_viewport_size({"width": width, "height": 700})
    page.reload()
    press(page, "n")
    if not page.is_visible("#list"):
        page.click("#widen")
    boxes = [cell.bounding_box() for cell in page.locator("tr.selected td:visible").all()]
    frame = page.locator("#scroller").bounding_box()
    edges = [box["x"] for box in boxes[1:]] + [frame["x"] + frame["width"]]
    assert all(b["x"] + b["width"] <= edge + 1 for b, edge in zip(boxes, edges, strict=True))
    assert page.is_visible("th:has-text('Score')") and page.is_visible("th:has-text('Mark')")


def test_the_page_says_where_the_other_candidates_are(page, path, survey, events):
    events["flags"] = ["", "", "shared", "lasting"]
    rs.write_report(events, path, survey, overwrite=True)
    page.reload()
    page.fill("#filter", f"score>{events['score'][:2].mean()}")
    assert page.text_content("#progress").startswith(
        "Candidates listed: 1. Not listed: 1 under “Lasting changes”, "
        "1 flagged as likely artefacts, 1 hidden by your filters."
    )


def test_a_dip_has_a_depth_and_deepens_but_is_exported_as_rising(tab, path, survey):
    survey = survey[-len(T) :]
    survey["flux"][-10:] -= 4 * np.arange(10)
    events = rs.scan_survey(survey, direction="dimming")
    events["relative_amplitude"], events["relative_amplitude_err"] = 0.0005234, 0.00004
    rs.write_report(events, path, survey)
    tab.goto(path.as_uri())
    tab.select_option("#show", "rising")
    assert (column(tab, "Status"), column(tab, "Depth")) == (["deepening"], ["520 ppm"])
    assert "rising" not in tab.inner_text("body")
    assert "rising" in exported(tab)[0]["flags"]


def test_fitted_numbers_are_rounded_to_their_errors(page, path, survey, events):
    events["t0"], events["t0_err"] = 249.09600229832, 0.017
    events["timescale"], events["timescale_err"] = 142.3, 81.0
    rs.write_report(events, path, survey, overwrite=True)
    page.reload()
    facts = page.text_content("#facts")
    assert "t0 249.096 ± 0.017" in facts and "time scale 140 ± 80" in facts


def test_the_page_picks_out_what_is_rising(tab, path, survey):
    survey["flux"][-10:] += 4 * np.arange(10)
    rs.write_report(rs.scan_survey(survey), path, survey)
    tab.goto(path.as_uri())
    tab.select_option("#show", "rising")
    assert column(tab, "Object") == NAMES[3:]


def test_a_mark_is_not_clipped_and_one_event_is_singular(tab, path, survey, events):
    rs.write_report(events, path, survey)
    tab.goto(path.as_uri())
    press(tab, "n")
    cell, card = (
        tab.locator("#candidates td:text-is('rejected')"),
        tab.locator("#list").bounding_box(),
    )
    box = cell.bounding_box()
    assert box["x"] + box["width"] <= card["x"] + card["width"]
    assert not cell.evaluate("e => e.scrollWidth > e.clientWidth")
    rs.write_report(rs.scan_survey(survey[:600]), path, survey, overwrite=True)
    tab.reload()
    assert not re.search(r"\b1 (events|objects)", tab.inner_text("body"))


def test_a_phone_has_a_next_button(page):
    page.set_viewport_size({"width": 390, "height": 700})
    page.click("button:text-is('Next')")
    assert (press(page), column(page, "Mark")) == (2, [""] * 4)


def test_an_object_called_null_keeps_its_mark(survey, tmp_path):
    survey["object_id"][:600] = "null"
    events = rs.scan_survey(survey[:600])
    row = f"null,kept,{events['t_start'][0]},{events['t_stop'][0]},dimming"
    (tmp_path / "a.csv").write_text(f"object_id,mark,t_start,t_stop,direction\n{row}\n")
    assert rs.read_marks(events, tmp_path / "a.csv")["mark"].tolist() == ["kept"]


def test_lasting_changes_are_listed_apart(tab, path):
    noise = np.random.default_rng(0).normal(size=(2, len(T)))
    table = long_table([(T, noise[0] + 30 * (T > 300)), (T, noise[1] + flare(T, 250, 30, 8))])
    rs.write_report(rs.scan_survey(table, max_fap=1e-3), path, table)
    tab.goto(path.as_uri())
    assert column(tab, "Object") == ["1"]
    tab.select_option("#kinds", "lasting")
    assert column(tab, "Object") == ["0"]


def test_a_word_that_only_holds_a_flag_is_none_on_the_page(page, path, survey, events):
    events["flags"] = ["everlasting", "surprising", "", "end,lasting"]
    rs.write_report(events, path, survey, overwrite=True)
    page.reload()
    assert column(page, "#") == ["1", "2", "3"]
    assert "Status" not in page.locator("#candidates th").all_text_contents()
