"""Each step of the verdict, as `explain` tells it."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time

import astro_rankscan as rs
from astro_rankscan.cli import main
from astro_rankscan.scan.records import Veto

from ..helpers import AS_GIVEN, bump, flare, holds, noisy

T, NOISE = noisy(400, height=0)
BUMP = NOISE + 10 * (abs(T - 200) < 5)


def first_failure(y, time=200, search=None, t=T, **options):
    steps = rs.RankScanPeriodogram(t, y, **options).explain(time, **search or {})
    return steps[~steps["passed"]][0]


def test_a_row_passes_every_step_with_its_own_numbers():
    scan = rs.RankScanPeriodogram(T, BUMP)
    (event,), steps = scan.find_events(), scan.explain(200)
    assert steps["test"].tolist() == ["data", "window", "ranks", "own noise", "own row"]
    assert steps["passed"].all()
    assert steps["value"][2:4].max() == pytest.approx(event["fap"], rel=1e-9, abs=0)
    assert f"{event['contrast']:.1f} sigma" in str(steps).replace("\n        ", " ")


@pytest.mark.parametrize(
    ("options", "search"),
    [
        ({}, {}),
        ({}, {"max_fap": 1}),
        ({}, {"max_events": 1, "min_score": 2}),
        ({"direction": "dimming", "maximum_duration": 10}, {}),
        ({"band": T % 2, "bands": "separate"}, {}),
        (AS_GIVEN, {"method": "powell"}),
    ],
)
@pytest.mark.parametrize("seed", range(4))
def test_all_steps_pass_exactly_where_a_row_is(seed, options, search):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=400) + 0.1 * seed * rng.normal(size=400).cumsum()
    y += 8 * bump(T, 100, 4) - 4 * bump(T, 300, 3)
    scan = rs.RankScanPeriodogram(T, y, **options)
    events = scan.find_events(**search)
    edges = [event["t_stop"] + late for event in events[:2] for late in (0, 0.3)]
    for time in [-50, 20, 100, 110, 300, *edges]:
        steps = scan.explain(time, **search)
        assert 0 < len(steps) <= 10
        assert steps["passed"].all() == holds(events, time).any()


def test_data():
    kept = abs(T - 200) > 20
    step = first_failure(NOISE[kept], t=T[kept])
    assert (step["test"], step["value"]) == ("data", 21)
    step = first_failure(np.where(T == 200, np.nan, NOISE))
    assert (step["test"], "value missing" in step["reason"]) == ("data", True)


def test_oscillations():
    step = first_failure(0.1 * NOISE + 10 * np.cos(2 * np.pi * T / 40))
    assert (step["test"], step["value"]) == ("oscillations", pytest.approx(0, abs=0.05))
    assert "detrend=" in step["reason"]


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (NOISE + T / 5, {}, "drift"),
        (NOISE + 20 * bump(T, 350, 40), {"detrend": 20}, "longer detrend"),
        (np.ones(400), {}, "constant"),
    ],
)
def test_baseline(y, options, words):
    step = first_failure(y, 350, **options)
    assert (step["test"], words in step["reason"]) == ("baseline", True)


def test_agreement():
    step = first_failure(NOISE + 50 * (T == 200))
    assert tuple(step)[:3] == ("agreement", 1, 2)


@pytest.mark.parametrize("seed", range(8))
def test_the_peak_of_a_sparse_transient_is_never_called_an_outlier(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 45, 20))
    flux = 800 / (1 + np.exp(-(t - 25) / 2)) * np.exp(-abs(t - 35) / 40) + rng.normal(0, 10, 20)
    steps = rs.RankScanPeriodogram(t, flux, band=np.arange(20) % 4).explain(t[flux.argmax()])
    assert "agreement" not in steps["test"].tolist()


def test_an_outlier_on_the_crest_of_a_wave_is_called_one():
    t, y = noisy(3000, height=0)
    y += 10 * np.cos(2 * np.pi * t / 500) + 60 * (t == 1500)
    assert first_failure(y, 1500, t=t)["test"] == "agreement"


def test_a_hump_that_never_returns_is_a_drift():
    t = np.arange(16.0)
    step = first_failure(NOISE[:16] + 60 * np.cos(t / 6), 3, t=t)
    assert (step["test"], "only rises or only falls" in step["reason"]) == ("own noise", True)


def test_a_curve_that_is_not_one_hump():
    t = np.arange(30.0)
    scan = rs.RankScanPeriodogram(t, 0.1 * NOISE[:30] + 20 * bump(t, 7, 4) + 18 * bump(t, 23, 4))
    (hump,) = scan._star.joint.ledger[scan._star.joint.ledger["veto"] == Veto.NO_HUMP]
    assert 0.25 < hump["misfit"] < 0.7 and not len(scan.find_events())


@pytest.mark.parametrize("exposures", [1, 4])
def test_too_few_bins(exposures):
    t = np.repeat(np.arange(8) * 3.0, exposures) + np.tile(np.arange(exposures) / 100, 8)
    step = first_failure(NOISE[: len(t)] + 100 * bump(t, 10, 4), 9, t=t)
    assert step["test"] == "bins" and ("bin_size=None" in step["reason"]) == (exposures > 1)


def test_it_says_when_the_oscillations_have_changed_a_row():
    y = NOISE + 10 * np.cos(2 * np.pi * T / 20) + 15 * (abs(T - 200) < 3)
    steps = rs.RankScanPeriodogram(T, y).explain(200)
    assert steps["passed"].all() and "subtracted first" in steps["reason"][1]


def test_a_time_is_taken_as_the_table_prints_it():
    t = 2000.00004 + np.arange(2000) / 720
    y = noisy(2000, height=0)[1] + sum(flare(t, t[i], 40, 0.005) for i in range(200, 2000, 271))
    scan = rs.RankScanPeriodogram(t, y)
    times = [
        float(x)
        for x in str(scan.find_events()["t_start", "t_stop", "duration"]).split()
        if x[:3] == "200"
    ]
    assert len(times) >= 14 and all(scan.explain(time)["passed"].all() for time in times)


def test_weak_candidates_beyond_the_tenth_row():
    scan = rs.RankScanPeriodogram(*noisy(4000, height=0))
    eleventh = scan.find_events(max_fap=1, max_events=11)[10]
    steps = scan.explain(eleventh["t_peak"], max_fap=1)
    assert tuple(steps[-1])[:4] == ("max_events", 11, 10, False)


def test_window():
    step = first_failure(BUMP, 204.4)
    assert (step["test"], "from 196.0000 to 204.0000" in step["reason"]) == ("window", True)


def test_ranks_and_the_limit_that_would_keep_it():
    y = NOISE + 1.7 * (abs(T - 200) < 6)
    step = first_failure(y, noise="white", search={"max_fap": 1e-9})
    assert step["test"] == "ranks"
    limit = float(step["reason"].split("max_fap=")[1].split()[0])
    assert holds(rs.find_events(T, y, noise="white", max_fap=limit), 200).any()


def test_own_noise():
    y = 3 * noisy(400, seed=1, height=0)[1].cumsum()
    candidates = rs.find_events(T, y, max_fap=1)
    time = candidates["t_peak"][candidates["flags"] == ""][0]  # one at an end is only the drift
    step = first_failure(y, time)
    assert (step["test"], step["value"] > step["limit"]) == ("own noise", True)
    white = rs.RankScanPeriodogram(T, y, noise="white").explain(time)
    assert "own noise" not in white["test"].tolist()


def test_own_row():
    scan = rs.RankScanPeriodogram(T, NOISE + 30 * bump(T, 200, 15))
    beside = scan.find_events(max_fap=1)["t_stop"][0] + np.arange(1, 25)
    reasons = [s["reason"] for t in beside for s in scan.explain(t, max_fap=1) if not s["passed"]]
    assert any("part of the event that peaks near 20" in reason for reason in reasons)


def test_the_users_limits():
    assert tuple(first_failure(BUMP, direction="dimming"))[:3] == ("direction", 1, -1)
    assert first_failure(BUMP, search={"min_score": 50})["test"] == "min_score"
    step = first_failure(BUMP + 50 * bump(T, 50, 4), search={"max_events": 1})
    assert tuple(step)[:3] == ("max_events", 2, 1)


def test_times_of_any_kind():
    dates = Time(58000 + T, format="mjd")
    for t, time in [(dates, dates[200]), (dates, 58200), (dates, dates[200].isot), (T * u.h, 200)]:
        assert rs.RankScanPeriodogram(t, BUMP).explain(time)["passed"].all()
    assert rs.RankScanPeriodogram(T * u.h, BUMP).explain(200 / 24 * u.day)["passed"].all()


@pytest.mark.parametrize("time", [np.nan, [1, 2], 3 * u.m, Time("2020-01-01"), "soon"])
def test_a_bad_time_is_refused(time):
    with pytest.raises(rs.RankScanError):
        rs.RankScanPeriodogram(T, BUMP).explain(time)


@pytest.mark.filterwarnings("ignore:Column .quality.")
def test_the_command_names_flags_and_flagged_rows(tmp_path, capsys):
    path = str(tmp_path / "star.csv")
    Table({"mjd": 60000 + T, "flux": BUMP, "quality": 1 * (T == 50)}).write(path)
    assert main(["explain", path, "--time", "60200", "--direction", "dimming"]) == 0
    assert "--direction both" in " ".join(capsys.readouterr().out.split())
    assert main(["explain", path, "--time", "60050", "--quality-column", "quality"]) == 0
    assert "--keep-flagged" in capsys.readouterr().out
    assert main(["explain", path, "--time", "noon"]) == 2


def test_a_scan_that_finds_nothing_gives_a_command_that_works(tmp_path, capsys):
    Table({"mjd": 60000 + T, "flux": NOISE}).write(tmp_path / "star.csv")
    assert main(["scan", str(tmp_path / "star.csv")]) == 0
    out = capsys.readouterr().out
    assert "best miss" in out
    (command,) = (line.split() for line in out.splitlines() if "rankscan explain" in line)
    assert main(command[1:]) == 0
    assert "FAILED" in capsys.readouterr().out
