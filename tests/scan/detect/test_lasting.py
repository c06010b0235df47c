"""Stars that go to a new level, and stay."""

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

import astro_rankscan as rs
from astro_rankscan.cli import main

from ...helpers import bump, holds, long_table, noisy

T = np.arange(400.0)


def changed(change, night, seed=0, days=10):
    return noisy(400, seed, 0)[1] + change * np.clip((T - night) / days, 0, 1)


@pytest.mark.parametrize("days", [1, 60])
@pytest.mark.parametrize("night", [110, 170, 230])
@pytest.mark.parametrize("change", [-12, 12, 300])
def test_a_change_has_its_direction_onset_and_size(change, night, days):
    (event,) = rs.find_events(T, changed(change, night, night, days))
    assert event["direction"] == ("brightening" if change > 0 else "dimming")
    assert "lasting" in event["flags"]
    assert night - 3 <= event["t_start"] <= night + 3 + days / 3
    assert event["t_stop"] == T[-1]
    assert event["amplitude"] == pytest.approx(abs(change), rel=0.1)


def test_its_p_is_that_of_the_window_that_is_reported():
    y = changed(-12, 120)
    (event,) = rs.find_events(T, y)
    after = event["t_start"] <= T
    p = mannwhitneyu(y[after], y[~after], alternative="less", method="exact").pvalue
    assert event["log10_p"] == pytest.approx(np.log10(p), abs=1e-3)


@pytest.mark.parametrize(("jump", "rows"), [(0.1, 0), (1.0, 1)])
def test_only_a_small_jump_between_seasons_is_a_zero_point(jump, rows):
    t = np.flatnonzero(np.arange(2190) % 365 < 240)[::2] + 0.3
    mag = 17 + 0.01 * np.random.default_rng(0).normal(size=len(t)) + jump * (t > 1095)
    events = rs.find_events(t, mag, magnitudes=True)
    assert ["lasting" in flags for flags in events["flags"]] == [True] * rows


def test_an_offset_between_sectors_is_no_event():
    t = np.r_[np.arange(4000), 5000 + np.arange(4000)] / 720
    assert len(rs.find_events(t, 1000 + noisy(8000, height=0)[1] + 900 * (t > 6))) == 0


def test_a_slow_nova_with_no_history_is_a_brightening():
    t = np.r_[np.arange(0, 400.0, 4), np.geomspace(400, 9000, 50)]
    mag = 5 + 7 * (1 - np.exp(-np.maximum(t - 200, 0) / 1200))
    event = rs.find_events(t, mag + 0.2 * noisy(150, height=0)[1], magnitudes=True)[0]
    assert (event["direction"], "lasting" in event["flags"]) == ("brightening", False)


def test_a_passing_event_keeps_its_own_row():
    events = rs.find_events(T, changed(-20, 200) + 15 * bump(T, 80, 2))
    assert sorted("lasting" in flags for flags in events["flags"]) == [False, True]
    assert events["amplitude"][holds(events, 80)][0] == pytest.approx(15, rel=0.2)


def test_the_summary_lists_them_apart(tmp_path, capsys):
    long_table([(T, changed(30, 200)), noisy(400)]).write(tmp_path / "a.fits")
    assert main(["scan", str(tmp_path / "a.fits")]) == 0
    passing, _, lasting = capsys.readouterr().out.partition("Lasting changes, where")
    assert "Lasting changes: 1." in passing
    assert (passing.count("brightening"), lasting.count("brightening")) == (1, 1)
