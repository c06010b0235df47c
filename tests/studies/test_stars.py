"""A row for every star."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from scipy.stats import norm, poisson

import astro_rankscan as rs
from astro_rankscan.cli import main
from astro_rankscan.studies.rates import poisson_limits

from ..helpers import bump, long_table, noisy


def dwarf_nova(seed, cycle):
    """Outbursts of 8 days, seen on two nights in three and never in winter."""
    rng, days = np.random.default_rng(seed), np.arange(2900)
    t = days[(days % 365 < 240) & (rng.random(2900) < 2 / 3)] + 0.2
    since = t[:, None] - np.cumsum(cycle * rng.uniform(0.8, 1.2, 200))
    return t, rng.normal(100, 1, t.size) + 50 * np.any((since > 0) & (since < 8), axis=1)


SURVEY = long_table([dwarf_nova(0, 1e9), dwarf_nova(1, 40), dwarf_nova(2, 400), noisy(2)])


@pytest.fixture(scope="module")
def events():
    return rs.scan_survey(SURVEY, min_score=1.6)


@pytest.mark.parametrize("count", [1, 2, 30])
def test_the_limits_leave_a_sixth_of_poissons_distribution_on_each_side(count):
    low, high = poisson_limits(count)
    assert [poisson.sf(count - 1, low), poisson.cdf(count, high)] == pytest.approx([norm.sf(1)] * 2)


def test_rates_duty_cycles_and_recurrence(events):
    quiet, busy, rare, short = rs.summarize_stars(SURVEY, events)
    assert (quiet["n_events"], quiet["rate_low"], quiet["duty_cycle"]) == (0, 0, 0)
    assert quiet["rate_high"] * quiet["time_observed"] == pytest.approx(1.841, 1e-3)
    assert quiet["time_observed"] == pytest.approx(8 * 245, 0.03)
    assert (busy["rate"], busy["duty_cycle"]) == pytest.approx((1 / 40, 8 / 40), 0.12)
    assert busy["recurrence"] == pytest.approx(40, 0.08)
    assert (busy["level"], busy["scatter"]) == pytest.approx((100, 1), abs=0.15)
    assert busy["best_score"] == events["score"][events["object_id"] == 1].max()
    assert rare["n_events"] > 2 and np.isnan(rare["recurrence"])
    assert "Too few" in short["skipped"] and np.isnan(short["rate_high"])


def test_only_the_rows_that_are_given_count(events):
    assert rs.summarize_stars(SURVEY, events[:7])["n_events"].sum() == 7
    assert rs.summarize_stars(SURVEY, events[:0])["n_events"].sum() == 0
    with pytest.raises(rs.RankScanError, match="lack the measurements"):
        rs.summarize_stars(SURVEY[SURVEY["object_id"] != 1], events)


def test_one_star_with_dates_units_and_bands():
    t, flux = dwarf_nova(1, 40)
    star = QTable({"time": Time(58000 + t, format="mjd"), "flux": flux * u.Jy})
    star["band"] = np.resize(["r", "r", "g"], len(t))
    (row,) = rs.summarize_stars(star, rs.find_events(star))
    assert row["rate"].to_value(1 / u.day) == pytest.approx(1 / 40, 0.15)
    assert (row["level"].unit, row["band"]) == (u.Jy, "r")


def test_the_command_writes_the_stars_and_gives_each_one_line(tmp_path, capsys, events):
    SURVEY.write(tmp_path / "in.csv")
    flags = ["--min-score", "1.6", "--stars", str(tmp_path / "stars.fits")]
    assert main(["scan", str(tmp_path / "in.csv"), *flags]) == 0
    counts = rs.read_events(tmp_path / "stars.fits")["n_events"]
    assert counts.tolist() == np.bincount(events["object_id"], minlength=4).tolist()
    printed = capsys.readouterr().out
    assert printed.count(" brightening ") == 2 and f"+{counts[1] - 1}" in printed


def test_an_id_in_two_files_keeps_the_events_of_each(tmp_path):
    for name, cycle in (("a.csv", 1e9), ("b.csv", 40)):
        long_table([dwarf_nova(1, cycle)]).write(tmp_path / name)
    events = rs.scan_survey(tmp_path, join_files=False, min_score=1.6)
    assert rs.summarize_stars(tmp_path, events)["n_events"].tolist() == [0, len(events)]


def test_events_that_may_be_of_several_stars_get_a_warning():
    stars = long_table([noisy(height=0), noisy()])
    with pytest.warns(rs.RankScanWarning, match="tells them apart"):
        assert rs.summarize_stars(stars, rs.find_events(*noisy()))["n_events"].sum() == 1


def test_an_event_does_not_recur_in_its_other_band():
    t, noise = noisy(height=0)
    flux = 100 + noise + 20 * bump(t, 200, 8) + 20 * bump(t, 400, 8)
    star = {"time": t, "flux": flux, "band": np.resize(["g", "r"], len(t))}
    (row,) = rs.summarize_stars(star, rs.find_events(star, bands="separate"))
    assert (row["n_events"], row["recurrence"]) == (4, pytest.approx(200, abs=5))
