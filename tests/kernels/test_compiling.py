"""The compiled code: in threads, after a fork, in its cache, and beside its uncompiled twin."""

import ast
import gc
import inspect
import multiprocessing
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import astro_rankscan as rs
from astro_rankscan.cli import main
from astro_rankscan.kernels import jit as _jit
from astro_rankscan.scan import batch_scan as scan

from ..helpers import assert_identical, bump, flare, long_table, noisy, python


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


def twins():
    """Curves that between them take every path of the pipeline."""
    t, y = noisy(500, height=0)
    nights = np.sort(t // 3 * 2 + t % 3 / 20 + 120 * (t // 125))
    yield t, y + 20 * bump(t, 250, 40) + flare(t, 270, 30, 2) - 40 * (abs(t - 50) < 1), {}
    yield t, y + 40 * np.sin(t / 5) + flare(t, 270, 30, 2), {}
    yield t[:60], 0.02 * y[:60] - bump(t[:60], 20, 25), {"magnitudes": True}
    yield t, np.round(y + 9 * (t % 50 < 20)), {"max_fap": 1}
    yield nights, y + 9 * (t > 249) + 30 * (t // 3 == 30), {"band": t % 2, "dy": 1 + t % 5 / 5}
    t, y = noisy(3000, seed=1, height=0)
    yield t / 720, y + 30 * np.sin(t / 300) + flare(t, 900, 30, 9) - 5 * (t % 700 < 40), {}
    yield t[::9], np.cumsum(y)[::9] + 200 * bump(t[::9], 1500, 40), {"max_fap": 1}
    yield t[:400], np.minimum(y[:400] - 8 * bump(t[:400], 99, 5), 1), {"limit": y[:400] > 1}


@pytest.mark.parametrize("tally", [0, _jit.FEW], ids=["Python", "compiled loops"])
@pytest.mark.parametrize(("t", "y", "options"), list(twins()))
def test_every_path_gives_the_same_rows_to_the_last_bit(t, y, options, tally, monkeypatch):
    compiled = rs.find_events(t, y, **options)
    monkeypatch.setattr(scan, "count_points", lambda points: None)
    monkeypatch.setattr(_jit._Tally, "points", tally)
    monkeypatch.setattr(scan.scan_curves, "compiled", None)  # so that it cannot fall back
    assert len(compiled) > 0
    assert_identical(rs.find_events(t, y, **options), compiled)


def test_a_scan_frees_all_that_it_allocates():
    code = """if True:
        import gc, numpy as np, astro_rankscan as rs
        from numba.core.runtime import rtsys
        from astro_rankscan.kernels.jit import MANY, count_points
        count_points(MANY)
        t = np.arange(900.0)
        y = np.random.default_rng(0).normal(size=900) + 9 * (t % 200 < 9) + 3 * np.sin(t / 40)
        assert len(rs.find_events(t, y, band=t % 2, fit=True))
        gc.collect()
        counts = rtsys.get_allocation_stats()
        print(counts.mi_alloc > 100, counts.mi_alloc - counts.mi_free)"""
    assert python(code, env=os.environ | {"NUMBA_NRT_STATS": "1"}).stdout == "True 0\n"


def test_no_kernel_rounds_differently_in_python():
    """Numba multiplies where Python calls pow, and Python has a log-gamma of its own."""
    assert rs.find_events  # which imports every kernel
    kernels = [k for k in gc.get_objects() if type(k) is _jit.Kernel]
    assert len(kernels) > 100
    for kernel in kernels:
        for node in ast.walk(ast.parse(inspect.getsource(kernel.py_func))):
            assert getattr(node, "attr", "") != "lgamma", kernel.__name__
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
                base = eval(ast.unparse(node.left), kernel.py_func.__globals__)
                assert base in (2, 4), kernel.__name__  # whose powers are exact


WATCHED = """if True:
    import numpy as np, astro_rankscan as rs
    from numba.core import event
    t = np.arange(400.0)
    y = np.random.default_rng(0).normal(size=400) + 9 * (abs(t - 90) < 9)
    with event.install_recorder("numba:compile") as recorder:
        {}
    print(len(recorder.buffer))
"""


def test_small_first_jobs_compile_nothing(tmp_path):
    calls = "assert len(rs.find_events(t, y)) == len(rs.scan_survey({'time': t, 'flux': y})) == 1"
    calls += "; assert rs.RankScanPeriodogram(t, y).power(17).power[0] > 25"
    done = python(WATCHED.format(calls), env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert (done.stdout, done.stderr) == ("0\n", "")


def test_a_first_sector_compiles_only_loops_and_says_nothing(tmp_path):
    calls = """t = np.arange(18000) / 720
        y = np.random.default_rng(1).normal(size=len(t)) + 9 * (abs(t - 9) < 0.02)
        rs.RankScanPeriodogram(t, y).plot_event(rs.find_events(t, y, fit=True)[0])"""
    done = python(WATCHED.format(calls), env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    kept = {path.name.split("-")[0] for path in tmp_path.rglob("*.nbi")}
    assert "boxes._peaks" in kept and not kept & {"pipeline.scan_curves", "ladder.detect"}
    assert done.stderr == ""


TALLY = """if True:
    import numpy as np, astro_rankscan as rs
    from astro_rankscan.scan.pipeline import scan_curves
    from astro_rankscan.kernels import jit as _jit
    def compiled(*arguments):
        print("compiling for", len(arguments[0].time))
        raise SystemExit
    scan_curves.compiled = compiled
    {}
"""


def test_the_tally_counts_across_processes(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    scan_one = "rs.find_events(np.arange(400.0), np.sin(np.arange(400.0) ** 2)); print('done')"
    first = f"_jit.count_points(_jit.MANY - 1000); {scan_one}"
    assert python(TALLY.format(first), env=env).stdout == "done\n"
    assert python(TALLY.format(scan_one), env=env).stdout == "compiling for 400\n"


def test_a_large_survey_compiles_at_its_first_batch(tmp_path):
    rows = np.arange(_jit.MANY)
    np.savetxt(
        tmp_path / "a.txt", np.c_[rows // 400, rows % 400, rows % 7], "%d", header="id t flux"
    )
    call = f"rs.scan_survey({str(tmp_path / 'a.txt')!r}, batch_size=400, workers=1)"
    done = python(TALLY.format(call), env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.stdout.startswith("compiling for 400\n")


def test_the_compile_command_leaves_nothing_to_compile(capsys):
    assert main(["compile"]) == 0
    assert "All code is compiled" in capsys.readouterr().out
    calls = """
        rs.scan_survey({'time': t, 'mag': y.astype('f4'), 'mag_err': 1 + t, 'band': t % 2})
        rs.find_events(t, y, limit=y < -1, detrend=30, method='powell')
        rs.find_events(t, y, detrend=None, noise='white', segment_length=100)
        rs.injection_recovery({'time': t, 'flux': y}, amplitudes=[3], durations=[5])
        scan = rs.RankScanPeriodogram(t, y, detrend=None, noise='white')
        scan.false_alarm_level(0.01), scan.autopower(), scan.surface(), scan.baseline()"""
    assert python(WATCHED.format(calls.strip())).stdout == "0\n"


TAIL = """if True:
    import astro_rankscan as rs, astro_rankscan.kernels.notice
    astro_rankscan.kernels.notice._UNREMARKED = 0
    print(round(10 ** -rs.rank_sum_log10_sf(27, 3, 10)))
"""


def test_the_cache_follows_content_and_not_times(tmp_path):
    package = tmp_path / "astro_rankscan"
    shutil.copytree(Path(rs.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    where = {"cwd": tmp_path, "env": env | {"PYTHONDONTWRITEBYTECODE": "1"}}
    first = python(TAIL, **where)
    assert (first.stdout, first.stderr.count("compiling, for")) == ("120\n", 1)
    assert "%|" in first.stderr
    for path in package.rglob("*.py"):  # as a reinstall does
        os.utime(path, (1e9, 1e9))
    assert python(TAIL, **where).stderr == ""
    callee = package / "kernels/normal.py"
    callee.write_text(callee.read_text().replace("LN10 = math.log(10)", "LN10 = math.log(11)"))
    os.utime(callee, (1e9, 1e9))
    assert python(TAIL, **where).stdout == "99\n"
    assert len(list(package.glob("__pycache__/astro_rankscan-*"))) == 1


def test_with_nowhere_to_write(tmp_path):
    (tmp_path / "file").touch()
    places = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], str(tmp_path / "file/cache"))
    done = python(TAIL, env=os.environ | places)
    assert done.stdout == "120\n"
    assert "NUMBA_CACHE_DIR" in done.stderr


def test_a_closed_folder_is_passed_over_and_damaged_code_is_rebuilt(tmp_path):
    (tmp_path / "file").touch()
    places = {"NUMBA_CACHE_DIR": str(tmp_path / "file/cache"), "XDG_CACHE_HOME": str(tmp_path)}
    python(TAIL, env=os.environ | places)
    kept = list(tmp_path.rglob("*.nb[ic]"))
    assert kept
    for path in kept:
        path.write_bytes(path.read_bytes()[:50])
    assert python(TAIL, env=os.environ | places).stdout == "120\n"
    assert python(TAIL, env=os.environ | places).stderr == ""


def test_another_processor_has_a_folder_of_its_own(tmp_path):
    for name in ("generic", "native"):
        where = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": name}
        python("from astro_rankscan.kernels.cache import *; cache_folder()", env=os.environ | where)
    assert len(list(tmp_path.glob("*/*"))) == 2


def test_a_numba_without_the_private_names_compiles_plainly(tmp_path):
    code = f"""if True:
        from numba.core import caching
        del caching._CacheLocator
        exec({TAIL!r})"""
    done = python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.stdout == "120\n"
    assert list(tmp_path.glob("kernels_*/tail.log10_tails*.nbc"))
