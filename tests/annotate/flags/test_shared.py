"""Events that the instrument made: shared by many stars, or in a noisy stretch."""

import numpy as np
import pytest
from astropy.table import vstack
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

import astro_rankscan as rs
from astro_rankscan.annotate.flags.shared import Events, _stars_near
from astro_rankscan.cli import main

from ...helpers import assert_identical, bump, long_table, noisy

T = np.arange(300.0) + 0.3
WEEK = abs(T - 150) < 4


def field(count=300, hit=20, seed=0):
    """The first stars share a bad week. The last has a far stronger event then."""
    noise = np.random.default_rng(seed).normal(size=(count, len(T)))
    noise[:hit] += np.resize([4, -4, 5], hit)[:, None] * WEEK
    noise[-1] += 60 * WEEK
    return long_table([(T, y) for y in noise])


def flagged(events, word="shared"):
    return set(events["object_id"][np.char.find(np.asarray(events["flags"]), word) >= 0].tolist())


def test_a_bad_week_is_shared_and_a_far_stronger_event_is_not():
    events = rs.scan_survey(field())
    assert flagged(events) == set(range(20))
    assert np.median(events["n_shared"]) == 20
    (spell,) = events.meta["shared_times"]
    assert (spell["start"], spell["stop"], spell["n_events"]) == pytest.approx(
        (146.3, 153.3, 20), abs=4
    )


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 40)), min_size=1), st.integers(0, 6))
def test_each_star_counts_once(pairs, reach):
    star, peak = np.transpose(pairs)
    times = np.arange(-2.0, 44)
    slow = [len(set(star[abs(peak - time) <= reach])) for time in times]
    assert _stars_near(Events(star, *[1.0 * peak] * 6), times, reach).tolist() == slow


def test_a_crowded_season_of_real_events_is_chance():
    rng, nights = np.random.default_rng(1), np.flatnonzero(np.arange(1400) % 365 < 220)[::2] + 0.3
    peaks, widths = rng.uniform(1100, 1310, 400), 10 ** rng.uniform(0.5, 1.5, 400)
    curves = [
        (nights, rng.normal(size=len(nights)) + 9 * bump(nights, *own))
        for own in zip(peaks, widths, strict=True)
    ]
    events = rs.scan_survey(long_table(curves))
    assert len(events) > 390
    assert len(flagged(events)) <= 6


def test_a_few_very_clear_events_at_once_are_no_artefact():
    curves = [noisy(300, seed=i, height=25 * (i < 8), centre=140 + 2 * i) for i in range(600)]
    assert flagged(rs.scan_survey(long_table(curves))) == set()
    assert len(flagged(rs.scan_survey(long_table(curves[:40])))) == 8


def test_more_stars_observed_are_more_events_expected():
    rng, curves = np.random.default_rng(2), []
    for t in [T] * 30 + [np.arange(140, 160, 0.1)] * 600:  # most are seen for twenty days only
        peaks = rng.uniform(0, 300, 6)
        curves.append(
            (t, rng.normal(size=len(t)) + 9 * np.any(abs(t - peaks[:, None]) < 1.6, axis=0))
        )
    assert len(flagged(rs.scan_survey(long_table(curves)))) <= 6


def test_only_stars_of_one_field_share():
    table = field()
    table["field"] = table["chip"] = table["object_id"] % 10
    assert flagged(rs.scan_survey(table)) == set()
    assert len(flagged(rs.scan_survey(table, field_column=False))) == 20
    table.remove_column("field")
    assert flagged(rs.scan_survey(table, field_column="chip")) == set()


def test_a_header_gives_the_field(tmp_path):
    for star, curve in enumerate(field(count=9, hit=8).group_by("object_id").groups):
        curve.meta["SECTOR"] = star // 6
        curve.write(tmp_path / f"{star}.fits")
    events = rs.scan_survey(tmp_path)
    assert (flagged(events), events.meta["shared_times"][0]["field"]) == (set(range(6)), "0")


def test_flags_do_not_depend_on_how_the_scan_was_run(tmp_path):
    vstack([field(), long_table([noisy()])[:0]]).write(tmp_path / "a.fits")
    whole = rs.scan_survey(tmp_path / "a.fits")
    for _ in range(2):
        options = {"batch_size": 2000, "workers": 3, "run_folder": tmp_path / "run"}
        assert_identical(rs.scan_survey(tmp_path / "a.fits", **options), whole)
    for limit in ({"min_score": whole["score"][2]}, {"max_fap": np.sort(whole["fap"])[2]}):
        few = rs.scan_survey(tmp_path / "a.fits", **limit)
        assert 3 <= len(few) < 15
        assert set(few["score", "flags", "n_shared"].iterrows()) < set(
            whole["score", "flags", "n_shared"].iterrows()
        )


def test_the_summary_sets_them_aside(tmp_path, capsys):
    field().write(tmp_path / "a.fits")
    for flags, listed in (([], 0), (["--show-flagged"], 20)):
        assert main(["scan", str(tmp_path / "a.fits"), "--top", "99", *flags]) == 0
        head, _, table = capsys.readouterr().out.partition("object_id")
        assert ("20 are flagged" in head, "Times of shared" in head, table.count("shared")) == (
            True,
            True,
            listed,
        )


@pytest.mark.parametrize("bands", [1, 2])
def test_an_event_in_a_noisy_stretch(bands):
    t, y = noisy(3000, height=0)
    y = y * np.where(abs(t - 700) < 120, 2.5, 1) + 12 * (abs(t - 700) < 6) + 8 * (abs(t - 2000) < 6)
    events = rs.find_events(t, y, band=t % bands, min_score=2)
    assert dict(zip(events["t_peak"].round(-2), events["flags"], strict=True)) == {
        700: "noisy",
        2000: "",
    }


@pytest.mark.parametrize("n", [60, 600])
def test_even_noise_is_seldom_noisy(n):
    curves = [noisy(n, seed=i, height=8, centre=n / 3, sigma=2) for i in range(400)]
    assert len(flagged(rs.scan_survey(long_table(curves)), "noisy")) <= 8


def test_an_event_that_towers_over_a_noisy_stretch_is_not_in_doubt():
    t, y = noisy(3000, height=0)
    y = y * np.where(abs(t - 700) < 120, 2.5, 1) + 80 * (abs(t - 700) < 6)
    assert rs.find_events(t, y)["flags"][0] == ""


def test_clear_events_of_many_lengths_are_no_artefact():
    widths = [2, 2.5, 3, 4, 5, 6, 8, 9]
    curves = [
        noisy(300, seed=i, height=40 * (i < 8), centre=150, sigma=widths[i % 8]) for i in range(40)
    ]
    assert len(flagged(rs.scan_survey(long_table(curves)))) <= 2


def test_stars_in_several_sectors_are_compared():
    table = field(count=60)
    table["sector"] = (table["time"] // 10).astype(int)
    assert len(flagged(rs.scan_survey(table[table["sector"] >= table["object_id"] % 10]))) == 20


def test_julian_dates_are_compared_with_modified_ones():
    table = field(count=60, hit=4)
    table["time"] += 58000 + 2400000.5 * (table["object_id"] % 2)
    with pytest.warns(rs.RankScanWarning, match="mixes Julian dates"):
        assert flagged(rs.scan_survey(table)) == set(range(4))


@pytest.mark.parametrize("hit", [0, 20])
def test_iso_dates(hit):
    table = field(count=40, hit=hit)
    table["time"] = Time(58000 + table["time"], format="mjd").isot
    spells = rs.scan_survey(table).meta["shared_times"]
    assert [round(spell["start"], -2) for spell in spells] == [58100] * bool(hit)
