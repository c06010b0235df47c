import numpy as np
import pytest
from astropy.table import Table, vstack

import astro_rankscan as rs

from ...helpers import assert_same_events, bump, holds


def two_bands(seed, g=0.0, r=0.0, n=400):
    """Bands of different level and scatter, with a bump of so many standard deviations."""
    rng, t = np.random.default_rng(seed), np.arange(n) + 0.1
    shape = bump(t, 200, 10)
    mag = np.r_[
        19 + 0.1 * (rng.normal(size=n) - g * shape), 17 + 0.02 * (rng.normal(size=n) - r * shape)
    ]
    keep = rng.random(2 * n) < 0.8
    columns = {"time": np.r_[t, t + 0.05], "mag": mag, "filter": np.repeat(["g", "r"], n)}
    return Table({"id": np.full(2 * n, seed)} | columns)[keep]


def test_the_row_gives_each_bands_amplitude():
    (event,) = rs.find_events(two_bands(0, g=6, r=30))
    assert event["amplitude_g"] == pytest.approx(0.6, rel=0.2)
    assert event["amplitude_r"] == pytest.approx(0.6, rel=0.1)
    assert (event["band"], event["n_bands"]) == ("r", 2)
    assert rs.find_events(two_bands(0, r=30))["n_bands"].tolist() == [1]


@pytest.mark.parametrize("detrend", ["auto", None])
def test_a_change_of_band_is_no_event(detrend):
    curve = two_bands(1)
    curve = curve[(np.abs(curve["time"] - 200) < 40) == (curve["filter"] == "r")]
    assert len(rs.find_events(curve, detrend=detrend)) == 0
    assert len(rs.find_events(curve, detrend=detrend, band_column=False)) == 1


def test_separate_bands_are_scanned_as_if_alone():
    curve = two_bands(0, g=6, r=30)
    events = rs.find_events(curve, bands="separate")
    for band in "gr":
        alone = curve[curve["filter"] == band]
        alone = rs.find_events(alone["time"], alone["mag"], magnitudes=True)
        assert_same_events(events[events["band"] == band], alone, ("t_start", "log10_p", "fap"))
    scan = rs.RankScanPeriodogram(curve, bands="separate")
    assert set(curve["filter"][scan.event_mask(events[events["band"] == "g"])]) == {"g"}
    np.testing.assert_allclose(scan.baseline(), np.where(curve["filter"] == "g", 19, 17), atol=0.05)


def test_two_bands_find_what_one_misses():
    survey = vstack([two_bands(seed, g=0.9, r=0.9) for seed in range(150)])
    joint, separate = (rs.scan_survey(survey, bands=bands) for bands in ("joint", "separate"))
    found = [len(set(events["object_id"][holds(events, 200)])) for events in (joint, separate)]
    assert found[0] > 1.5 * found[1] > 0


def test_joint_false_alarms_are_calibrated():
    survey = vstack([two_bands(seed, n=200) for seed in range(1000)])
    white = rs.scan_survey(survey, noise="white", detrend=None, max_fap=0.05)
    assert 25 <= len(set(white["object_id"])) <= 75
    assert len(set(rs.scan_survey(survey)["object_id"])) <= 20


def test_a_band_of_one_point_does_no_harm():
    curve = two_bands(0, g=6, r=6)
    curve["filter"][10] = "i"
    (event,) = rs.find_events(curve)
    assert np.isnan(event["amplitude_i"])
    assert rs.find_events(curve, bands="separate").meta["dropped"] == {
        "band too short to scan alone": 1
    }
