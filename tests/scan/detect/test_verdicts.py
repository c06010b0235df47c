"""A verdict depends on the data alone, and what is measured is unbiased."""

import numpy as np
import pytest

import astro_rankscan as rs

from ...helpers import AS_GIVEN, bump, flare, long_table, noisy


def busy(seed):
    """A spotted star with events of many sizes, some of them marginal."""
    rng, t = np.random.default_rng(seed), np.arange(2500.0)
    y = rng.normal(size=len(t)) + seed % 3 * 4 * np.sin(t / 90)
    for centre in rng.uniform(0, 2500, 14):
        y += rng.choice([-1, 1, 1]) * 10 ** rng.uniform(0, 1.3) * bump(t, centre, rng.uniform(1, 9))
    return t, y


def rows(events):
    return [tuple(map(str, row)) for row in events]


@pytest.mark.parametrize("options", [{}, AS_GIVEN])
@pytest.mark.parametrize("depth", [3, 5, 100])
def test_equal_transits_score_alike(depth, options):
    t = np.arange(18000) / 720
    y = np.random.default_rng(0).normal(size=len(t)) - depth * ((t - 1.5) % 3.2 < 0.13)
    events = rs.find_events(t, y, max_fap=1e-4, **options)
    assert len(events) == 8
    assert events["score"].max() < 1.15 * events["score"].min()


@pytest.mark.parametrize("options", [{}, {"direction": "dimming"}, {"noise": "white"}, AS_GIVEN])
@pytest.mark.parametrize("seed", range(6))
def test_limits_only_filter(seed, options):
    t, y = busy(seed)
    every = rs.find_events(t, y, max_fap=1, max_events=1000, **options)
    for limit in (0.5, 0.01, 1e-8):
        kept = every[every["fap"] <= limit]
        assert rows(rs.find_events(t, y, max_fap=limit, **options)) == rows(kept)
        assert rows(rs.find_events(t, y, max_fap=limit, max_events=2, **options)) == rows(kept[:2])
    kept = every[(every["fap"] <= 0.01) & (every["score"] >= 2)]
    assert rows(rs.find_events(t, y, min_score=2, **options)) == rows(kept)
    assert rows(rs.find_events(t, y, max_fap=1, max_events=1, **options)) == rows(every[:1])


def test_min_score_keeps_its_own_value_and_refuses_nonsense():
    t, y = noisy()
    score = rs.find_events(t, y)["score"][0]
    assert [len(rs.find_events(t, y, min_score=s)) for s in (score, score + 1e-9)] == [1, 0]
    with pytest.raises(rs.RankScanError, match="min_score must be a finite number"):
        rs.find_events(t, y, min_score="high")


@pytest.mark.parametrize("seed", range(6))
def test_time_can_be_reversed(seed):
    t, y = busy(seed)
    forward, backward = rs.find_events(t, y), rs.find_events(-t, y)
    assert forward["t_start"].tolist() == (-backward["t_stop"]).tolist()
    np.testing.assert_allclose(forward["score"], backward["score"], rtol=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_flux_and_magnitudes_agree(seed):
    t, y = busy(seed)
    flux = 1 + y / 300
    a, b = rs.find_events(t, flux), rs.find_events(t, -2.5 * np.log10(flux), magnitudes=True)
    ratios = []
    for event in a[a["score"] > 1.8]:
        (twin,) = b[(b["t_start"] <= event["t_peak"]) & (event["t_peak"] <= b["t_stop"])]
        assert twin["direction"] == event["direction"]
        ratios.append(twin["score"] / event["score"])
    assert np.median(np.abs(np.log(ratios))) < 0.06


@pytest.mark.parametrize(("depth", "width"), [(1.5, 200), (5, 90), (5, 12), (50, 30), (1000, 7)])
def test_a_box_has_its_depth_and_its_middle(depth, width):
    t, middle = np.arange(2000.0), 700 + (width - 1) / 2
    box = depth * ((t >= 700) & (t < 700 + width))
    events = [rs.find_events(t, noisy(2000, seed, 0)[1] - box)[0] for seed in range(20)]
    assert np.mean([event["amplitude"] for event in events]) == pytest.approx(depth, 0.03, 0.12)
    assert np.median([abs(event["t_peak"] - middle) for event in events]) <= 0.03 * width + 0.5


@pytest.mark.parametrize("height", [4, 10, 100])
@pytest.mark.parametrize("shape", [lambda t: bump(t, 700, 15), lambda t: flare(t, 700, 1, 15)])
def test_a_peak_has_its_height(shape, height):
    t = np.arange(2000.0)
    events = [
        rs.find_events(t, noisy(2000, seed, 0)[1] + height * shape(t))[0] for seed in range(20)
    ]
    assert np.mean([event["amplitude"] for event in events]) == pytest.approx(
        height, rel=0.1, abs=0.6
    )


def test_a_flares_peak_is_kept_and_a_cosmic_ray_is_not():
    t, y = noisy(2000, height=8, centre=1500, sigma=20)
    y += flare(t, 701, 12, 4)
    y[[700, 1490]] += 100
    events = rs.find_events(t, y)
    events.sort("t_start")
    assert events["t_peak"][0] == 700
    np.testing.assert_allclose(events["amplitude"], [100, 8], rtol=0.15)


def test_noise_seldom_moves_a_flat_transits_peak_to_its_edge():
    t = np.arange(2000.0)
    curves = [(t, noisy(2000, seed, 0)[1] - 4.5 * (abs(t - 700) < 45)) for seed in range(100)]
    events = rs.scan_survey(long_table(curves), max_events=1)
    assert np.count_nonzero(abs(events["t_peak"] - 700) > 15) <= 1
