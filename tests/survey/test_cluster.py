"""Scans on Dask clusters that the tests start on loopback."""

import os
import pickle
import signal
import threading
import warnings
from concurrent.futures import Future

import numpy as np
import pytest

import astro_rankscan as rs
from astro_rankscan.cli import main
from astro_rankscan.read.files.text import plain

from ..helpers import assert_identical, long_table, noisy


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(dashboard_address="127.0.0.1:0", **settings) as local,
        distributed.Client(local) as client,
    ):
        yield client


def test_a_cluster_from_the_command_line(cluster, survey, expected, tmp_path):
    words = ["--scheduler", cluster.scheduler.address, "-o", str(tmp_path / "events.ecsv")]
    assert main(["scan", str(survey), *words]) == 0
    assert_identical(rs.read_events(tmp_path / "events.ecsv"), expected)


def test_a_cluster_gets_no_data_and_survives_a_killed_worker(
    cluster, survey, expected, monkeypatch
):
    victim, submit, sizes = next(iter(cluster.run(os.getpid).values())), cluster.submit, []

    def watching(task, **options):
        sizes.append(len(pickle.dumps(task)))
        if len(sizes) == 9:
            os.kill(victim, signal.SIGKILL)
        return submit(task, **options)

    monkeypatch.setattr(cluster, "submit", watching)
    assert_identical(rs.scan_survey(survey, client=cluster, batch_size=15_000), expected)
    assert len(sizes) > 9
    assert np.max(sizes) < 5000


def test_warnings_reach_the_caller(cluster, tmp_path):
    def complaining(time, values):
        warnings.warn("a word from afar", stacklevel=1)
        return 0.0

    np.savetxt(tmp_path / "a.dat", np.transpose(noisy()))
    with pytest.warns(rs.RankScanWarning) as caught:
        rs.scan_survey(tmp_path, client=cluster, detrend=complaining)
    assert ["no header" in str(caught[0].message), "afar" in str(caught[1].message)] == [True] * 2


class Post:
    """A client that pickles each job as Dask does. It has no worker until it is opened."""

    def __init__(self, threads):
        self.threads, self.sizes, self.held = threads, [], []

    def nthreads(self):
        return {"worker": self.threads} if self.threads else {}

    def submit(self, task, pure):
        future, sent = Future(), pickle.dumps(task)
        self.sizes.append(len(sent))
        self.held.append((future, sent))
        if self.threads == 1 or len(self.held) >= 20:
            self.threads = 1
            while self.held:
                waiting, sent = self.held.pop()
                waiting.set_result(pickle.loads(sent)())
        return future


def test_a_job_carries_only_its_own_rows(survey):
    table = long_table([noisy(300, seed=i) for i in range(60)])
    table, client = table[np.argsort(table["time"])], Post(1)
    assert_identical(rs.scan_survey(table, client=client, batch_size=900), rs.scan_survey(table))
    assert sum(client.sizes) < 1.2 * table.as_array().nbytes


def test_workers_that_join_later_get_work(survey, expected):
    client = Post(0)
    threading.Timer(0.2, setattr, (client, "threads", 8)).start()
    assert_identical(rs.scan_survey(survey, client=client, workers=1, batch_size=5000), expected)


def test_a_run_begun_on_threads_goes_on_in_a_cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(plain, "_IN_MEMORY", 100)
    long_table([noisy(seed=i, centre=50 * i) for i in range(9)]).write(tmp_path / "a.csv")
    options = {"run_folder": tmp_path / "run", "batch_size": 1000}
    monkeypatch.setattr("astro_rankscan.survey.folder._LEAST_WAIT", 0)
    first, client = rs.scan_survey(tmp_path / "a.csv", **options), Post(1)
    min((tmp_path / "run/batches").glob("*.fits")).unlink()
    assert_identical(rs.scan_survey(tmp_path / "a.csv", client=client, **options), first)
    assert client.sizes


def test_joined_files_on_a_cluster(cluster, tmp_path):
    table = long_table([noisy(seed=i, centre=100 + 20 * i) for i in range(12)])
    for part in range(3):
        table[table["time"] // 200 == part].write(tmp_path / f"{part}.fits")
    events = rs.scan_survey(tmp_path, join_files=True, client=cluster, batch_size=2000)
    assert_identical(events, rs.scan_survey(tmp_path, join_files=True))
    assert sorted(events["object_id"]) == list(range(12))
