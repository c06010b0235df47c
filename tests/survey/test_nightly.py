"""A survey that grows: updates, joined files, and what is new."""

import numpy as np
import pytest
from astropy.table import Table

import astro_rankscan as rs
from astro_rankscan.cli import main
from astro_rankscan.survey import across_files, folder, running

from ..helpers import assert_identical, bump, long_table, noisy, values

T = 59000.25 + np.arange(200)


def stars(first, peaks):
    noise = (np.random.default_rng(first + i).normal(50, 1, len(T)) for i in range(len(peaks)))
    table = long_table(
        [(T, y + 14 * bump(T, T[0] + at, 4)) for y, at in zip(noise, peaks, strict=True)]
    )
    table["object_id"] += first
    return table


def until(table, night):
    return table[table["time"] <= T[night]]


def assert_same_rows(events, expected):
    assert len(expected) > 0
    for name in set(expected.colnames) - {"file"}:
        np.testing.assert_array_equal(values(events[name]), values(expected[name]), name)


@pytest.fixture
def fields(tmp_path):
    """A folder of three files, and a run that has scanned them."""
    (path := tmp_path / "fields").mkdir()
    for first in (10, 20, 30):
        stars(first, [first + 20, first + 90]).write(path / f"{first}.fits")
    rs.scan_survey(path, run_folder=tmp_path / "run")
    return path, tmp_path / "run"


def change(path):
    stars(20, [60, 120, 170]).write(path / "20.fits", overwrite=True)
    stars(5, [80]).write(path / "05.fits")
    (path / "30.fits").unlink()


def test_an_update_scans_only_what_changed_and_forgets_what_is_gone(fields, scanned):
    path, run = fields
    change(path)
    with pytest.raises(rs.RankScanError, match=r"05\.fits is new, and 2 more.*update=True"):
        rs.scan_survey(path, run_folder=run)
    scanned.clear()
    events = rs.scan_survey(path, run_folder=run, update=True)
    assert len(scanned) == 2
    assert_identical(rs.scan_survey(path, run_folder=run), events)
    assert len(scanned) == 2
    assert_identical(events, rs.scan_survey(path))
    stored = [rs.read_events(piece) for piece in (run / "batches").glob("*.fits")]
    assert sum(map(len, stored)) == len(events) == 6


@pytest.mark.parametrize(
    ("owner", "step"),
    [
        (running, "scan_parts"),
        (folder, "_write_json"),
        (folder, "RUN_FILE"),
        (folder.Path, "unlink"),
    ],
)
def test_an_interrupted_update_loses_nothing(fields, monkeypatch, scanned, owner, step):
    def interrupted(*_):
        raise KeyboardInterrupt

    def all_but_the_record(file, content, write=folder._write_json):
        (interrupted if file.name == folder.RUN_FILE else write)(file, content)

    def all_but_old_batches(file, unlink=folder.Path.unlink, **options):
        (unlink if file.name.startswith(".") else interrupted)(file, **options)

    path, run = fields
    change(path)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        if step == "RUN_FILE":
            patch.setattr(folder, "_write_json", all_but_the_record)
        elif step == "unlink":
            patch.setattr(owner, step, all_but_old_batches)
        else:
            patch.setattr(owner, step, interrupted)
        rs.scan_survey(path, run_folder=run, update=True)
    events = rs.scan_survey(path, run_folder=run, update=True)
    assert len(scanned) == 2
    assert_identical(events, rs.scan_survey(path))


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("split", ["night", "season", "band"])
def test_joined_files_give_the_rows_of_one_table(split, on_disk, tmp_path, monkeypatch):
    if on_disk:
        monkeypatch.setattr(across_files, "_IN_MEMORY", 100)
        monkeypatch.setattr(across_files, "_HELD", 150)
    table = stars(0, [40, 70, 100, 130, 160])
    night = (table["time"] - T[0]).astype(int)
    table["band"] = np.where(night % 2, "g", "r")
    parts = {"night": night, "season": night // 70, "band": night % 2}[split]
    for part in np.unique(parts):
        table[parts == part].write(tmp_path / f"{999 - part}.csv")
    events = rs.scan_survey(tmp_path, join_files=True, batch_size=400)
    assert_same_rows(events, rs.scan_survey(table))
    assert (events.meta["n_objects"], events.meta["n_points"]) == (5, 1000)


def test_ids_that_recur_are_pointed_out_unless_the_choice_is_made(tmp_path):
    table = stars(0, [40, 160])
    for half in (0, 1):
        table[(table["time"] > T[99]) == half].write(tmp_path / f"half{half}.fits")
    with pytest.warns(rs.RankScanWarning, match="join_files=True"):
        assert rs.scan_survey(tmp_path).meta["n_objects"] == 4
    assert rs.scan_survey(tmp_path, join_files=False).meta["n_objects"] == 4


def test_flux_is_not_joined_to_magnitudes_in_silence(tmp_path):
    stars(0, [40]).write(tmp_path / "a.csv")
    Table(
        {"object_id": [0] * 200, "time": T + 200, "mag": 15 + noisy(200, height=0)[1] / 99}
    ).write(tmp_path / "b.csv")
    with pytest.warns(rs.RankScanWarning) as caught:
        rs.scan_survey(tmp_path, join_files=True)
    assert any("were not joined" in str(warning.message) for warning in caught)


def test_joined_files_are_scanned_again_only_where_stars_have_new_rows(tmp_path, scanned):
    (path := tmp_path / "in").mkdir()
    table, options = stars(0, range(30, 170, 7)), {"join_files": True, "batch_size": 500}
    until(table, 190).write(path / "a.fits")
    rs.scan_survey(path, run_folder=tmp_path / "run", **options)
    first = len(scanned)
    table[191:200].write(path / "b.fits")
    events = rs.scan_survey(path, run_folder=tmp_path / "run", update=True, **options)
    assert (first > 5, len(scanned)) == (True, first + 1)
    assert_identical(events, rs.scan_survey(path, **options))


@pytest.mark.parametrize("night", [116, 120, 126])
def test_an_event_that_has_grown_is_not_new_and_keeps_its_mark(night):
    table = stars(0, [40, 120, 170, 60])
    table["flux"][600:] += 14 * bump(T, T[160], 4)
    old = rs.scan_survey(until(table, night))
    old["mark"] = np.where(old["object_id"] == 1, "kept", "rejected")
    events = rs.scan_survey(table, previous=old)
    events.sort(["object_id", "t_peak"])
    assert events["new"].tolist() == [False, False, True, False, True]
    assert events["mark"].tolist() == ["rejected", "kept", "", "rejected", ""]


def test_previous_must_be_a_table_of_events():
    with pytest.raises(rs.RankScanError, match="previous must be"):
        rs.scan_survey(stars(0, [40]), previous=stars(0, [40]))


def test_the_nightly_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nights").mkdir()
    table, said = stars(0, [40, 153, 185]), []
    command = "scan nights --join-files --run-folder run --update --previous events.fits"
    for first, last in ((0, 100), (101, 150), (151, 170)):
        until(table[table["time"] >= T[first]], last).write(f"nights/{last}.fits")
        assert (
            main([*command.split(), "-o", "events.fits", "--overwrite", "--report", "a.html"]) == 0
        )
        said.append(capsys.readouterr().out)
    assert "New: 1. Still rising: 1." in " ".join(said[1].split())
    assert ("New: 0." in said[2], "rising" in said[2]) == (True, False)
    assert sorted(rs.read_events("events.fits")["object_id"]) == [0, 1]
    assert '"close"' in (tmp_path / "a.html").read_text("utf-8")
