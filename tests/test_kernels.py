"""The compiled code in threads, after a fork, and where nothing can be written."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import astro_rankscan as rs

from .helpers import long_table, noisy, python


def results(seed):
    curve = noisy(3000, seed=seed, sigma=3 + seed)
    return [
        t["log10_p"].tolist()
        for t in (rs.find_events(*curve), rs.scan_survey(long_table([curve]), workers=2))
    ]


def test_threads_agree_with_serial_calls():
    serial = [results(seed) for seed in range(24)]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(results, range(24))) == serial


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_after_a_fork():
    serial = [results(seed) for seed in range(4)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(results, range(4)).get(120) == serial


TAIL = "import astro_rankscan as rs; print(round(10 ** -rs.rank_sum_log10_sf(27, 3, 10)))"


def test_compiles_once_and_says_so(tmp_path):
    first, second = (
        python(TAIL, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) for _ in range(2)
    )
    assert first.stdout == second.stdout == "120\n"
    assert first.stderr.count("compiling") == 1
    assert "compiling" not in second.stderr


def test_with_nowhere_to_write():
    # Permissions would not stop root, so Numba's own test of a folder is made to fail.
    refuse = """if True:
        import tempfile
        def refuse(*arguments, **keywords):
            raise PermissionError
        tempfile.TemporaryFile = refuse
    """
    done = python(refuse + "\n" + TAIL)
    assert done.stdout == "120\n"
    assert "NUMBA_CACHE_DIR" in done.stderr
