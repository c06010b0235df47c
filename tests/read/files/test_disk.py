"""Inputs that change or are shut, and outputs that are links or private."""

import contextlib
import errno
import os
import stat
import sys
from pathlib import Path

import pytest

import astro_rankscan as rs
from astro_rankscan.atomic import replacing
from astro_rankscan.cli import main
from astro_rankscan.read.files import fits
from astro_rankscan.read.files import opening as files

from ...read.forms import DAY, DURING, NOISE, N, as_form

STAR = {"time": DAY, "flux": NOISE + 7 * DURING}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")


def cut(path):
    os.truncate(path, path.stat().st_size // 2)


def blank(path):
    """Begin a download that reserves its room first."""
    content, before = path.read_bytes(), path.stat().st_mtime
    path.write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))
    os.utime(path, (before + 5, before + 5))


@pytest.mark.parametrize("form", ["fits", "parquet"])
@pytest.mark.parametrize("harm", [cut, blank, Path.unlink])
def test_a_file_that_changes_after_it_was_opened(form, harm, tmp_path, monkeypatch):
    monkeypatch.setattr(fits, "_CHUNK_BYTES", 1000)
    path = as_form(form, STAR, tmp_path)
    with contextlib.ExitStack() as keep:
        (store,) = files.stores(path, keep)
        assert store.peek("flux").tolist() == STAR["flux"].tolist()
        harm(path)
        with pytest.raises(rs.RankScanError, match="changed while it was being read"):
            store.peek("flux")


def test_text_that_is_cut_at_the_end_of_a_line_while_it_is_read(tmp_path, monkeypatch):
    path, read_text = as_form("csv", STAR, tmp_path), files.read_text
    as_form("fits", STAR, tmp_path)

    def cut_and_read(*arguments):
        path.write_text("".join(path.read_text().splitlines(True)[: N // 3]))
        return read_text(*arguments)

    monkeypatch.setattr(files, "read_text", cut_and_read)
    with pytest.warns(rs.RankScanWarning, match=r"star\.csv.*changed while"):
        assert len(rs.scan_survey(tmp_path)) == 1


@pytest.fixture
def shut(tmp_path, monkeypatch):
    """Return a folder that cannot be listed, beside one that can. Modes would not stop root."""
    for name in ("open", "shut"):
        (tmp_path / "data" / name).mkdir(parents=True)
        as_form("csv", STAR, tmp_path / "data" / name)
    folder, access = tmp_path / "data/shut", os.access

    def refusing(function):
        def refuse(path="."):
            if not isinstance(path, int) and Path(path) == folder:
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return function(path)

        return refuse

    monkeypatch.setattr(os, "listdir", refusing(os.listdir))
    monkeypatch.setattr(os, "scandir", refusing(os.scandir))
    monkeypatch.setattr(os, "access", lambda p, *a, **k: Path(p) != folder and access(p, *a, **k))
    return folder


@pytest.mark.parametrize("pattern", ["", "*", "*/*.csv", "**/*.csv"])
@pytest.mark.parametrize("join_files", [False, True])
def test_a_shut_folder_is_reported_like_a_file(shut, pattern, join_files):
    with pytest.warns(rs.RankScanWarning, match="shut.*Permission denied"):
        events = rs.scan_survey(shut.parent / pattern, join_files=join_files)
    assert (len(events), [entry["file"] for entry in events.meta["failed"]]) == (1, [str(shut)])


@pytest.mark.filterwarnings("default::astro_rankscan.RankScanWarning")
def test_a_nightly_job_goes_on_past_a_shut_folder(shut, tmp_path):
    output = tmp_path / "events.ecsv"
    words = ["scan", shut.parent, "--run-folder", tmp_path / "run", "--update", "-o", output]
    for _ in range(2):
        assert main([*map(str, words), "--overwrite"]) == 1
        assert len(rs.read_events(output)) == 1


@posix
@pytest.mark.parametrize("ending", ["ecsv", "fits", "parquet", "csv", "tex"])
def test_an_output_is_written_through_its_link_and_keeps_its_mode(ending, tmp_path):
    (tmp_path / "www").mkdir()
    link, target = tmp_path / f"events.{ending}", tmp_path / "www/latest"
    link.symlink_to("www/latest")
    events = rs.find_events(STAR)
    rs.write_events(events, link)
    target.write_text("old")
    os.utime(target, (1, 1))
    target.chmod(0o460)
    rs.write_events(events, link, overwrite=True)
    assert link.is_symlink() and target.read_bytes() != b"old" and target.stat().st_mtime > 1
    assert stat.S_IMODE(target.stat().st_mode) == 0o460


@posix
def test_an_interrupted_write_through_a_link_leaves_the_old_file(tmp_path):
    (tmp_path / "old").write_text("old")
    (tmp_path / "link").symlink_to("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "link", True) as temporary:
        temporary.write_text("half")
        assert stat.S_IMODE(temporary.stat().st_mode) == 0o600
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]


@posix
def test_a_pipe_is_never_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "events.csv").symlink_to("pipe")
    with pytest.raises(rs.RankScanError, match="a device or a pipe"):
        rs.write_events(rs.find_events(STAR), tmp_path / "events.csv", overwrite=True)
