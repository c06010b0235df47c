"""Curves past the limits are skipped unread, and large files are streamed."""

import tracemalloc

import numpy as np
import pytest

import astro_rankscan as rs
from astro_rankscan.read import free_memory as memory
from astro_rankscan.read.files.text import plain
from astro_rankscan.survey import across_files, parts

from ..helpers import long_table, noisy

TABLE = long_table([noisy(), noisy(5000), noisy(seed=1)])


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ({"MOST_POINTS": 1000}, "Too many points"),
        ({"_UNREMARKABLE": 1000, "free_memory": lambda: 1e5}, "Too big for memory"),
    ],
)
def test_a_curve_that_is_too_large_is_skipped_unread(limit, cause, tmp_path, monkeypatch):
    TABLE.write(tmp_path / "a.fits")
    options, sizes, load = {"batch_size": 900, "run_folder": tmp_path / "run"}, [], parts.load
    with monkeypatch.context() as patch:
        for name, value in limit.items():
            patch.setattr(memory, name, value)
        assert len(rs.scan_survey(TABLE, batch_size=900).meta["skipped"]) == 1
        patch.setattr(parts, "load", lambda *a: sizes.append(a[3] - a[2]) or load(*a))
        events = rs.scan_survey(tmp_path / "a.fits", **options)
        with pytest.raises(rs.RankScanError, match=cause):
            rs.scan_survey(TABLE[TABLE["object_id"] == 1])
    (skipped,) = events.meta["skipped"]
    assert (sorted(events["object_id"]), skipped["object_id"], sizes[:2]) == ([0, 2], 1, [600] * 2)
    assert cause in skipped["reason"]
    assert len(rs.scan_survey(tmp_path / "a.fits", **options)) == 3  # with room, it is tried again


def test_the_free_memory_is_known():
    assert 1e7 < memory.free_memory() < 1e15


def test_the_limit_on_bands_is_for_each_curve():
    table = long_table([noisy(seed=i) for i in range(70)])
    table["band"] = 2 * table["object_id"] + np.arange(len(table)) % 2
    table["band"][:600] = 1000 + np.arange(600)
    events = rs.scan_survey(table)
    (skipped,) = events.meta["skipped"]
    assert (len(set(events["object_id"])), skipped["object_id"]) == (69, 0)
    with pytest.raises(rs.RankScanError, match=r"Too many bands: 600.*band_column"):
        rs.find_events(table[:600])


def test_memory_does_not_grow_with_a_text_file(tmp_path, monkeypatch):
    monkeypatch.setattr(plain, "_IN_MEMORY", 1000)
    monkeypatch.setattr(plain, "_BLOCK_CELLS", 3000)
    monkeypatch.setattr(parts, "_ID_POINTS", 2000)
    monkeypatch.setattr("astro_rankscan.read.files.text.decode._BLOCK", 20_000)
    monkeypatch.setattr("astro_rankscan.annotate.flags.stars_per_day._PENDING", 2)
    peaks = []
    for stars in (20, 20, 120):
        long_table([noisy(seed=i, height=0) for i in range(stars)]).write(
            tmp_path / "a.csv", overwrite=True
        )
        tracemalloc.start()
        rs.scan_survey(tmp_path / "a.csv", batch_size=2000, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.8 * peaks[1]


def test_one_curve_too_large_for_memory_is_refused_in_words(monkeypatch):
    monkeypatch.setattr(memory, "_UNREMARKABLE", 1000)
    monkeypatch.setattr(memory, "free_memory", lambda: 1e5)
    for scan in (rs.find_events, rs.RankScanPeriodogram):
        with pytest.raises(rs.RankScanError, match="Too big for memory"):
            scan(*noisy(5000))


def test_memory_does_not_grow_with_joined_files(tmp_path, monkeypatch):
    monkeypatch.setattr(across_files, "_IN_MEMORY", 1000)
    monkeypatch.setattr(across_files, "_HELD", 10_000)
    monkeypatch.setattr(across_files, "_BUCKETS", 32)
    monkeypatch.setattr("astro_rankscan.annotate.flags.stars_per_day._PENDING", 2)
    peaks = []
    for files in (3, 3, 24):
        for i in range(files):
            table = long_table([noisy(seed=star, height=0) for star in range(10)])
            table["object_id"] += 10 * (i // 3)
            table["time"] += 600 * (i % 3)
            table.write(tmp_path / f"{i}.fits", overwrite=True)
        tracemalloc.start()
        events = rs.scan_survey(tmp_path, join_files=True, batch_size=8000, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (events.meta["n_objects"], peaks[2] < 1.8 * peaks[1]) == (80, True)
