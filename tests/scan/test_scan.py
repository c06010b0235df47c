"""One scan serves the rows, fits, plots and explanations of a curve."""

import gc
from collections import Counter

import numpy as np
import pytest
from astropy.table import Table
from matplotlib.figure import Figure

import astro_rankscan as rs
from astro_rankscan.scan import batch_scan, detrend
from astro_rankscan.scan import scan as scan_module
from astro_rankscan.scan.scan import Scan

from ..helpers import AS_GIVEN, assert_identical, bump, flare, long_table, noisy


def rotator(period=0.9):
    time = np.arange(3000) / 48
    wave = 5 * np.sin(2 * np.pi * time / period) + flare(time, 30, 8, 0.15)
    return time, np.random.default_rng(0).normal(100, 0.3, 3000) + wave


@pytest.fixture
def calls(monkeypatch):
    counts = Counter()

    def counted(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a: counts.update([name]) or function(*a))

    counted(detrend, "oscillations")
    counted(batch_scan, "prepare")
    counted(batch_scan, "scan_curves")
    counted(scan_module, "detect")
    return counts


def test_the_class_prewhitens_prepares_and_detects_once(calls):
    scan = rs.RankScanPeriodogram(*rotator(), direction="brightening")
    events = scan.find_events(fit=True)
    scan.plot(events, ax=Figure().add_subplot()), scan.plot_event(events[0], Figure().add_subplot())
    scan.explain(30), scan.explain(50, max_fap=0.5), scan.find_events(max_fap=1, max_events=3)
    scan.baseline(), scan.event_mask(events, wings=True), scan.autopower(), scan.surface()
    assert calls == {"oscillations": 1, "prepare": 1, "detect": 1}


def test_a_survey_fits_the_curves_that_it_has_prepared(calls):
    events = rs.scan_survey(long_table([rotator()]), fit=True, direction="brightening")
    assert events["model"][0] == "flare" and calls == {"oscillations": 1, "scan_curves": 1}


@pytest.mark.parametrize("period", [0.9, 7.0])
def test_a_flare_is_fitted_on_a_periodic_baseline(period):
    events = rs.find_events(*rotator(period), detrend="periodic", fit=True)
    assert events["timescale"][0] == pytest.approx(0.15, rel=0.15)


@pytest.mark.parametrize("bands", ["joint", "separate"])
def test_a_users_baseline_is_called_once_for_each_band(bands):
    (time, flux), sizes = noisy(), []

    def level(time, values):
        sizes.append(len(time))
        return np.median(values)

    scan = rs.RankScanPeriodogram(time, flux, band=time % 2, detrend=level, bands=bands)
    events = scan.find_events(fit=True)
    scan.explain(200), scan.explain(20), scan.baseline(events[0])
    assert sizes == [300, 300] and np.isfinite(events["timescale"]).all()


@pytest.mark.parametrize(
    ("options", "search"),
    [
        ({}, {"fit": True}),
        ({"direction": "dimming"}, {"max_fap": 1}),
        ({"bands": "separate"}, {"max_events": 2, "fit": True}),
        ({"limit_column": "faint"}, {"max_fap": 0.3}),
        ({}, {"method": "brute"}),
        (AS_GIVEN, {"max_fap": 1, "max_events": 12}),
        (AS_GIVEN, {"method": "powell"}),
    ],
)
def test_the_function_the_class_and_a_survey_give_the_same_rows(options, search):
    time, other = noisy()
    other += 100 + flare(time, 400, 15, 4) - 7 * bump(time, 500, 5)
    columns = {
        "time": time,
        "flux": time,
        "other": other,
        "band": time % 2,
        "faint": time % 50 == 7,
    }
    table, options = Table(columns, meta={"OBJECT": "star"}), options | {"value_column": "other"}
    events = rs.find_events(table, **options | search)
    assert_identical(rs.RankScanPeriodogram(table, **options).find_events(**search), events)
    survey = rs.scan_survey(table, **options | search)
    assert len(events) and events.meta["label"] == "star"
    for name in events.colnames:
        np.testing.assert_array_equal(survey[name], events[name], name)
    for key in ("options", "read_as", "time_observed", "dropped"):
        assert survey.meta[key] == events.meta[key]


def test_a_survey_holds_only_one_group_of_scans(monkeypatch):
    monkeypatch.setattr(batch_scan, "_GROUP", 1500)  # three curves
    alive, measured = [], Scan.measured

    def counting(self):
        alive.append(sum(type(item) is Scan for item in gc.get_objects()))
        return measured(self)

    gc.collect()
    monkeypatch.setattr(Scan, "measured", counting)
    rs.scan_survey(long_table([noisy(seed=seed) for seed in range(12)]), workers=1)
    assert len(alive) == 12 and 3 <= max(alive) <= 5
