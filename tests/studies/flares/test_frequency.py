"""From light curves to flare frequency distributions, and their plot."""

from functools import partial

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy.table import Table

import astro_rankscan as rs
from astro_rankscan._progress import progress_bar
from astro_rankscan.events.printing.latex import latex_table
from astro_rankscan.studies import injection

TIME = np.arange(2000, 2010, 2 / 1440)
QUICK = {"trials": 100, "progress": False}


def flaring(seed, count=90, time=TIME):
    """Return a star whose flares have alpha = 2 above one second, and their durations."""
    rng = np.random.default_rng(seed)
    flux, seconds = rng.normal(1, 0.001, time.size), 1 / rng.uniform(0.005, 1, count)
    for peak, area in zip(rng.uniform(time[0], time[-1], count), seconds, strict=True):
        days = 4 * area**0.3 / 1440
        shape = rs.inject_event(
            time, 0 * time, t_peak=peak, amplitude=1, duration=days, shape="flare"
        )
        flux += shape * area / (120 * shape.sum())
    return {"time": time, "flux": flux}, seconds


@pytest.fixture(scope="module")
def star():
    curve, seconds = flaring(0)
    return curve, seconds, rs.flare_frequency(curve, 1e24 * u.W, trials=300, progress=False)


def test_the_distribution_is_the_true_one(star):
    _, seconds, table = star
    assert abs(table.meta["alpha"] - 2) < 2 * table.meta["alpha_err"] < 0.7
    rate = table["rate"][table["equivalent_duration"] >= 3 * u.s].max()
    assert rate.value == pytest.approx(np.sum(seconds >= 3) / 10, rel=0.25)
    assert table["equivalent_duration"][0].value == pytest.approx(seconds.max(), rel=0.1)
    assert table["completeness"][0] > 0.9 and table["completeness"][-1] < 0.7


def test_the_columns_agree(star):
    curve, _, table = star
    assert table["energy"].unit == u.erg and table["equivalent_duration"].unit == u.s
    assert np.allclose(table["energy"].value, 1e31 * table["equivalent_duration"].value)
    days = table.meta["time_observed"]
    assert np.allclose(table["rate"].value * days, np.cumsum(1 / table["completeness"]))
    assert np.all(np.diff(table["equivalent_duration"]) <= 0)
    found = rs.find_events(curve)["equivalent_duration"] * 86400
    assert np.isclose(table["raw_equivalent_duration"].value[:, None], found).any(axis=1).all()


def test_the_table_prints_and_is_stored(star, tmp_path):
    table = star[2]
    assert {"equivalent_duration", "energy", "rate"} <= set(str(table).split())
    rs.write_events(table, tmp_path / "flares.ecsv")
    assert rs.read_events(tmp_path / "flares.ecsv").meta == table.meta
    rs.write_events(table, tmp_path / "flares.tex")
    assert r"\mathrm{erg}" in (tmp_path / "flares.tex").read_text()


def test_the_plot_has_both_rates_and_the_fit(star):
    table = star[2]
    ax = rs.plot_flare_frequency(table)
    heights = [np.asarray(line.get_ydata()) for line in ax.lines]
    assert any(np.array_equal(y, table["raw_rate"].value) for y in heights)
    assert any(
        np.array_equal(y, table["rate"].value[table["completeness"] >= 0.5]) for y in heights
    )
    x, y = np.log(ax.lines[-1].get_data())
    assert np.diff(y) / np.diff(x) == pytest.approx(1 - table.meta["alpha"])
    assert ax.get_xlabel().startswith("Energy")
    plt.close(ax.figure)
    with pytest.raises(rs.RankScanError, match="flare_frequency returned"):
        rs.plot_flare_frequency(rs.find_events(star[0]))


def test_magnitudes_give_what_fluxes_give():
    curve = flaring(1, 40, TIME[:3000])[0]
    flux = rs.flare_frequency(curve, **QUICK)
    mag = rs.flare_frequency(
        {"time": curve["time"], "mag": -2.5 * np.log10(curve["flux"])}, **QUICK
    )
    assert mag["rate"][-1].value == pytest.approx(flux["rate"][-1].value, rel=0.3)
    assert mag.meta["stars"][0]["threshold"] == pytest.approx(
        flux.meta["stars"][0]["threshold"], rel=0.25
    )


def test_sectors_are_joined_and_stars_kept_apart():
    def named(name, seed, time, count=30):
        return flaring(seed, count, time)[0] | {"object_id": np.full(len(time), name)}

    time = TIME[:2000]
    curves = [named("b", 1, time), named("a", 2, time), named("b", 3, time + 50)]
    with pytest.warns(rs.RankScanWarning, match="no entry for 'b'|not counted"):
        table = rs.flare_frequency(iter([*curves, named("c", 4, time, 0)]), {"a": 1e30}, **QUICK)
    a, b, c = table.meta["stars"]
    assert b["time_observed"] == pytest.approx(2 * a["time_observed"])
    assert c["n_flares"] == 0 and np.isnan(c["alpha"])
    assert np.array_equal(np.isfinite(table["energy"]), table["object_id"] == "a")
    both, *each = (own["alpha_err"] / (own["alpha"] - 1) for own in (table.meta, a, b))
    assert both < min(each)  # the error of a slope goes with alpha - 1
    ax = rs.plot_flare_frequency(table)
    assert sum(text.get_text()[:2] in ("a:", "b:") for text in ax.get_legend().get_texts()) == 2
    plt.close(ax.figure)


def test_a_collection_of_one_stars_sectors_is_one_star():
    import lightkurve as lk

    sectors = [lk.LightCurve(**flaring(i, 30, TIME[:2000] + 30 * i)[0], label="A") for i in (1, 2)]
    sectors[1].flux *= 1.2
    table = rs.flare_frequency(lk.LightCurveCollection(sectors), **QUICK)
    assert [star["object_id"] for star in table.meta["stars"]] == ["A"]
    assert np.ptp(table["t_peak"].value) > 28 and "object_id" not in sectors[0].meta


def test_periodic_brightenings_are_no_flares():
    time = TIME[:4000]
    flux = np.random.default_rng(0).normal(1, 0.001, time.size) + 0.02 * (time % 0.9 < 0.02)
    with pytest.warns(rs.RankScanWarning, match="alpha is NaN|6 periodic"):
        table = rs.flare_frequency({"time": time, "flux": flux}, **QUICK)
    assert len(table) == 0 and table.meta["stars"][0]["n_left_out"] >= 5


def test_difference_flux_is_explained():
    curve = flaring(1, 20, TIME[:2000])[0]
    with pytest.warns(rs.RankScanWarning) as caught:
        rs.flare_frequency(curve | {"flux": curve["flux"] - 1.001}, **QUICK)
    assert "difference photometry" in str(caught[0].message)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"luminosity": 3 * u.m}, "positive power"),
        ({"luminosity": -1}, "positive power"),
        ({"luminosity": [1, 2]}, "positive power"),
        ({"trials": 3}, "trials"),
        ({"max_events": 3}, "hide flares"),
        ({"luminosty": 1}, "luminosity"),
    ],
)
def test_wrong_arguments(wrong, words):
    with pytest.raises(rs.RankScanError, match=words):
        rs.flare_frequency({"time": TIME, "flux": TIME}, **wrong)


def test_only_a_long_run_shows_progress(capsys, monkeypatch):
    curve = {"time": np.arange(200.0), "flux": np.random.default_rng(0).normal(size=200)}
    monkeypatch.setattr(injection, "progress_bar", partial(progress_bar, delay=600))
    rs.injection_recovery(curve, amplitudes=[5], durations=[9], trials=2)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(injection, "progress_bar", partial(progress_bar, delay=0))
    rs.injection_recovery(curve, amplitudes=[5], durations=[9], trials=2, progress=False)
    assert capsys.readouterr().err == ""
    rs.injection_recovery(curve, amplitudes=[5], durations=[9], trials=2)
    assert "Injecting" in capsys.readouterr().err


def test_vetted_rows_are_counted_and_have_poisson_limits(star):
    curve = star[0]
    kept = rs.find_events(curve)[2:22]
    table = rs.flare_frequency(curve, events=kept, **QUICK)
    assert sorted(table["t_peak"]) == sorted(kept["t_peak"])
    limits = [float(table[name][0] / table["rate"][0]) for name in ("rate_low", "rate_high")]
    assert limits == pytest.approx([0.1728, 3.2995], 1e-3)  # for one event: Gehrels (1986)
    assert latex_table(table["t_peak", "raw_rate", "rate"]).splitlines()[4].count("&") == 2


def test_a_slow_bump_is_no_flare_and_the_warning_names_its_star(star):
    curve = star[0] | {"object_id": np.full(len(TIME), "Wolf")}
    curve["flux"] = curve["flux"] + 0.3 * np.exp(-0.5 * ((TIME - 2005) / 0.08) ** 2)
    with pytest.warns(rs.RankScanWarning, match="Object Wolf: 1 too slow to rise"):
        table = rs.flare_frequency(curve, **QUICK)
    assert table["equivalent_duration"].max() < 1000 * u.s


def test_a_file_too_short_to_scan_does_not_hide_another_of_its_star(star, tmp_path):
    curve = Table({**star[0], "object_id": np.full(TIME.size, "a")})
    curve[:3].write(tmp_path / "short.csv")
    curve.write(tmp_path / "whole.csv")
    table = rs.flare_frequency(tmp_path, join_files=False, **QUICK)
    assert (len(table), len(table.meta["skipped"])) == (len(star[2]), 1)
