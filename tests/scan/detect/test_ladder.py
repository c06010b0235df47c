"""Which baselines a long light curve is searched on."""

import numpy as np
import pytest

import astro_rankscan as rs

from ...helpers import holds

TIME = np.arange(18_000) / 720


@pytest.mark.parametrize("period", [0.4, 20])
def test_a_dip_of_a_day_is_found_on_a_quick_or_a_slow_wave(period):
    y = np.random.default_rng(1).normal(size=TIME.size) + 2 * np.sin(2 * np.pi * TIME / period)
    events = rs.find_events(TIME, y - 3 * (abs(TIME - 8) < 0.5))
    assert events["direction"].tolist() == ["dimming"] and holds(events, 8)
    assert events["duration"][0] == pytest.approx(1, rel=0.2)
