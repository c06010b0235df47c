"""One score for every event: how sure it is, and how far it stands above the rest of its curve."""

import numpy as np
import pytest
from scipy.ndimage import median_filter

import astro_rankscan as rs

from ...helpers import bump, flare, holds, lens, long_table, noisy


def best_scores(curves):
    events = rs.scan_survey(long_table(curves), direction="brightening", max_fap=1, max_events=1)
    scores = np.zeros(len(curves))
    scores[events["object_id"]] = events["score"]
    return scores


def boxes(n, height, width, seeds=range(20)):
    t = np.arange(float(n))
    box = height * ((t >= n // 4) & (t < n // 4 + width))
    return best_scores([(t, noisy(n, seed, 0)[1] + box) for seed in seeds])


@pytest.mark.parametrize("height", [3, 10, 300])
def test_the_score_is_the_manuals_formula(height):
    t, y = noisy(height=height)
    y += 4 * bump(t, 450, 20)
    events = rs.find_events(t, y, noise="white", detrend="linear", max_fap=1)
    event, n = events[holds(events, 200)][0], len(t)
    sure = np.sqrt(1 - np.log(-np.log1p(-event["fap"])) / np.log(n))
    sure = min(sure, 1.8) + 0.4 * np.tanh(max(sure - 1.8, 0) / 0.4)
    y, outside = y - np.median(y), (t < event["t_start"]) | (t > event["t_stop"])
    rms = np.sqrt(np.mean(median_filter(y, 3, mode="mirror")[outside] ** 2))
    x = max(y[k - 1 : k + 2].min() for k in np.flatnonzero(~outside)) / rms / 2.5 * n / (n + 20)
    assert event["score"] == pytest.approx(sure + (sure - 1) * np.log1p(x**4) / 4, rel=2e-3)


@pytest.mark.parametrize(("n", "width"), [(40, 2), (40, 3), (40, 4), (150, 8), (1000, 60)])
def test_a_higher_event_never_scores_less(n, width):
    scores = np.array([boxes(n, height, width) for height in (5, 10, 20, 40, 150, 1000, 1e5)])
    assert np.all(np.diff(scores.mean(axis=1)) > 0)
    assert np.mean(scores[1:] < 0.97 * scores[:-1]) < 0.02


@pytest.mark.parametrize("height", [4, 10, 30, 300])
@pytest.mark.parametrize(("n", "most"), [(40, 10), (300, 75)])
def test_an_event_on_more_nights_never_scores_less(n, most, height):
    widths = [w for w in (1, 2, 3, 4, 5, 7, 10, 20, 40, 75) if w <= most]
    scores = np.array([boxes(n, height, width).mean() for width in widths])
    assert np.all(scores > 0.97 * np.maximum.accumulate(scores))


def test_noise_scores_near_one():
    assert np.quantile(boxes(300, 0, 0, range(300)), [0.1, 0.9]) == pytest.approx(1, abs=0.3)


def test_a_clear_flare_among_many_scores_above_two_and_the_largest_comes_first():
    t, y = noisy(18000, height=0)
    peaks, heights = np.arange(150, 17900, 300), np.geomspace(15, 3000, 60)
    y += sum(flare(t, peak, height, 5) for peak, height in zip(peaks, heights, strict=True))
    events = rs.find_events(t, y, max_fap=1e-4)
    assert len(events) == 60
    assert events["score"].min() > 2
    assert events["t_peak"][:5].tolist() == peaks[:-6:-1].tolist()


def test_equal_flares_score_alike_at_any_phase_of_a_slow_wave():
    t, y = noisy(6000, height=0)
    peaks = np.arange(300, 5900, 700)
    y += 30 * np.sin(t / 500) + sum(flare(t, peak, 100, 4) for peak in peaks)
    scores = rs.find_events(t, y, max_fap=1e-4)["score"]
    assert len(scores) == len(peaks)
    assert scores.max() < 1.05 * scores.min()


def test_a_lens_outranks_a_star_that_does_the_same_again_and_one_that_wanders():
    rng, t = np.random.default_rng(0), np.arange(0, 2000.0, 2)

    def noise():
        return rng.normal(size=len(t))

    lenses = [(t, noise() + 10 * lens(t, rng.uniform(200, 1800), 30, 0.5)) for _ in range(30)]
    again = [(t, noise() + 200 * bump(t % 330, 160, 25)) for _ in range(30)]
    swings = [(t, noise() + 300 * bump(t, 1000, rng.uniform(300, 600))) for _ in range(30)]
    walks = [(t, noise() + noise().cumsum()) for _ in range(300)]
    assert best_scores(lenses).min() > best_scores(again + swings + walks).max()


def test_an_outlier_elsewhere_does_not_lower_the_score():
    t, y = noisy(height=30)
    plain, spiked = best_scores([(t, y), (t, y + 1e4 * (t == 500))])
    assert spiked == pytest.approx(plain, rel=0.01)
