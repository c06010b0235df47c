"""Every speed figure: beside other tools, at start-up, and at scale.

Name sections to run only those. Run it on an idle Linux machine. It needs the `bench` extra, and
`real` needs RANKSCAN_DATA.
"""

import contextlib
import logging
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import big_survey
import numpy as np
import pandas as pd
from astropy.stats import bayesian_blocks
from astropy.table import Table
from astropy.timeseries import BoxLeastSquares
from common import bump, data_folder, long_table, real_survey, show
from scipy.optimize import minimize
from scipy.stats import norm, rankdata

import astro_rankscan as rs

AS_GIVEN = {"bin_size": None, "detrend": None, "noise": "white", "direction": "brightening"}
CURVE = (
    "import numpy as np, astro_rankscan as rs; t = np.arange({0}) * {1}; "
    "y = np.random.default_rng(0).normal(size=t.size) + 9 * np.sin(t); "
    "y += 30 * np.exp((np.arange(t.size) + 700) % 1500 / -6); "
)
SECTOR, MISSION = CURVE.format(18_000, 1 / 720), CURVE.format(65_000, 1 / 48)
FIRST_RESULTS = {
    "the imports alone": ["-c", "import astro_rankscan; astro_rankscan.find_events"],
    "a TESS sector": ["-c", SECTOR + "rs.find_events(t, y)"],
    "with fit=True": ["-c", SECTOR + "rs.find_events(t, y, fit=True)"],
    "with a plot": ["-c", SECTOR + "rs.RankScanPeriodogram(t, y).plot().figure.savefig('a.png')"],
    "four years of Kepler": ["-c", MISSION + "rs.find_events(t, y)"],
    "the demo": ["-m", "astro_rankscan", "demo"],
    "compiling everything": ["-m", "astro_rankscan", "compile"],
}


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
    for n in (200_000, 2_000_000):
        t = np.arange(float(n))
        y = np.random.default_rng(0).normal(size=n) + bump(t, n / 3, n / 400)
        ours = seconds(rs.find_events, t, y, max_fap=1, max_events=1, repeats=2, **AS_GIVEN)
        rows.append((n, f"{ours:.3f}", f"{ours / seconds(np.argsort, y, repeats=2):.1f}"))
    show("The best window, with its exact p", ("points", "seconds", "argsorts"), rows)


def survey():
    rng = np.random.default_rng(0)
    curves = [big_survey.survey_curve(rng, i) for i in range(4000)]
    table = long_table(curves)
    one, two = (seconds(rs.scan_survey, table, workers=workers, repeats=2) for workers in (1, 2))
    row = (f"{one / 4000 * 1e3:.3f}", f"{one / two:.2f}")
    show("The default survey scan", ("ms a curve", "2 workers' gain"), [row])


def altaipony_flares(t, flux, error):
    sys.modules["numpy.linalg.linalg"] = np.linalg  # AltaiPony 2.1.2 imports it; NumPy 2.4 lacks it
    from altaipony.flarelc import FlareLightCurve

    logging.disable(logging.INFO)  # it logs each stretch of data
    curve = FlareLightCurve(time=t, flux=flux, flux_err=error, targetid=0)
    with contextlib.redirect_stdout(None), warnings.catch_warnings(action="ignore"):
        return curve.detrend("savgol").find_flares()


def wotan_boxes(t, flux, error, longest):
    """A biweight filter, then one box of each of 30 durations up to the longest."""
    import wotan

    flat = wotan.flatten(t, flux, window_length=longest, method="biweight")
    known, step = np.isfinite(flat), max(np.median(np.diff(t)), longest / 400)
    search = BoxLeastSquares(t[known], -flat[known])
    return search.power(np.ptp(t) + 2 * longest, np.geomspace(2 * step, longest, 30), oversample=2)


def real_curves():
    """Return each sample's (time, flux, error), and the longest event that wotan is to keep."""

    def finite(*columns):
        return np.array(columns, float)[:, np.isfinite(columns).all(axis=0)]

    flare_stars = [finite(*np.load(path)) for path in sorted(data_folder().glob("flares/*.npy"))]
    kepler = pd.read_parquet(data_folder() / "sky/kepler_mission.parquet").groupby("object_id")
    pulsators = [finite(s.time, s.flux, s.flux * 1e-4) for _, s in kepler if len(s) > 50_000][:2]
    ground = [(t, 10 ** (0.4 * (y - np.median(y))), dy) for t, y, dy in real_survey()[0][::3]]
    t = np.arange(1386.0)
    small = t, np.random.default_rng(0).normal(100, 1, len(t)) + 3 * (abs(t - 700) < 20), 0 * t + 1
    return {
        "a TESS flare star": (flare_stars, 0.25),
        "a Kepler pulsator": (pulsators, 1.0),
        "one small curve": ([small] * 20, 100.0),
        "a ground survey": (ground, 100.0),
    }


def real():
    if not data_folder():
        return
    rows = []
    for name, (curves, longest) in real_curves().items():

        def each(tool, curves=curves, repeats=2, **keywords):
            return seconds(lambda: [tool(*curve, **keywords) for curve in curves], repeats=repeats)

        if name == "a ground survey":
            table = long_table(curves)
            spans = [seconds(rs.scan_survey, table, workers=1, fit=fit) for fit in (False, True)]
        else:
            spans = [each(rs.find_events, fit=fit) for fit in (False, True)]
        spans.append(each(wotan_boxes, longest=longest))
        # AltaiPony is made for the unbroken series of space telescopes.
        from_space = "TESS" in name or "Kepler" in name
        spans.append(each(altaipony_flares, repeats=0) if from_space else np.nan)
        rows.append((name, *(f"{1e3 * span / len(curves):.1f}" for span in spans)))
    names = ("work", "ours", "with fit=True", "wotan, boxes", "AltaiPony")
    show("Milliseconds for each curve, on one thread", names, rows)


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
        "fit=True": lambda t, y: rs.find_events(t, y, fit=True),
        "Bayesian blocks": lambda t, y: bayesian_blocks(t, y, 1.0, fitness="measures"),
        "BoxLeastSquares, one box": single_box,
        "stumpy, one width": lambda t, y: stumpy.stump(y, 30),
        "the paper, in SciPy": plain_powell,
        "paper.OPTIONS": lambda t, y: rs.find_events(t, y, **rs.paper.OPTIONS),
        "method='powell'": lambda t, y: rs.find_events(t, y, method="powell"),
    }
    columns = [["defaults", *rivals]]
    for n in (1386, 20_000):
        t = np.arange(float(n))
        y = np.random.default_rng(0).normal(size=n) + 3 * bump(t, n / 3, 10)
        spans = [seconds(rs.find_events, t, y, repeats=9)]
        spans += [seconds(rival, t, y, repeats=1) for rival in rivals.values()]
        columns.append([f"{1e3 * span:.1f}" for span in spans])
    show("Milliseconds", ("tool", "1,386", "20,000"), list(zip(*columns, strict=True)))


def start_up():
    def process(words, cache, repeats):
        settings = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "cwd": cache, "check": True}
        command = [sys.executable, *words]
        return seconds(subprocess.run, command, capture_output=True, repeats=repeats, **settings)

    with tempfile.TemporaryDirectory() as folder:
        caches = [tempfile.mkdtemp(dir=folder) for _ in FIRST_RESULTS]
        cold = [process(*own, 0) for own in zip(FIRST_RESULTS.values(), caches, strict=True)]
        warm = [process(words, caches[-1], 2) for words in FIRST_RESULTS.values()]
    rows = [(n, f"{a:.1f}", f"{b:.1f}") for n, a, b in zip(FIRST_RESULTS, cold, warm, strict=True)]
    show("A new process, in seconds", ("task", "nothing compiled", "compiled"), rows)


def flares(n, rng):
    y = 30 * np.sin(np.arange(n) / 135)
    for start in rng.integers(0, n - 200, n // 200):
        y[start : start + 200] += 5 * (1 + rng.pareto(1)) * np.exp(-np.arange(200) / 6)
    return y


SHAPES = {
    "noise": lambda n, rng: 0,
    "flares on a rotator": flares,
    "chirp": lambda n, rng: 30 * np.sin(0.03 * n * np.linspace(0, 1, n) ** 2),
    "random walk": lambda n, rng: 3 * rng.normal(size=n).cumsum(),
    "staircase": lambda n, rng: 5 * (10 * np.arange(n) // n),
    "sawtooth": lambda n, rng: np.arange(n) % 500 / 50,
    "one giant bump": lambda n, rng: 1000 * bump(np.arange(n), n / 2, n / 14),
    "a burst every 50 points": lambda n, rng: 30 * np.maximum(np.sin(np.arange(n) / 8), 0),
    "Cauchy noise": lambda n, rng: rng.standard_cauchy(n),
}


def hard_curve(kinds, n, rng):
    return np.arange(n) / 720, rng.normal(size=n) + sum(SHAPES[kind](n, rng) for kind in kinds)


def microseconds(curve):
    """Return the time for each point of a curve."""
    return round(1e6 * seconds(rs.find_events, *curve, repeats=0) / len(curve[0]), 1)


def memory(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def scaling():
    rng, rows = np.random.default_rng(0), []
    rs.find_events(*hard_curve(["staircase"], 10_000, rng))
    for kind in SHAPES:
        costs = [microseconds(hard_curve([kind], n, rng)) for n in (10_000, 100_000)]
        # In a new process, whose heap holds no freed memory.
        longest = subprocess.check_output([sys.executable, __file__, "--long", kind], text=True)
        rows.append((kind, *costs, *longest.split()))
    show("Microseconds a point", ("curve", "1e4 points", "1e5", "1e6", "bytes a point"), rows)
    mixtures = [rng.choice(list(SHAPES), 3, replace=False) for _ in range(30)]
    cost, kinds = max((microseconds(hard_curve(k, 30_000, rng)), ", ".join(k)) for k in mixtures)
    print(f"The slowest of 30 random sums of three, at 30,000 points: {cost} ({kinds})")


def long_curve(kind, n=1_000_000):
    rng = np.random.default_rng(0)
    rs.find_events(*hard_curve(["staircase"], 10_000, rng))
    curve, before = hard_curve([kind], n, rng), memory("VmRSS")
    print(microseconds(curve), round((memory("VmHWM") - before) / n))


def files():
    rng, rows = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as name:
        folder, runs = Path(name) / "curves", (Path(name) / f"run-{i}" for i in range(99))
        folder.mkdir()
        for i in range(2000):
            t, y, _ = big_survey.survey_curve(rng, i)
            np.savetxt(
                folder / f"{i}.csv", np.c_[t, y][::10], "%.4f", ",", header="time,flux", comments=""
            )
        calls = {
            "only read, by pandas": lambda: [pd.read_csv(path) for path in folder.iterdir()],
            "plain": lambda: rs.scan_survey(folder),
            "with a new run folder": lambda: rs.scan_survey(folder, run_folder=next(runs)),
            "resumed when finished": lambda: rs.scan_survey(
                folder, run_folder=Path(name) / "run-0"
            ),
        }
        rows = [(title, f"{seconds(call, repeats=2):.2f}") for title, call in calls.items()]
        show("2,000 small CSV files", ("scan", "seconds"), rows)
        star = "".join(
            f"#,{t:.4f},{y:.4f},1.0\n"
            for t, y, _ in zip(*big_survey.survey_curve(rng, 1), strict=True)
        )
        rows, path = [], Path(name) / "large.csv"
        for stars in (400, 4000):
            with path.open("w") as file:
                file.write("object_id,time,flux,flux_err\n")
                file.writelines(star.replace("#", str(i)) for i in range(stars))
            *_, span, peak = subprocess.check_output(
                [sys.executable, "-c", big_survey.SCAN, path]
            ).split()
            rows.append(
                (round(path.stat().st_size / 1e6), round(float(span), 1), int(peak) // 1024)
            )
    show("One CSV file", ("MB", "seconds", "peak MB"), rows)


def nights(stars=20_000, count=200):
    rng, options = np.random.default_rng(0), {"join_files": True}

    def observe(night):
        rows = {"object_id": np.arange(stars), "mjd": np.full(stars, 60000.2 + night)}
        Table(rows | {"flux": rng.normal(100, 1, stars)}).write(folder / f"{night}.fits")

    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name) / "nights").mkdir()
        for night in range(count):
            observe(night)
        options |= {"run_folder": Path(name) / "run", "update": True}
        first = seconds(rs.scan_survey, folder, repeats=0, **options)
        observe(count)
        later = seconds(rs.scan_survey, folder, repeats=0, **options)
    title = f"{count} nightly files of {stars:,} stars, in seconds"
    show(title, ("joined", "updated with a night"), [(f"{first:.1f}", f"{later:.1f}")])


SECTIONS = {f.__name__: f for f in (real, search, survey, peers, start_up, scaling, files, nights)}
SECTIONS["big_survey"] = big_survey.main

if __name__ == "__main__":
    if sys.argv[1:2] == ["--long"]:
        long_curve(sys.argv[2])
    else:
        for name in sys.argv[1:] or SECTIONS:
            SECTIONS[name]()
