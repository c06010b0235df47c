"""One event is one row, and the right one."""

import numpy as np
import pytest
from astropy.table import Table, vstack

import astro_rankscan as rs

from ...helpers import bump, holds, lens, long_table, noisy


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("drift", "scale"), [(0.06, 2), (0.06, 4), (0.03, 30), (0.15, 8)])
def test_a_slight_drift_does_not_swallow_a_lens(drift, scale, seed):
    rng, t = np.random.default_rng(seed), np.arange(3000.0)
    t = t[(t % 365 < 230) & ((t < 1000) | (t > 2100)) & (rng.random(3000) < 0.5)]
    peak = t[-25] + 0.3
    t = np.union1d(t, [t[-25] + 1])
    mag = 17 - drift * np.minimum(t / 800, 1) + rng.normal(0, 0.015, len(t))
    events = rs.find_events(t, mag - 2.5 * np.log10(1 + lens(t, peak, scale, 0.4)), magnitudes=True)
    assert holds(events[0], peak)
    assert events["duration"][0] < 8 * scale + 20
    assert "unbounded" not in events["flags"][0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("dust", [0, 2.5])
@pytest.mark.parametrize("years", [1, 20])
def test_a_nova_with_no_history_is_a_brightening_at_its_peak(years, dust, seed):
    t = np.unique(np.round(np.geomspace(1, 365 * years, 120)))
    mag = 2 + 4 * np.log10(1 + t / 3) + dust * bump(t, 90, 15)
    mag += np.random.default_rng(seed).normal(0, 0.2, len(t))
    event = rs.find_events(t, mag, magnitudes=True)[0]
    assert event["direction"] == "brightening"
    assert event["t_peak"] < 5


def sites(seed):
    """Two surveys watch for years, and four more sites join them near the peak."""
    rng, parts = np.random.default_rng(seed), []
    for site, longitude in enumerate([0, 0.35, 0.15, 0.55, 0.7, 0.85]):
        nights = (
            np.arange(-700, 60) if site < 2 else np.arange(-rng.integers(1, 9), rng.integers(3, 20))
        )
        nights = nights[(rng.random(len(nights)) < 0.6) & ((nights + 120) % 365 < 240)]
        t = np.add.outer(nights + longitude, np.arange(6) / 40).ravel()
        flux = rng.uniform(20, 200) * (1 + lens(t, 0.4, 25, 0.05) + rng.normal(0, 0.03, len(t)))
        parts.append(Table({"time": t + 58000, "flux": flux, "band": [f"site{site}"] * len(t)}))
    return vstack(parts)


@pytest.mark.parametrize("seed", range(10))
def test_a_lens_seen_from_many_sites(seed):
    events = rs.find_events(sites(seed))
    assert events.meta["bin_size"] == 1
    (event,) = events
    assert event["t_peak"] == pytest.approx(58000.4, abs=2)
    assert event["band"] in ("site0", "site1")
    assert np.isnan(event["amplitude_site3"])  # its quiet level was never seen


@pytest.mark.parametrize("magnitudes", [True, False])
def test_a_smooth_summit_is_no_second_event(magnitudes):
    rng, curves = np.random.default_rng(0), []
    for _ in range(300):
        t = np.flatnonzero((np.arange(1800) % 365 < 240) & (rng.random(1800) < 0.4)) + 0.3
        flux = 1 + lens(t, 1580, 10 ** rng.uniform(1, 1.8), 10 ** rng.uniform(-1.7, 0))
        noise = rng.normal(0, 10 ** rng.uniform(-2, -1), len(t))
        curves.append((t, noise + (-2.5 * np.log10(flux) if magnitudes else flux)))
    events = rs.scan_survey(long_table(curves), magnitudes=magnitudes)
    assert len(set(events["object_id"])) >= 297
    assert np.sum(np.abs(events["t_peak"] - 1580) < 100) <= len(set(events["object_id"])) + 3


@pytest.mark.parametrize("sign", [1, -1])
def test_an_anomaly_has_its_row_but_is_no_separate_event(sign):
    t, y = noisy(4000, height=0)
    y += 70 * lens(t, 2000, 250, 0.3) + sign * 20 * bump(t, 2120, 5)
    events = rs.find_events(t, y, max_fap=1e-3)
    assert events["n_events"].tolist() == [1, 1]
    assert rs.find_events(t, y + 20 * bump(t, 300, 5), max_fap=1e-3)["n_events"].tolist() == [2] * 3
