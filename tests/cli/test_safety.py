"""The command stops when told, checks its outputs first, and loses no work."""

import errno
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

import astro_rankscan as rs
from astro_rankscan import atomic
from astro_rankscan.cli import main
from astro_rankscan.read.files import opening as files

from ..helpers import long_table, noisy


@pytest.fixture(autouse=True)
def star(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    long_table([noisy()]).write("star.fits")


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


STUCK = """if True:
    import signal, sys, threading
    from astro_rankscan.cli import main
    from astro_rankscan.scan import batch_scan as scan
    def deaf(*_):  # as compiled code is
        print("stuck", flush=True)
        signal.signal(signal.SIGINT, lambda *_: None) if sys.argv[1] == "plot" else None
        threading.Event().wait()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    scan.scan_curves = scan.prepare = deaf
    sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("command", ["scan", "plot"])
def test_ctrl_c_ends_code_that_never_returns(command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", STUCK, command, "star.fits"], **pipes) as child:
        try:
            assert child.stdout.readline() == "stuck\n"
            child.send_signal(signal.SIGINT)
            assert (child.wait(60), child.stderr.read()) == (130, "rankscan: error: interrupted\n")
        finally:
            child.kill()


EARLY = """if True:
    import importlib.metadata, runpy, signal, sys
    class Interrupting:
        def find_spec(name, *_):
            if name == "numpy":
                try:
                    signal.raise_signal(signal.SIGINT)
                except KeyboardInterrupt as error:  # as compiled modules do
                    raise ImportError from error
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.meta_path.insert(0, Interrupting)
"""


@pytest.mark.parametrize(
    "start",
    [
        "runpy.run_module('astro_rankscan', run_name='__main__')",
        "sys.exit(importlib.metadata.entry_points(name='rankscan')['rankscan'].load()())",
    ],
)
def test_ctrl_c_during_the_imports(start):
    command = [sys.executable, "-c", f"{EARLY}    {start}", "scan", "star.fits"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "rankscan: error: interrupted\n")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["star.fits", "-o", "./star.fits"], "is an input"),
        ([".", "--report", "link.fits"], "is an input"),
        (["star.fits", "-o", "a.csv", "--report", "a.csv"], "two outputs"),
        (["star.fits", "-o", "a.csv", "--run-folder", "a.csv"], "two outputs"),
    ],
)
def test_outputs_that_would_replace_something(words, cause, capsys):
    before = Path("star.fits").read_bytes()
    os.link("star.fits", "link.fits")
    assert main(["scan", *words, "--overwrite"]) == 2
    assert cause in capsys.readouterr().err
    assert Path("star.fits").read_bytes() == before


def test_an_unwritable_output_is_refused_before_the_scan(monkeypatch, capsys):
    monkeypatch.setattr(atomic.tempfile, "TemporaryFile", lambda dir: full_disk())
    assert main(["scan", "star.fits", "-o", "a.csv"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, "Cannot write a.csv: No space" in printed.err) == ("", True)


@pytest.mark.parametrize("words", [["-o", "a.fits"], ["--report", "a.html"]])
def test_a_write_that_fails_is_saved_elsewhere(words, tmp_path, monkeypatch, capsys):
    (tmp_path / "spare").mkdir()
    failures = [full_disk]
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "spare"))
    monkeypatch.setattr(os, "fsync", lambda _: failures and failures.pop()())
    assert main(["scan", "star.fits", *words]) == 2
    saved = re.search(rf"write {words[1]}: No space.*saved in (\S+)\.$", capsys.readouterr().err)
    assert len(rs.read_events(saved[1])) == 1


@pytest.mark.parametrize("ending", ["fits", "ecsv", "parquet", "vot", "csv"])
def test_our_own_outputs_are_no_light_curves(ending, capsys):
    outputs = ["-o", f"events.{ending}", "--report", "report.html", "--run-folder", "run"]
    assert [main(["scan", where, *outputs, "--overwrite"]) for where in (".", ".", "*.*")] == [
        0
    ] * 3
    assert main(["scan", f"events.{ending}"]) == 2
    assert "results of a scan" in capsys.readouterr().err


def test_a_full_disk_is_not_blamed_on_the_data(monkeypatch):
    long_table([noisy()]).write("star.fits.gz")
    monkeypatch.setattr(files.shutil, "copyfileobj", full_disk)
    with pytest.raises(rs.RankScanError, match=r"no room to unpack.*TMPDIR") as caught:
        rs.scan_survey("star.fits.gz")
    assert "corrupt" not in str(caught.value)


def test_equal_times_are_named_as_the_cause():
    with pytest.raises(rs.RankScanError, match="same time"):
        rs.find_events(np.zeros(50), np.arange(50.0))
