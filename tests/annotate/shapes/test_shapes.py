"""Fitted shapes: their names, parameters and errors, on events whose truth is known."""

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.time import Time
from matplotlib.figure import Figure

import astro_rankscan as rs
from astro_rankscan.annotate.shapes import fit, models

from ...helpers import assert_identical, long_table

T = np.arange(700.0)
NOISE = np.random.default_rng(0).normal(size=len(T))


def magnification(x, scale=20.0, impact=0.2):
    u = np.hypot(impact, x / scale)
    return (u**2 + 2) / (u * np.sqrt(u**2 + 4))


EVENTS = {
    "point-lens": lambda x: 6 * (magnification(x) - 1),
    "flare": lambda x: 25 * np.where(x < 0, np.exp(-0.5 * (x / 3) ** 2), np.exp(-abs(x) / 20)),
    "box": lambda x: -15 * np.clip(0.5 + (10 - abs(x)) / 5, 0, 1),
}


def test_the_lens_is_paczynskis():
    x = np.linspace(-300, 300, 99)
    np.testing.assert_allclose(models.LENS.profile(x, 0, 20, 0.2), magnification(x) - 1, rtol=1e-8)


@pytest.mark.parametrize("shape", EVENTS)
def test_errors_cover_the_truth(shape):
    rng = np.random.default_rng(1)
    t0 = rng.uniform(200, 500, 200)
    table = long_table([(T, 100 + EVENTS[shape](T - own) + rng.normal(size=len(T))) for own in t0])
    events = rs.scan_survey(table, fit=True, max_events=1)
    assert np.mean(events["shape"] == shape) > 0.97
    truth = {"t0": t0[events["object_id"]], "timescale": 20}
    for name, true in (
        truth | {"impact_parameter": 0.2} if shape == "point-lens" else truth
    ).items():
        assert 0.58 <= np.mean(abs(events[name] - true) < events[f"{name}_err"]) <= 0.78, name
    assert np.median(events["reduced_chi2"]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("shape", EVENTS)
def test_on_a_varying_star_with_outliers(shape):
    y = 100 + 15 * np.sin(T / 60) + NOISE + EVENTS[shape](T - 350.3) + 40 * (T % 37 == 0)
    event = rs.find_events(T, y, fit=True)[0]
    assert (event["shape"], event["t0"]) == (shape, pytest.approx(350.3, abs=0.7))


def test_magnitudes_are_fitted_in_flux_and_bands_share_their_times():
    band = T % 2
    mag = 18 + band - 2.5 * np.log10(1 + (1 - 0.7 * band) * (magnification(T - 300) - 1))
    event = rs.find_events(T, (mag + 0.005 * NOISE) * u.mag, band=band, fit=True)[0]
    found = [event[name] for name in ("t0", "timescale", "impact_parameter")]
    assert (event["shape"], found) == ("point-lens", pytest.approx([300, 20, 0.2], rel=0.05))


def test_a_weak_event_gets_parameters_and_no_name():
    events = rs.scan_survey(
        long_table(
            [
                (T, np.roll(NOISE, 9 * i) + 3 * np.exp(-0.5 * ((T - 300) / 3) ** 2))
                for i in range(30)
            ]
        ),
        fit=True,
    )
    unnamed = events[events["shape"] == ""]
    assert len(unnamed) > len(events) / 2
    assert np.all(unnamed["log10_odds"] < 0.7) and np.all(abs(unnamed["t0"] - 300) < 5)


@pytest.mark.parametrize(
    "times", [T, T * u.hour, Time(T + 59000, format="mjd"), pd.date_range("2020", periods=len(T))]
)
@pytest.mark.parametrize("ending", ["ecsv", "fits"])
def test_any_kind_of_time_and_a_fit_that_fails(times, ending, tmp_path):
    y = NOISE + EVENTS["flare"](T - 300) + 90 * (abs(T - 600.5) < 1)
    table = {"time": times, "flux": y}
    events = rs.scan_survey([table, table], fit=True)
    rs.write_events(events, tmp_path / f"a.{ending}")
    events = rs.read_events(tmp_path / f"a.{ending}")
    fitted, failed = (events[events["n_bins"] > 2], events[events["n_bins"] == 2])
    assert abs(fitted["t0"][0] - times[300]) < times[1] - times[0]
    assert (failed["model"].tolist(), np.isnan(failed["timescale"]).all()) == (["", ""], True)
    blank = failed["t0"].mask if isinstance(times, Time) else np.isnan(failed["t0"])
    assert np.all(blank)
    rs.write_report(events, tmp_path / "a.html", [table, table])


def test_a_singular_fit_leaves_blanks(monkeypatch):
    monkeypatch.setattr(fit, "_errors", lambda *_: np.linalg.inv(np.zeros((2, 2))))
    assert rs.find_events(T, NOISE + EVENTS["box"](T - 300), fit=True)["model"].tolist() == [""]


def test_every_way_to_scan_gives_the_same_fit(tmp_path):
    curves = [(T, NOISE + event(T - 100 * i - 200)) for i, event in enumerate(EVENTS.values())]
    long_table(curves).write(tmp_path / "a.fits")
    events = rs.scan_survey(tmp_path / "a.fits", fit=True)
    for _ in range(2):
        again = rs.scan_survey(
            tmp_path / "a.fits", fit=True, batch_size=9, run_folder=tmp_path / "run"
        )
        assert_identical(again, events)
    plain = rs.scan_survey(tmp_path / "a.fits")
    assert np.array_equal(plain["score"], events["score"]) and "shape" not in plain.colnames
    t0 = events["t0"][events["object_id"] == 1][0]
    assert rs.RankScanPeriodogram(*curves[1]).find_events(fit=True)["t0"][0] == t0
    assert (
        rs.RowScanner("t", "flux", fit=True)(dict(zip(("t", "flux"), curves[1], strict=True)))["t0"]
        == t0
    )


@pytest.mark.parametrize(
    "options", [{"bands": "separate"}, {"detrend": lambda t, y: 0.0}, rs.paper.OPTIONS]
)
def test_with_other_options(options):
    events = rs.find_events(T, NOISE + EVENTS["box"](T - 300), band=T % 2, fit=True, **options)
    assert (events["shape"][0], events["t0"][0]) == ("box", pytest.approx(300, abs=1))


@pytest.mark.parametrize("shape", EVENTS)
def test_plots_draw_the_shape_through_the_points(shape):
    mag = -2.5 * np.log10(100 + EVENTS[shape](T - 300))
    scan = rs.RankScanPeriodogram(T, mag + 0.003 * NOISE, magnitudes=True)
    events = scan.find_events(fit=True)[:1]
    for draw in (scan.plot, scan.plot_event):
        (line,) = [x for x in draw(events, Figure().add_subplot()).lines if "fit" in x.get_label()]
        assert line.get_label() == f"{shape} fit"
        np.testing.assert_allclose(
            line.get_ydata(), np.interp(line.get_xdata(), T, mag), atol=0.012
        )


def test_limits_are_left_out_of_a_fit():
    mag = 20 - 2.5 * np.log10(magnification(T - 300) + 0.01 * NOISE)
    (event,) = rs.find_events(T, mag.clip(None, 19.9), limit=mag > 19.9, magnitudes=True, fit=True)
    assert (event["shape"], event["flags"]) == ("point-lens", "unbounded")
    assert event["timescale"] == pytest.approx(20, rel=0.1)


def test_a_blended_lens_has_an_effective_timescale_and_no_einstein_time():
    y = 100 + 0.3 * (magnification(T - 350.3, 200, 0.01) - 1)
    noise = np.random.default_rng(2).normal(size=(20, len(T)))
    events = rs.scan_survey(long_table([(T, y + own) for own in noise]), fit=True, max_events=1)
    assert set(events["model"]) == {"point-lens"}
    assert np.isnan([events["timescale"], events["impact_parameter"]]).mean() > 0.9
    assert np.median(events["effective_timescale"]) == pytest.approx(2, rel=0.1)


def test_a_large_flare_gets_a_tail_and_its_line_reaches_the_peak():
    x = T - 200
    decay = 0.7 * np.exp(-abs(x) / 5) + 0.3 * np.exp(-abs(x) / 40)
    y = 1000 + NOISE + 500 * np.where(x < 0, np.exp(-0.5 * (x / 2) ** 2), decay)
    scan = rs.RankScanPeriodogram(T, y)
    event = scan.find_events(fit=True)[0]
    assert event["shape"] == "flare"
    fitted = [event[name] for name in ("timescale", "tail_timescale", "tail_fraction")]
    assert fitted == pytest.approx([5, 40, 0.3], rel=0.15)
    ax = scan.plot_event(event, ax=Figure().add_subplot())
    (line,) = (line for line in ax.lines if line.get_label() == "flare fit")
    assert line.get_ydata().max() == pytest.approx(1500, abs=25)


def test_a_plain_flare_gets_no_tail():
    event = rs.find_events(T, 100 + NOISE + EVENTS["flare"](T - 300), fit=True)[0]
    assert (event["shape"], np.isnan(event["tail_timescale"])) == ("flare", True)


def test_a_dimming_like_an_upturned_flare_is_no_flare():
    event = rs.find_events(T, 100 + NOISE - EVENTS["flare"](T - 300), fit=True)[0]
    assert (event["direction"], event["model"], event["shape"]) == ("dimming", "comet", "comet")


def test_a_flare_whose_window_is_only_its_peak_is_fitted_in_its_wings(real_data):
    events = rs.find_events(*np.load(real_data / "flares/002760232_sector02.npy"), fit=True)
    assert set(events["shape"][events["snr"] > 50]) == {"flare"}
