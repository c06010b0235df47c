"""A false-alarm probability of 1% passes about 1% of noise, however red that is."""

import numpy as np
import pytest
from scipy.signal import lfilter

import astro_rankscan as rs

from ...helpers import long_table


@pytest.mark.parametrize("memory", [0.0, 0.6, 0.95, 1.0])
def test_noise_passes_as_often_as_its_fap_says(memory):
    noise = lfilter([1], [1, -memory], np.random.default_rng(7).normal(size=(3000, 300)))
    events = rs.scan_survey(long_table([(np.arange(200.0), 1e4 + y[100:]) for y in noise]))
    passed = [len(set(events["object_id"][events["fap"] <= fap])) / 3000 for fap in (0.01, 0.001)]
    assert 0.001 <= passed[0] <= 0.018
    assert passed[1] <= 0.003
