import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time

import astro_rankscan as rs

from ..helpers import long_table, noisy

SHAPES = ["gaussian", "point-lens", "flare", "box"]


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_have_their_height_and_width(shape):
    t, y = np.arange(0, 100, 0.01), np.zeros(10000)
    added = rs.inject_event(t, y, t_peak=50, amplitude=3, duration=8, shape=shape)
    assert added.max() == pytest.approx(3)
    assert np.ptp(t[added >= 1.5]) == pytest.approx(8, abs=0.03)
    assert not y.any()


def test_brightening_lowers_magnitudes():
    t = Time(58000 + np.arange(100), format="mjd")
    y = np.full(100, 18.0) * u.ABmag
    added = rs.inject_event(
        t, y, t_peak=t[40], amplitude=500 * u.mmag, duration=9 * u.day, shape="point-lens"
    )
    assert added.unit == u.ABmag
    assert (added.argmin(), added.value.min()) == (40, pytest.approx(17.5))


@pytest.mark.parametrize("shape", SHAPES)
def test_completeness_runs_from_none_to_all(shape):
    curves = long_table([noisy(seed=seed, height=9 * (seed == 0)) for seed in range(3)])
    table = rs.injection_recovery(
        curves, amplitudes=[0, 8, -8], durations=[0.5, 20], shape=shape, trials=5
    )
    assert table["n_injected"].tolist() == [15] * 6
    assert table["completeness"].tolist() == [0, 0, 0, 1, 0, 1]


def test_seeded_and_in_units_of_scatter():
    t, y = noisy(height=0)
    curve = QTable({"time": t * u.day, "flux": 50 * y * u.Jy})
    grid = {"durations": [480] * u.hour, "trials": 60, "direction": "dimming"}
    first, second = (
        rs.injection_recovery(curve, amplitudes=[1.5], in_sigma=True, **grid) for _ in range(2)
    )
    assert 0.1 < first["completeness"][0] == second["completeness"][0] < 0.95
    absolute = rs.injection_recovery(curve, amplitudes=[75_000] * u.mJy, **grid)
    assert absolute["completeness"][0] == pytest.approx(first["completeness"][0], abs=0.2)
    assert absolute["duration"].unit == u.hour


def test_uniform_placement_counts_the_gaps():
    t, y = noisy(height=0)
    curve = {"time": np.where(t < 300, t, t + 600), "flux": y}
    grid = {"amplitudes": 9, "durations": 10, "trials": 100}
    share = rs.injection_recovery(curve, placement="uniform", **grid)["completeness"][0]
    assert share == pytest.approx(0.5, abs=0.15)


@pytest.mark.parametrize("wrong", [{"shape": "gauss"}, {"amplitudes": [1] * u.m}, {"trials": 0}])
def test_misuse_is_refused(wrong):
    with pytest.raises(rs.RankScanError):
        rs.injection_recovery(long_table([noisy()]), **({"amplitudes": 1, "durations": 9} | wrong))
