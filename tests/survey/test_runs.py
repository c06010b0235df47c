"""Threads, batches and resuming."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from astropy.table import Table

import astro_rankscan as rs
from astro_rankscan.survey import folder, old_folders, running, saved_jobs

from ..helpers import assert_identical, long_table, noisy

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize(("workers", "batch_size"), [(1, 10**9), (2, 20_000), (5, 3000)])
def test_any_workers_and_batch_size(survey, expected, workers, batch_size):
    assert_identical(rs.scan_survey(survey, workers=workers, batch_size=batch_size), expected)


def batches_in(run):
    return sorted((run / "batches").glob("[!.]*.fits"))


@pytest.fixture
def saving_often(monkeypatch):
    monkeypatch.setattr(folder, "_LEAST_WAIT", 0)
    monkeypatch.setattr(folder, "_WAITS_PER_SAVE", 0)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_resumes_after_being_killed(survey, expected, tmp_path, scanned):
    code = f"""if True:
        import os, signal, astro_rankscan as rs
        from astro_rankscan.survey import folder, running, saved_jobs
        folder._LEAST_WAIT = folder._WAITS_PER_SAVE = 0
        save, saved = folder.RunFolder.save, []
        def dying(*arguments):
            if len(saved) == 4:
                os.kill(os.getpid(), signal.SIGKILL)
            saved.append(save(*arguments))
        folder.RunFolder.save = dying
        rs.scan_survey({str(survey)!r}, run_folder={str(tmp_path)!r}, batch_size=20_000)"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGKILL
    assert len(batches_in(tmp_path)) == 4
    assert_identical(rs.scan_survey(survey, run_folder=tmp_path), expected)
    assert len(scanned) == 13 - 4


@pytest.mark.parametrize("trouble", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_trouble_loses_nothing_written(
    survey, expected, tmp_path, monkeypatch, saving_often, trouble
):
    write = saved_jobs.write_events

    def failing(events, path, **options):
        if len(batches_in(tmp_path)) == 2:
            raise trouble
        write(events, path, **options)

    with monkeypatch.context() as patch, pytest.raises(type(trouble)):
        patch.setattr(saved_jobs, "write_events", failing)
        rs.scan_survey(survey, run_folder=tmp_path, batch_size=30_000)
    assert len(batches_in(tmp_path)) == 2
    assert_identical(rs.scan_survey(survey, run_folder=tmp_path), expected)


def test_an_interrupt_saves_what_is_finished(survey, expected, tmp_path, monkeypatch, scanned):
    monkeypatch.setattr(folder, "_LEAST_WAIT", 1e9)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        run = running.scan_parts

        def interrupted(parts, options):
            if len(scanned) == 5:
                raise KeyboardInterrupt
            return run(parts, options)

        patch.setattr(running, "scan_parts", interrupted)
        rs.scan_survey(survey, run_folder=tmp_path, batch_size=20_000, workers=1)
    finished = set(scanned[:5])
    scanned.clear()
    assert_identical(rs.scan_survey(survey, run_folder=tmp_path), expected)
    assert finished.isdisjoint(scanned)


def test_small_files_of_any_kind_share_their_batches(tmp_path, monkeypatch, scanned):
    monkeypatch.setattr(folder, "_LEAST_WAIT", 1e9)
    for i in range(40):
        t, y = noisy(100, seed=i, height=8 * (i % 3 > 0), centre=20 + i)
        extra = {"band": ["gri"[i % 3]] * 100} if i % 4 else {}
        Table({"t": t, "flux (mJy)" if i % 2 else "flux": y} | extra).write(tmp_path / f"{i}.csv")
    with pytest.warns(rs.RankScanWarning, match="differ in their units"):
        plain, first, again = (
            rs.scan_survey(tmp_path, run_folder=run) for run in (None, *[tmp_path / "run"] * 2)
        )
    assert (len(scanned), len(batches_in(tmp_path / "run"))) == (80, 3)
    assert_identical(first, plain)
    assert_identical(again, plain)


@pytest.mark.parametrize("damage", [lambda b: b[:3000], lambda b: b[:9000] + b"\1" + b[9001:]])
def test_a_damaged_batch_is_scanned_again(
    survey, expected, tmp_path, saving_often, scanned, damage
):
    rs.scan_survey(survey, run_folder=tmp_path, batch_size=50_000)
    victim = batches_in(tmp_path)[1]
    victim.write_bytes(damage(victim.read_bytes()))
    scanned.clear()
    with pytest.warns(rs.RankScanWarning, match="damaged.*scanned again"):
        assert_identical(rs.scan_survey(survey, run_folder=tmp_path), expected)
    assert len(scanned) == 1


def test_a_busy_folder(survey, tmp_path):
    def second_scan(time, values):
        rs.scan_survey(survey, run_folder=tmp_path, detrend=second_scan)

    with pytest.raises(rs.RankScanError, match="busy"):
        second_scan(None, None)


def test_refuses_to_resume_another_run(survey, tmp_path):
    path, run = shutil.copy(survey, tmp_path), tmp_path / "run"
    rs.scan_survey(path, run_folder=run)
    with pytest.raises(rs.RankScanError, match=r"max_fap \(it was 0.01\)"):
        rs.scan_survey(path, run_folder=run, max_fap=0.1)
    with pytest.raises(rs.RankScanError, match="other files"):
        rs.scan_survey(path, run_folder=tmp_path)
    os.utime(path, (1, 1))
    with pytest.raises(rs.RankScanError, match="input files"):
        rs.scan_survey(path, run_folder=run)


def test_refuses_to_resume_with_another_baseline(survey, tmp_path):
    rs.scan_survey(survey, run_folder=tmp_path / "run", detrend=lambda t, y: y.mean())
    with pytest.raises(rs.RankScanError, match="detrend"):
        rs.scan_survey(survey, run_folder=tmp_path / "run", detrend=lambda t, y: y.max())


def restored(saved, tmp_path):
    """Return a copy of a stored run, and an input that matches its record."""
    run, path = shutil.copytree(saved, tmp_path / "run"), tmp_path / "star.csv"
    path.write_text("not read, as its only batch is finished")
    os.utime(path, ns=(0, 0))
    text = (run / "rankscan-run.json").read_text()
    (run / "rankscan-run.json").write_text(text.replace("star.csv", path.resolve().as_posix()))
    return run, path


def test_a_finished_folder_of_version_1_gives_its_stored_rows(tmp_path):
    saved = DATA / "run-v1"
    run, path = restored(saved, tmp_path)
    with pytest.warns(rs.RankScanWarning, match="release 0.1.0 finished"):
        events = rs.scan_survey(path, run_folder=run)
    stored = rs.read_events(saved / "batches/0-whole.fits")
    assert events.meta["version"] == "0.1.0"
    assert all(events[name].tolist() == stored[name].tolist() for name in stored.colnames)
    assert (events["object_id"].tolist(), events.meta["n_points"]) == (["star"], 600)
    assert events["t_peak"][0] == pytest.approx(200, abs=5)


@pytest.mark.filterwarnings("ignore:.*release 0.2.0 finished")
def test_a_finished_folder_of_version_2_gives_its_stored_rows(tmp_path):
    saved = DATA / "run-v2"
    run, path = restored(saved, tmp_path)
    events = rs.scan_survey(path, run_folder=run)
    assert (events.meta["version"], events["n_events"].tolist()) == ("0.2.0", [1])
    assert events["t_peak"][0] == pytest.approx(200, abs=5)


@pytest.mark.filterwarnings("ignore:.*release 0.3.0 finished")
def test_a_finished_folder_of_version_3_gives_its_stored_rows(tmp_path):
    run, path = restored(DATA / "run-v3", tmp_path)
    events = rs.scan_survey(path, run_folder=run)
    assert (events.meta["version"], events["n_shared"].tolist()) == ("0.3.0", [0])
    assert (events.meta["n_points"], events.meta["time_observed"]) == (600, 600)
    assert events["t_peak"][0] == pytest.approx(200, abs=5)


@pytest.mark.filterwarnings("ignore:.*release 0.4.0 finished")
def test_a_finished_folder_of_version_4_gives_its_stored_rows(tmp_path, monkeypatch):
    run, path = restored(DATA / "run-v4", tmp_path)
    monkeypatch.setattr(folder, "_stamp", lambda _: ["star.csv", 39, 0])  # jobs' keys hold it
    shutil.copy(DATA / "run-v4/rankscan-run.json", run)
    events = rs.scan_survey(path, run_folder=run)
    assert (events.meta["version"], events.meta["n_points"]) == ("0.4.0", 600)
    assert events["t_peak"].tolist() == [pytest.approx(200, abs=5)]


@pytest.mark.filterwarnings("ignore:.*release 0.1.0 finished")
def test_a_folder_of_version_1_gives_paths_as_they_were_typed(tmp_path, monkeypatch):
    run, _ = restored(DATA / "run-v1", tmp_path)
    monkeypatch.chdir(tmp_path)
    assert rs.scan_survey("star.csv", run_folder=run).meta["inputs"] == ["star.csv"]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_old_folder_is_updated_by_a_new_scan_and_keeps_its_batches(version, tmp_path):
    run, path = restored(DATA / f"run-v{version}", tmp_path)
    long_table([noisy(centre=400)]).write(path, overwrite=True)
    kept = batches_in(run)
    with pytest.warns(rs.RankScanWarning, match="starts afresh"):
        events = rs.scan_survey(path, run_folder=run, update=True)
    assert_identical(events, rs.scan_survey(path))
    assert_identical(rs.scan_survey(path, run_folder=run), events)
    assert set(kept) < set(batches_in(run))


@pytest.mark.parametrize("finished", [True, False])
def test_an_old_run_in_several_batches(finished, tmp_path):
    run, path = restored(DATA / "run-v1", tmp_path)
    rows = long_table([noisy()] * (2 if finished else 3))
    rows.write(path, overwrite=True)
    record = json.loads((run / "rankscan-run.json").read_text())
    record["inputs"][0][1:] = path.stat().st_size, path.stat().st_mtime_ns
    (run / "rankscan-run.json").write_text(json.dumps(record))
    first = (run / "batches/0-whole.fits").rename(run / "batches/0-table-0-batch-0-of-size-9.fits")
    shutil.copy(first, run / "batches/0-table-0-batch-1-of-size-9.fits")
    with pytest.warns(
        rs.RankScanWarning, match="0.1.0 finished" if finished else "unfinished.*afresh"
    ):
        events = rs.scan_survey(path, run_folder=run)
    assert events["object_id"].tolist() == (["star"] * 2 if finished else [0, 1, 2])
    assert first.exists()


@pytest.mark.parametrize("finished", [True, False])
def test_the_run_of_another_release(
    survey, expected, tmp_path, monkeypatch, saving_often, finished
):
    with monkeypatch.context() as patch:
        for module in (folder, old_folders):
            patch.setattr(module, "__version__", "0.2.9")
        rs.scan_survey(survey, run_folder=tmp_path, batch_size=50_000)
    if not finished:
        batches_in(tmp_path)[0].unlink()
    kept = batches_in(tmp_path)
    with pytest.warns(rs.RankScanWarning, match="0.2.9 finished" if finished else "unfinished"):
        events = rs.scan_survey(survey, run_folder=tmp_path)
    assert events["score"].tolist() == expected["score"].tolist()
    assert (batches_in(tmp_path) == kept) == finished
    assert all(path.exists() for path in kept)


def test_a_marker_left_where_there_are_no_locks_holds_nothing(
    survey, expected, tmp_path, monkeypatch
):
    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_locks)
    (tmp_path / ".lock").write_text("123\nanother-node\n")
    assert_identical(rs.scan_survey(survey, run_folder=tmp_path), expected)
