"""The fitted shape as values, comets, and fits that are too bad for a name."""

import numpy as np
import pytest

import astro_rankscan as rs

from ..helpers import bump, flare, lens, noisy

T, NOISE = noisy(3000, height=0)


@pytest.mark.parametrize("magnitudes", [False, True])
def test_a_lens_leaves_only_its_anomaly(magnitudes):
    flux = 100 * (1 + lens(T, 1500, 200, 0.3)) + NOISE + 8 * bump(T, 1600, 3)
    y = -2.5 * np.log10(flux) if magnitudes else flux
    scan = rs.RankScanPeriodogram(T, y, magnitudes=magnitudes)
    left = y - scan.model(scan.find_events(fit=True)[0])
    (anomaly,) = rs.find_events(T, left, magnitudes=magnitudes, max_fap=1e-4)
    assert anomaly["t_peak"] == pytest.approx(1600, abs=3)


def test_a_model_needs_a_fit():
    scan = rs.RankScanPeriodogram(*noisy())
    with pytest.raises(rs.RankScanError, match="fit=True"):
        scan.model(scan.find_events()[0])


def test_a_dip_with_a_tail_is_a_comet():
    event = rs.find_events(T, 1000 + NOISE - flare(T, 1500, 30, 20), fit=True)[0]
    assert (event["shape"], event["timescale"]) == ("comet", pytest.approx(20, 0.1))


@pytest.mark.parametrize(("spikes", "shape"), [(0.1, "flare"), (0.7, "")])
def test_a_plainly_bad_fit_has_no_shape(spikes, shape):
    ragged = flare(T, 1500, 300, 40) * (1 + spikes * np.sin(2 * T))
    (event,) = rs.find_events(T, 1000 + NOISE + ragged, fit=True)
    assert event["log10_odds"] > 10 and event["reduced_chi2"] > 9
    assert (event["model"], event["shape"]) == ("flare", shape)
