"""Every speed figure: against one sort, against peers, at start-up, and at scale.

Name sections to run only those. Run it on an idle Linux machine. `peers` needs stumpy.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import big_survey
import numpy as np
from astropy.stats import bayesian_blocks
from astropy.timeseries import BoxLeastSquares
from common import bump, long_table, show
from scipy.optimize import minimize
from scipy.stats import norm, rankdata

import astro_rankscan as rs

AS_GIVEN = {"bin_size": None, "detrend": None, "noise": "white", "direction": "brightening"}
FIRST_RESULT = (
    "import numpy as np, astro_rankscan as rs; "
    "rs.find_events(np.arange(500.0), np.random.default_rng(0).normal(size=500))"
)


def seconds(function, *arguments, repeats=3, **keywords):
    """Return the best time of a call, after one more to warm up."""
    spans = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        function(*arguments, **keywords)
        spans.append(time.perf_counter() - start)
    return min(spans[1:] or spans)


def search():
    rows = []
    for n in (200_000, 2_000_000, 10_000_000):
        t = np.arange(float(n))
        y = np.random.default_rng(0).normal(size=n) + bump(t, n / 3, n / 400)
        ours = seconds(rs.find_events, t, y, max_fap=1, max_events=1, repeats=2, **AS_GIVEN)
        rows.append((n, f"{ours:.3f}", f"{ours / seconds(np.argsort, y, repeats=2):.1f}"))
    show("The best window, with its exact p", ("points", "seconds", "argsorts"), rows)


def survey():
    rng = np.random.default_rng(0)
    curves = [big_survey.survey_curve(rng, i) for i in range(4000)]
    table, floor = long_table(curves), seconds(lambda: [np.argsort(c[1]) for c in curves])
    one, two = (seconds(rs.scan_survey, table, workers=workers, repeats=2) for workers in (1, 2))
    row = (f"{one / 4000 * 1e3:.3f}", f"{one / floor:.1f}", f"{one / two:.2f}")
    show("The default survey scan", ("ms a curve", "argsorts", "2 workers' gain"), [row])


def single_box(t, y):
    """Box least squares with a period longer than the data, over our range of durations."""
    durations = np.geomspace(1, len(t) / 2, 30)
    return BoxLeastSquares(t, -y).power(1.5 * len(t), durations, oversample=1)


def plain_powell(t, y, restarts=30):
    """The paper's search in SciPy. The normal tail stands in for its tables, to its advantage."""
    n, rng = len(y), np.random.default_rng(0)
    prefix = np.r_[0, np.cumsum(rankdata(y - np.polyval(np.polyfit(t, y, 1), t)))]

    def log_p(point):
        w = int(np.clip(point[1], 1, n // 2))
        s = int(np.clip(point[0], 0, n - w))
        excess = prefix[s + w] - prefix[s] - w * (n + 1) / 2
        return norm.logsf(excess / np.sqrt(w * (n - w) * (n + 1) / 12))

    starts = rng.uniform([0, 1], [n, n // 2], (restarts, 2))
    return min(minimize(log_p, start, method="Powell").fun for start in starts)


def peers():
    import stumpy

    rivals = {
        "Bayesian blocks": lambda t, y: bayesian_blocks(t, y, 1.0, fitness="measures"),
        "BoxLeastSquares, one box": single_box,
        "stumpy, one width": lambda t, y: stumpy.stump(y, 30),
        "the paper, in SciPy": plain_powell,
        "paper.OPTIONS": lambda t, y: rs.find_events(t, y, **rs.paper.OPTIONS),
        "method='powell'": lambda t, y: rs.find_events(t, y, method="powell"),
    }
    columns = [["defaults, in ms", *rivals]]
    for n in (1386, 20_000):
        t = np.arange(float(n))
        y = np.random.default_rng(0).normal(size=n) + 3 * bump(t, n / 3, 10)
        ours = seconds(rs.find_events, t, y, repeats=9)
        ratios = (seconds(rival, t, y, repeats=1) / ours for rival in rivals.values())
        columns.append([f"{1e3 * ours:.2f}", *(f"{ratio:.1f}x" for ratio in ratios)])
    show("Over the defaults' time", ("", "1,386", "20,000"), list(zip(*columns, strict=True)))


def start_up():
    def process(code, repeats, **environment):
        command, env = [sys.executable, "-c", code], os.environ | environment
        return seconds(subprocess.run, command, env=env, check=True, repeats=repeats)

    with tempfile.TemporaryDirectory() as cache:
        cold = process(FIRST_RESULT, 0, NUMBA_CACHE_DIR=cache)
        warm = process(FIRST_RESULT, 3, NUMBA_CACHE_DIR=cache)
    floor = process("import astropy.timeseries, numba", 3)
    row = (f"{cold:.1f}", f"{warm:.2f}", f"{warm / floor:.2f}")
    show("To a first result", ("cold, s", "warm, s", "over importing Astropy and Numba"), [row])


def hard_curve(kind, n):
    t, y = np.arange(float(n)), np.random.default_rng(0).normal(size=n)
    if kind == "1,000 flares":
        for start in np.linspace(100, n - 100, 1000).astype(int):
            y[start : start + 30] += 20 * np.exp(-np.arange(30) / 5)
    return t, {
        "random walk": lambda: np.cumsum(y),
        "sine": lambda: y + 10 * np.sin(20 * t / n),
        "sine, no noise": lambda: np.sin(20 * t / n),
        "staircase": lambda: y + 5 * np.floor(10 * t / n),
        "staircase, no noise": lambda: np.floor(10 * t / n),
    }.get(kind, lambda: y)()


def memory(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def scaling(short=20_000):
    kinds = ("noise", "random walk", "sine", "sine, no noise", "staircase", "staircase, no noise")
    rows = []
    for kind in (*kinds, "1,000 flares"):
        # A thousand flares need room to be separate events.
        n = max(short, 100_000) if kind == "1,000 flares" else short
        rs.find_events(*hard_curve("staircase", 1000))
        small = seconds(rs.find_events, *hard_curve(kind, n), repeats=0)
        # In a new process, whose heap holds no freed memory.
        command = [sys.executable, __file__, "--long", kind, str(10 * n)]
        large, size = map(float, subprocess.check_output(command, text=True).split())
        rows.append((kind, n, f"{small:.3f}", f"{large:.2f}", f"{large / small:.1f}", round(size)))
    names = ("curve", "points", "seconds", "at ten times", "ratio", "bytes a point")
    show("Defaults on long curves", names, rows)


def long_curve(kind, n):
    rs.find_events(*hard_curve("staircase", 1000))
    curve, before = hard_curve(kind, n), memory("VmRSS")
    print(seconds(rs.find_events, *curve, repeats=0), (memory("VmHWM") - before) / n)


SECTIONS = {f.__name__: f for f in (search, survey, peers, start_up, scaling)}
SECTIONS["big_survey"] = big_survey.main

if __name__ == "__main__":
    if sys.argv[1:2] == ["--long"]:
        long_curve(sys.argv[2], int(sys.argv[3]))
    else:
        for name in sys.argv[1:] or SECTIONS:
            SECTIONS[name]()
