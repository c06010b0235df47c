"""An event keeps its mark, and is not new again, whatever happens on the nights between."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time

import astro_rankscan as rs
from astro_rankscan.cli import main
from astro_rankscan.events.tables.match_scans import with_new

from .test_bad_nights import _folder, nights  # noqa: F401
from .test_reading_again import CLOCKS, on_clock

pytestmark = pytest.mark.filterwarnings("ignore::astro_rankscan.RankScanWarning")
KNOWN = {"1": (False, "kept"), "2": (False, "look again")}


def night(name="e.ecsv", *more):
    main(["scan", "in", "--join-files", "--previous", name, "-o", name, "--overwrite", *more])
    return rs.read_events(name)


def marked(events):
    events["mark"] = [KNOWN[str(name).removesuffix(".0")][1] for name in events["object_id"]]
    return events


def status(events):
    return {str(row["object_id"]): (row["new"], row["mark"]) for row in events}


def windows(*rows):
    """Return one star's events, from the start, the stop and the mark of each."""
    table = QTable(rows=rows, names=["t_start", "t_stop", "mark"], dtype=[float, float, str])
    table["object_id"], table["direction"], table["score"] = "a", "dimming", 1.0
    return table


def after(*scans):
    """Return the news and the marks of the last scan. Only the first is given marks."""
    events = windows(*scans[0])
    for scan in scans[1:]:
        events = with_new(windows(*((*window, "") for window in scan)), events)
    return list(zip(events["new"].tolist(), events["mark"].tolist(), strict=True))


@pytest.mark.parametrize("ending", ["ecsv", "fits", "parquet", "vot", "csv"])
def test_an_old_file_that_has_one_mishap_after_another(ending):
    name, old = f"in/e.{ending}", Path("in/a.csv")
    nights(0, 76).write(old)
    nights(76, 80).write("in/b.csv")
    rs.write_events(marked(night(name)), name, overwrite=True)
    whole = old.read_text()
    old.write_text(whole.splitlines(True)[0])
    assert len(night(name)) == 0
    for size in (len(whole) // 3, len(whole) // 12):
        old.write_text(whole[:size])
        night(name)
    old.unlink()
    night(name)
    old.write_text(whole)
    assert status(night(name)) == KNOWN


def test_an_event_that_is_under_the_cut_for_two_nights():
    nights(0, 80).write("in/a.csv")
    rs.write_events(marked(night()), "e.ecsv", overwrite=True)
    assert [len(night("e.ecsv", "--min-score", "1000")) for _ in range(2)] == [0, 0]
    events = night()
    assert (status(events), "out_of_sight" in events.meta) == (KNOWN, False)


@pytest.fixture(scope="module")
def on_each_clock():
    return {clock: rs.scan_survey(on_clock(nights(0, 80), clock)) for clock in CLOCKS}


@pytest.mark.parametrize(("first", "second"), list(itertools.permutations(CLOCKS, 2)))
def test_a_survey_that_comes_again_on_another_clock(first, second, on_each_clock):
    earlier, events = marked(on_each_clock[first].copy()), on_each_clock[second].copy()
    assert status(with_new(events, earlier)) == KNOWN


def test_an_origin_is_remembered_while_its_events_are_out_of_sight():
    events = marked(rs.scan_survey(on_clock(nights(0, 80), "offset")))
    events = rs.scan_survey(nights(0, 80), previous=events, min_score=1000)
    assert status(rs.scan_survey(nights(0, 80), previous=events)) == KNOWN


def test_a_short_flare_on_another_time_scale():
    earlier, events = windows((60000, 60000.0005, "kept")), windows((0, 0, ""))
    for name in ("t_start", "t_stop"):
        earlier[name] = Time(earlier[name], format="mjd", scale="utc")
        events[name] = earlier[name].tdb
    assert with_new(events, earlier)["mark"].tolist() == ["kept"]


@pytest.mark.parametrize("ids", [["1.0", "2.0", "3.0", "x"], ["01", "02", "03", "04"]])
def test_ids_that_are_respelt(ids):
    events = rs.scan_survey(nights(0, 80, ids), previous=marked(rs.scan_survey(nights(0, 80))))
    assert status(events) == dict(zip(ids, KNOWN.values(), strict=False))


def test_stars_whose_ids_differ_only_in_case_stay_apart():
    events = windows((1, 5, ""), (1, 5, ""))
    events["object_id"] = ["A", "a"]
    assert status(with_new(events, windows((1, 5, "kept")))) == {
        "A": (True, ""),
        "a": (False, "kept"),
    }


def test_one_of_two_files_with_the_same_stars_is_missing_for_a_night():
    for name in "gr":
        nights(0, 60).write(f"in/{name}.csv")
    events = rs.scan_survey("in", join_files=False)
    events["mark"] = np.where(events["file"] == str(Path("in/g.csv")), "kept", "rejected")
    expected = events["mark"].tolist()
    events = rs.scan_survey("in/g.csv", join_files=False, previous=events)
    assert events["mark"].tolist() == ["kept"]
    events = rs.scan_survey("in", join_files=False, previous=events)
    assert (events["mark"].tolist(), events["new"].any()) == (expected, False)


def test_events_that_merge_for_a_while_get_their_own_marks_back():
    first, merged = [(10, 20, "kept"), (24, 40, "rejected")], [(10, 40)]
    assert after(first, merged, merged) == [(False, "disputed")]
    parted = after(first, merged, merged, [(10, 20), (24, 40)])
    assert parted == [(False, "kept"), (False, "rejected")]


def test_an_artefact_does_not_walk_off_with_a_mark():
    assert after([(10, 20, "kept")], [(22, 40)], [(10, 20)]) == [(False, "kept")]


@pytest.mark.parametrize("mark", ["rejected", ""])
def test_a_mark_that_the_user_has_changed_stays_changed(mark):
    events = with_new(windows((10, 30, "")), windows((10, 12, "kept")))
    events["mark"][0] = mark
    assert with_new(windows((10, 31, "")), events)["mark"].tolist() == [mark]
    hidden = with_new(windows((90, 91, "")), events)
    assert with_new(windows((10, 31, "")), hidden)["mark"].tolist() == [mark]


def test_a_series_gives_its_mark_to_its_next_event():
    events = windows((10, 11, ""), (20, 21, ""), (30, 31, ""), (35, 36, ""))
    events["period"] = [10, 10, 10, np.nan]
    events = with_new(events, windows((10, 11, "kept"), (20, 21, "kept")))
    assert events["mark"].tolist() == ["kept", "kept", "kept", ""]
    assert events["new"].tolist() == [False, False, True, True]


def test_exported_marks_of_another_origin_and_of_an_event_out_of_sight():
    events = rs.scan_survey(on_clock(nights(0, 80), "btjd"))
    events["mark"] = "kept"
    events["object_id", "mark", "t_start", "t_stop", "direction"].write("marks.csv")
    del events["mark"]
    tonight = rs.read_marks(rs.scan_survey(nights(0, 60), previous=events), "marks.csv")
    assert status(tonight) == {"1": (False, "kept")}
    events = rs.scan_survey(nights(0, 80), previous=tonight)
    assert status(events) == {"1": (False, "kept"), "2": (False, "kept")}
