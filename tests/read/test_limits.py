"""Upper limits, from arrays, tables and files."""

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from matplotlib.figure import Figure
from scipy.stats import CensoredData, ecdf

import astro_rankscan as rs
from astro_rankscan.cli import main
from astro_rankscan.read.limits import _share_below

from ..helpers import assert_same_events, holds, long_table

T = np.arange(120.0)
NOVA = np.where(T >= 80, 17.5 + 0.2 * (T - 80), 25)


def observe(star, seed=0, depth=20.0):
    """Return the magnitudes as recorded and which are limits. The Moon spoils ten nights."""
    rng = np.random.default_rng(seed)
    depth = rng.normal(depth, 0.3, len(T)) - 3.5 * (abs(T - 30) < 5)
    mag = star + rng.normal(0, 0.1, len(T))
    return np.minimum(mag, depth).round(3), mag > depth


def scan(mag, limit, **options):
    return rs.find_events(T, mag, limit=limit, magnitudes=True, **options)


def test_shares_match_scipys_kaplan_meier():
    detected, limits = np.random.default_rng(0).normal(size=(2, 40))
    values, below = _share_below(detected, limits)
    survival = ecdf(CensoredData(-detected, right=-limits)).sf
    np.testing.assert_allclose(below[:-1], survival.evaluate(-values), atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_a_nova_with_only_limits_before_it(seed):
    mag, limit = observe(NOVA, seed)
    (event,) = scan(mag, limit)
    assert (event["direction"], event["t_start"]) == ("brightening", pytest.approx(80, abs=2))
    assert event["amplitude"] == pytest.approx(2.6, abs=0.5)
    as_flux = rs.find_events(T, 10 ** (-0.4 * mag), limit=limit)
    assert holds(as_flux, 83).tolist() == [True]


@pytest.mark.parametrize("seed", range(5))
def test_an_eclipse_that_sinks_below_them(seed):
    (event,) = scan(*observe(np.where(abs(T - 83) < 5, 25, 18.0), seed))
    assert (event["direction"], event["t_start"], event["t_stop"]) == (
        "dimming",
        pytest.approx(79, abs=2),
        pytest.approx(87, abs=2),
    )
    assert event["amplitude"] > 1.7


@pytest.mark.parametrize("level", [18.0, 19.8, 20.0, 20.3])
@pytest.mark.parametrize("depth", [20.0, np.where(T < 60, 20.6, 19.7)])
def test_steady_stars_have_no_events_whatever_the_depth(level, depth):
    curves = [(T, *observe(np.full(120, level), seed, depth)) for seed in range(300)]
    table = long_table(curves)
    table.rename_columns(["flux", "flux_err"], ["mag", "limit"])
    assert len(set(rs.scan_survey(table)["object_id"])) <= 9


def test_shallow_limits_do_not_split_an_outburst():
    mag, limit = observe(np.where(abs(T - 80) < 12, 17.5, 19.0))
    mag[79:82], limit[79:82] = 16.0, True
    events = scan(mag, limit)
    assert holds(events, 80).tolist() == [True]
    assert events.meta["dropped"] == {"limit too shallow to tell anything": 12}


@pytest.mark.parametrize("seen", [0, 1])
def test_a_star_seen_at_most_once_has_no_events(seen):
    mag, limit = observe(np.full(120, 25.0))
    mag[60 : 60 + seen], limit[60 : 60 + seen] = 12.0, False
    assert len(scan(mag, limit)) == 0


def written(sign):
    mag, limit = observe(NOVA)
    return [f"{sign * bool(is_limit)}{value}" for value, is_limit in zip(mag, limit, strict=True)]


def layouts():
    mag, limit = observe(NOVA)
    asassn = {"HJD": T, "Camera": "bd", "Limit": np.where(limit, mag, 20.5), "mag": mag}
    return {
        "flags": {"time": T, "mag": mag, "limit": limit},
        "numbers": {"time": T, "mag": mag, "is_limit": limit.astype(int)},
        "aavso": {"JD": T, "Magnitude": written("<"), "Observer Code": "OBS"},
        "asassn": asassn | {"mag": written(">"), "mag_err": np.where(limit, 99.99, 0.1)},
        "asassn codes": asassn | {"mag_err": np.where(limit, 99.99, 0.1)},
        "alerts": {"jd": T, "magpsf": np.where(limit, np.nan, mag), "diffmaglim": asassn["Limit"]},
    }


@pytest.mark.parametrize("ending", ["csv", "parquet", "fits"])
@pytest.mark.parametrize("name", layouts())
def test_limits_are_taken_from_files(name, ending, tmp_path):
    path, (mag, limit) = tmp_path / f"nova.{ending}", observe(NOVA)
    frame = pd.DataFrame(layouts()[name])
    frame.to_parquet(path) if ending == "parquet" else Table.from_pandas(frame).write(path)
    assert_same_events(rs.scan_survey(path), scan(mag, limit), ("t_start", "t_stop", "log10_p"))
    (detections,), (every,) = rs.read_lightcurves(path), rs.read_lightcurves(path, limits=True)
    assert detections["mag"].tolist() == mag[~limit].tolist()
    assert "limit" not in detections.colnames
    assert (every["mag"].tolist(), every["limit"].tolist()) == (mag.tolist(), limit.tolist())
    assert_same_events(rs.find_events(every), scan(mag, limit), ("t_start", "t_stop", "log10_p"))


def test_tables_in_memory_and_named_columns(tmp_path, capsys):
    mag, limit = observe(NOVA)
    expected, named = scan(mag, limit), Table({"time": T, "mag": mag, "nondet": limit})
    assert_same_events(rs.find_events(pd.DataFrame({"time": T, "mag": written("<")})), expected)
    assert_same_events(rs.find_events(named, limit_column="nondet"), expected)
    row = rs.RowScanner("time", "mag", limit="nondet")(dict(named.columns))
    assert row["log10_p"] == expected["log10_p"][0]
    named.write(tmp_path / "a.csv")
    assert main(["scan", str(tmp_path / "a.csv"), "--limit-column", "nondet"]) == 0
    assert f"{expected['score'][0]:.2f}" in capsys.readouterr().out


def test_a_lower_limit_on_flux_is_dropped():
    flux = [">50", "<-1", *map(str, np.random.default_rng(0).normal(size=118))]
    assert rs.find_events({"time": T, "flux": flux}).meta["dropped"] == {"upper or lower limit": 1}


def test_limits_must_be_flags():
    mag, limit = observe(NOVA)
    with pytest.raises(rs.RankScanError, match="true or false for each"):
        scan(mag, mag)
    with pytest.raises(rs.RankScanError, match="120 times but 119 limit flags"):
        scan(mag, limit[1:])


def test_limits_are_drawn_as_arrowheads_where_they_were_measured():
    mag, limit = observe(NOVA)
    periodogram = rs.RankScanPeriodogram(T, mag, limit=limit, magnitudes=True)
    ax = periodogram.plot(ax=Figure().add_subplot())
    (arrows,) = [line for line in ax.lines if line.get_marker() == "v"]
    assert arrows.get_ydata().tolist() == mag[limit].tolist()
    assert np.isfinite(periodogram.baseline()).all()
