"""The page gives its reasons, shows the curve, says what it lacks, and understands its user."""

import numpy as np
import pytest
from astropy.table import vstack

import astro_rankscan as rs
from astro_rankscan.explain.artefacts import reasons_for_flags
from astro_rankscan.read.meaning.diagnostics import Role
from astro_rankscan.read.parsing.columns import NO_LABEL
from astro_rankscan.report import entries
from astro_rankscan.scan.records import Flag

from ..helpers import long_table
from .page import column, exported, press
from .test_report import data_of, decoded

expect = pytest.importorskip("playwright.sync_api").expect

T = np.arange(600) / 50
# The height of each star's event in per cent, and its length in days.
STARS = {
    "TIC358108509_s1_120s": (4.0, 0.8),
    "deep": (-3.0, 0.6),
    "shallow": (-0.7, 0.5),
    "short": (-2.0, 0.2),
}
NAMES = [*STARS]


def star(name, height, length):
    rng = np.random.default_rng(len(name))
    flux = rng.normal(100, 0.1, len(T)) + height * (abs(T - 1 - len(name) / 2.5) < length / 2)
    table = long_table([(T, flux)])
    table.replace_column("object_id", [name] * len(T))
    table["sap_flux"] = flux + rng.normal(0, 0.02, len(T))
    table["sap_bkg"] = rng.normal(10, 0.01, len(T))
    table["pos_corr1"] = rng.normal(0, 0.001, len(T))
    return table


@pytest.fixture(scope="module")
def survey():
    return vstack([star(name, *event) for name, event in STARS.items()])


@pytest.fixture(scope="module")
def scanned(survey):
    events = rs.scan_survey(survey, max_events=1, fit=True)
    events = events[[list(events["object_id"]).index(name) for name in NAMES]]
    events["score"], events["flags"] = [4.0, 3.0, 2.0, 1.0], ""
    return events


@pytest.fixture
def events(scanned):
    return scanned.copy()


@pytest.fixture
def show(tab, path, survey):
    def show(events, source=survey, **options):
        rs.write_report(events, path, source, overwrite=True, **options)
        tab.goto(path.as_uri())
        return tab

    return show


def found(page, text):
    page.fill("#filter", text)
    return column(page, "Object")


def upload(page, path, text, encoding="utf-8"):
    path.write_text(text, encoding)
    page.evaluate("$('notice').textContent = ''")
    page.set_input_files("#upload", path)
    expect(page.locator("#notice")).not_to_be_empty()
    return page.text_content("#notice")


def marks_file(events, marks):
    rows = zip(events.iterrows("object_id", "t_start", "t_stop", "direction"), marks, strict=True)
    lines = [",".join(map(str, [*row, mark])) for row, mark in rows]
    return "\n".join(["object_id,t_start,t_stop,direction,mark", *lines])


def test_an_artefact_is_marked_and_has_the_reason_that_explain_gives(show, survey):
    survey = survey.copy()
    made = survey["object_id"] == "deep"
    survey["sap_flux"][made] = np.random.default_rng(0).normal(100, 0.1, len(T))
    page = show(rs.scan_survey(survey, max_events=1), survey)
    assert "deep" not in column(page, "Object") and not page.is_visible("#doubt")
    page.select_option("#kinds", "all")
    assert page.locator("tr.artefact td:nth-child(2)").all_text_contents() == ["deep"]
    page.select_option("#kinds", "artefacts")
    assert (column(page, "Object"), column(page, "Artefact")) == (["deep"], ["systematic"])
    (reason,) = reasons_for_flags(Flag.SYSTEMATIC, "sap_flux")
    assert page.inner_text("#reasons") == reason and page.is_visible("#doubt")
    raw, _, position = page.locator("#diagnostics figcaption").all_text_contents()
    assert raw.startswith("sap_flux lacks the event") and Role.RAW.value in raw
    assert Role.POSITION.value in position and position.endswith("pixels")


def test_every_flag_and_diagnostic_has_a_meaning(show, events):
    events["flags"] = ["gap,ramp,shared,<b>mine", "", "", ""]
    page = show(events, show_flagged=True)
    reasons = page.locator("#reasons div").all_text_contents()
    assert reasons == reasons_for_flags(Flag.RAMP | Flag.SHARED, "") and len(reasons) == 2
    assert page.text_content("#flags").startswith("gap: The window contains or touches a gap")
    assert "<b>mine" in page.text_content("#flags")
    press(page, "?", "y")
    words = page.locator("#flag-meanings td:first-child").all_inner_texts()
    assert set(words) == {flag.name.lower() for flag in Flag} | {"deepening"}
    assert set(page.evaluate("Object.keys(DIAGNOSTICS)")) == {role.name for role in Role}
    assert column(page, "Mark") == [""] * 4


@pytest.mark.parametrize(
    ("width", "height", "touch"), [(1280, 800, False), (1180, 820, True), (390, 700, True)]
)
def test_the_curve_has_most_of_the_screen_and_scrolls_under_its_name(
    browser, path, survey, events, width, height, touch
):
    rs.write_report(events, path, survey)
    size = {"width": width, "height": height}
    with browser.new_context(viewport=size, has_touch=touch, is_mobile=touch) as context:
        page = context.new_page()
        page.goto(path.as_uri())
        for plot in ("#whole", "#close"):
            box = page.locator(plot).bounding_box()
            assert box["width"] > 0.6 * width and box["height"] > 180
        fixed = page.locator("#name, #heading button").all()
        before = [part.bounding_box() for part in fixed]
        assert before[0]["height"] < 30  # one line
        page.locator("#diagnostics canvas").last.scroll_into_view_if_needed()
        assert page.evaluate("$('plots').scrollTop") > 0
        assert [part.bounding_box() for part in fixed] == before
        for part in fixed:
            expect(part).to_be_in_viewport(ratio=1)


def test_a_phone_turns_from_the_list_to_the_plots(show, events):
    page = show(events)
    page.set_viewport_size({"width": 390, "height": 700})
    page.click("#widen")
    assert not page.is_visible("#whole")
    page.click("td:text-is('short')")
    assert page.inner_text("#name") == "#4 short"
    assert page.evaluate("$('whole').width") > 300


def test_a_zoomed_plot_says_that_it_is_thinned_and_a_fold_is_binned(show, path):
    t = np.arange(8000) / 200
    flux = np.random.default_rng(0).normal(100, 1, len(t)) - 2 * (t % 4 > 3.7)
    survey = long_table([(t, flux)])
    page = show(rs.scan_survey(survey), survey)
    whole, fold = (page.locator(f"figure:has({name})") for name in ("#whole", "#folded"))
    page.hover("#whole")
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    expect(whole).to_contain_text("in view, still thinned")
    whole.get_by_text("Zoom out").click()
    assert "in view" not in whole.inner_text() and "of 8,000 points" in whole.inner_text()
    assert "binned" in fold.inner_text()
    view = data_of(path)["candidates"][0]["folded"]
    phase, level = (decoded(view, "binned", axis) for axis in "xy")
    assert level[abs(phase) < 0.02].mean() == pytest.approx(98, abs=0.2)
    assert level[abs(phase) > 0.1].std() < 0.25


def test_the_page_says_what_it_does_not_hold(show, events):
    events["flags"] = ["", "lasting", "noisy", ""]
    page = show(events, top=1)
    assert page.inner_text("#holdings") == "This page holds 3 of the scan's 4 events."
    assert not page.is_visible("#elsewhere")
    for text in ("dip duration<0.3d", "short"):
        assert found(page, text) == []
        assert "Not on this page: 1 matching event, of short." in page.inner_text("#elsewhere")
    for name, place in (("deep", "Lasting changes"), ("shallow", "Likely artefacts")):
        assert found(page, name) == []
        assert "Not on this page" not in page.inner_text("#elsewhere")
        page.click(f"#elsewhere button:text-is('1 under “{place}”')")
        assert column(page, "Object") == [name]
    found(page, "contrast>0")
    assert "1 event, which cannot be filtered by contrast" in page.inner_text("#elsewhere")
    found(page, "score>5")
    assert page.inner_text("#elsewhere") == "No candidate of the whole scan matches."


def test_the_page_says_what_it_cannot_search(show, events, monkeypatch):
    monkeypatch.setattr(entries, "_MOST_INDEXED", 2)
    page = show(events, top=1)
    assert found(page, "short") == []
    assert "2 weaker events cannot be searched" in page.inner_text("#elsewhere")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_marks_are_imported_as_read_marks_reads_them(show, events, tmp_path, encoding):
    page, file = show(events), tmp_path / "marks.csv"
    text = marks_file(events, ["Kept", " REJECTED ", "disputed", "NaN"])
    assert upload(page, file, text, encoding) == "Marks imported: 3."
    assert column(page, "Mark") == rs.read_marks(events, file)["mark"].tolist()
    assert set(page.evaluate("NO_LABEL")) == NO_LABEL


def test_an_import_tells_what_it_cannot_read(show, events, tmp_path):
    page, file = show(events), tmp_path / "marks.csv"
    notice = upload(page, file, marks_file(events, ["kept", "<i>maybe", "", ""]))
    assert "Marks imported: 1. Marks that are not understood: 1 (“<i>maybe”)" in notice
    assert "no column “t_start”" in upload(page, file, "object_id,mark\ndeep,kept")


def test_conflicts_are_listed_and_settled(show, events, tmp_path):
    page = show(events)
    press(page, "y", "y", "y")
    upload(page, tmp_path / "ana.csv", marks_file(events, ["kept", "rejected", "", "disputed"]))
    page.reload()
    page.click("button:text-is('List 2 conflicts')")
    assert column(page, "Object") == ["deep", "short"]
    press(page, "k")
    assert "is “kept”, but ana.csv has “rejected”" in page.inner_text("#conflict")
    page.keyboard.type("ny")
    page.reload()
    assert column(page, "Object") == [] and not page.is_visible("#settle")
    assert [row["mark"] for row in exported(page)] == ["kept", "rejected", "kept", "kept"]


def test_marks_that_an_earlier_release_stored_by_rank_still_load(show, events):
    page = show(events)
    page.evaluate("""localStorage.setItem(STORE, '{"2": "kept"}')""")
    page.reload()
    assert column(page, "Mark") == ["", "kept", "", ""]


def test_a_reload_keeps_the_place_and_a_menu_does_not_take_the_keys(show, events):
    page = show(events)
    found(page, "dip")
    page.click("th:has-text('Object')")
    page.click("th:has-text('Object')")
    for key, rank in (("k", 3), ("ArrowUp", 4), ("r", 4), ("End", 4), ("ArrowDown", 3)):
        page.focus("#show")
        assert (press(page, key), page.input_value("#show")) == (rank, "all")
    page.reload()
    assert (column(page, "Object"), press(page)) == (["short", "shallow", "deep"], 3)


def test_the_filter_knows_the_words_of_the_page(show, events):
    events["shape"] = ["flare", "comet", "box", ""]
    page = show(events)
    for text, names in {
        "dip": NAMES[1:],
        "Brightenings": NAMES[:1],
        "depth>1%": ["deep", "short"],
        "depth ≤ 9000 ppm": ["shallow"],
        "dips and duration<0.3d": ["short"],
        "duration < 7 hours, S/N>5": ["short"],
        "comet": ["deep"],
        "dip shape!=box": ["deep", "short"],
    }.items():
        assert (found(page, text), page.text_content("#notice")) == (names, "")
    for text, names, complaint in [
        ("dip depht>1%", NAMES[1:], "no column of numbers called depht"),
        ("duration<3%", NAMES, "duration is not measured in %"),
        ("depth>1", NAMES, "Give the unit"),
        ("score>high", NAMES, "Give a number"),
        ("1<score<3", NAMES, "is not understood"),
        ("constructor", [], "“constructor” is not understood"),
    ]:
        assert found(page, text) == names
        assert complaint in page.text_content("#notice")
    found(page, "")
    page.select_option("#shapes", "comet")
    assert column(page, "Object") == ["deep"]


def test_the_name_of_a_kept_column_stays_text_in_the_export(show, events, survey):
    events["=a,b"], events["depth"] = "=1", 7
    events.meta["reading"]["keep_columns"] = ["=a,b", "depth"]
    survey = survey.copy()
    survey["=a,b"], survey["depth"] = "=1", 7
    row = exported(show(events, survey))[0]
    assert (row["'=a,b"], row["depth"]) == ("'=1", "7")
