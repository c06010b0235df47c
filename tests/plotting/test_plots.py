import math

import astropy.units as u
import lightkurve as lk
import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time
from matplotlib.colors import to_rgb

import astro_rankscan as rs
from astro_rankscan.cli import main

from ..helpers import flare, long_table, noisy

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def spans(ax):
    corners = [
        patch.get_patch_transform().transform(patch.get_path().vertices) for patch in ax.patches
    ]
    return [(c[:, 0].min(), c[:, 0].max()) for c in corners]


def test_magnitudes_are_upside_down_with_a_colour_for_each_band():
    t, y = noisy()
    scan = rs.RankScanPeriodogram(Time(t + 58000, format="mjd"), (18 - y / 50) * u.mag, band=t % 2)
    given = plt.subplots()[1]
    for _ in range(2):
        assert scan.plot(ax=given) is given
    assert given.yaxis_inverted()
    assert "MJD" in given.get_xlabel()
    assert "mag" in given.get_ylabel()
    assert len({line.get_color() for line in given.lines}) == 2
    assert spans(given)[0][0] < 58200 < spans(given)[0][1]


def test_a_close_up_shows_the_event_and_its_surroundings():
    scan = rs.RankScanPeriodogram(*noisy(), 1.0)
    ax = scan.plot_event(scan.find_events()[0])
    assert 100 < ax.get_xlim()[0] < 180 < 220 < ax.get_xlim()[1] < 300
    assert not ax.yaxis_inverted()


@pytest.mark.parametrize("folded", [False, True])
def test_shading_lines_up_with_lightkurves_plot(folded):
    t, y = noisy()
    curve = lk.LightCurve(time=Time(1400 + t / 720, format="btjd", scale="tdb"), flux=y + 100)
    curve = curve.fold(period=2.0, epoch_time=1400.1) if folded else curve
    ax = rs.shade_events(curve.find_events(), curve.plot())
    x, flux = ax.lines[0].get_data()
    ((start, stop),) = spans(ax)
    assert start <= x[np.argmax(flux)] <= stop


def test_periodogram_shows_its_levels():
    scan = rs.RankScanPeriodogram(*noisy())
    power, level = scan.plot_periodogram(fap=[0.01]).lines
    assert np.array_equal(power.get_ydata(), scan.autopower().power)
    assert level.get_ydata().min() > 5


def test_surface_marks_events_and_powells_end_points():
    scan = rs.RankScanPeriodogram(*noisy(), direction="brightening", detrend=None)
    events = scan.find_events(method="powell", restarts=12)
    marks = {line.get_label(): line.get_data() for line in scan.plot_surface(events).lines}
    assert len(marks["Powell's end points"][0]) == 12
    best = (events["t_start"][0], events["n_bins"][0])
    assert best == (marks["events"][0][0], marks["events"][1][0])
    assert best in zip(*marks["Powell's end points"], strict=True)


def test_completeness_map():
    table = rs.injection_recovery(
        long_table([noisy(height=0)]), amplitudes=[0, 9], durations=[9, 20, 30], trials=3
    )
    assert rs.plot_completeness(table).images[0].get_array().tolist() == [[0] * 3, [1] * 3]


def test_a_long_curve_is_thinned_but_keeps_its_spikes():
    t, y = noisy(300_000, height=0)
    y[123_457] = 50
    drawn = rs.RankScanPeriodogram(t, y).plot().lines[0].get_ydata()
    assert len(drawn) < 160_000
    assert drawn.max() == 50


def fits(ax):
    return [line for line in ax.lines if line.get_label().endswith("fit")]


def test_a_spotted_flare_star_is_not_buried_under_its_lines():
    t = np.arange(0, 8, 1 / 360)
    y = 1000 + 20 * np.sin(2 * np.pi * t / 0.4) + flare(t, 3, 40, 0.01)
    scan = rs.RankScanPeriodogram(t, y + np.random.default_rng(0).normal(size=len(t)))
    events = scan.find_events(fit=True)[:1]
    points, baseline = scan.plot(events).lines
    assert baseline.get_zorder() < points.get_zorder()
    assert len(fits(scan.plot_event(events[0]))) == 1


def test_each_kind_of_fit_has_its_own_colour_and_none_crosses_a_gap():
    t = np.delete(np.arange(900.0), np.s_[215:260])
    y = 100 + np.random.default_rng(0).normal(size=len(t)) + flare(t, 200, 40, 25)
    scan = rs.RankScanPeriodogram(t, y - 15 * (abs(t - 600) < 25))
    lines = fits(scan.plot(scan.find_events(fit=True)))
    assert len({line.get_label() for line in lines}) == 2
    assert len({line.get_color() for line in lines}) == 2
    for x, drawn in (line.get_data() for line in lines):
        joined = np.isfinite(drawn[:-1] + drawn[1:])
        assert not (joined & (x[:-1] < 240) & (x[1:] > 230)).any()


@pytest.mark.parametrize("model", ["comet", "box"])
def test_a_dips_fit_follows_it_and_is_told_from_its_profile(model):
    t = np.arange(900.0)
    dip = flare(t, 400, 15, 25) if model == "comet" else 15 * (abs(t - 400) < 25)
    scan = rs.RankScanPeriodogram(t, np.random.default_rng(0).normal(100, 1, t.size) - dip)
    ax = scan.plot_event(scan.find_events(fit=True)[0])
    lines = {line.get_label(): line for line in ax.lines}
    fit = lines[f"{model} fit"]
    assert fit.get_ydata().min() == pytest.approx(85, abs=1.5)
    colours = [to_rgb(line.get_color()) for line in (fit, lines["profile"])]
    assert math.dist(*colours) > 0.6


def test_wild_points_do_not_flatten_the_curve_and_are_marked():
    t, y = noisy()
    y[[30, 195]] = 1e5
    ax = rs.RankScanPeriodogram(t, y).plot()
    (arrows,) = [line for line in ax.lines if line.get_label() == "off the scale"]
    assert arrows.get_xdata().tolist() == t[[30, 195]].tolist()
    assert np.sort(y)[-3] < ax.get_ylim()[1] < 100


def test_a_close_up_gives_a_dips_depth():
    t = np.arange(500.0)
    y = np.random.default_rng(0).normal(1, 2e-5, 500) - 5e-4 * (abs(t - 200) < 15)
    scan = rs.RankScanPeriodogram(t, y)
    label = scan.plot_event(scan.find_events()[0]).get_legend().get_texts()[-1].get_text()
    depth = float(label.removeprefix("dimming, depth ").removesuffix(" ppm"))
    assert depth == pytest.approx(500, abs=20)


def test_plot_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    long_table([noisy(), noisy(height=0)]).write("two.fits")
    assert main(["plot", "two.fits"]) == 2
    assert "--object" in capsys.readouterr().err
    assert main(["plot", "two.fits", "--object", "0"]) == 0
    assert main(["plot", "two.fits", "--object", "1", "-o", "quiet.png"]) == 0
    assert plt.imread("two-0.png").shape[0] > plt.imread("quiet.png").shape[0]


def test_a_files_events_are_shaded_on_lightkurves_axes(tmp_path):
    t, y = noisy()
    Table({"TIME": 1300 + t, "FLUX": y}, meta={"BJDREFI": 2457000}).write(tmp_path / "a.fits")
    ax = lk.LightCurve(time=Time(1300 + t, format="btjd"), flux=y).plot()
    rs.shade_events(rs.scan_survey(tmp_path / "a.fits"), ax=ax)
    assert 1470 < spans(ax)[0][0] < 1500 < spans(ax)[0][1] < 1530


def test_a_title_and_the_legend_keep_apart():
    scan = rs.RankScanPeriodogram(*noisy())
    figure, ax = plt.subplots(figsize=(5, 3), layout="constrained")
    scan.plot_event(scan.find_events(fit=True)[0], ax=ax).set_title("A star")
    figure.canvas.draw()
    assert not ax.title.get_window_extent().overlaps(ax.get_legend().get_window_extent())
