"""The instrument's own records tell its events from the sky's, and no flag hides a giant."""

import lightkurve as lk
import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy.table import Table

import astro_rankscan as rs
from astro_rankscan.cli import main

from ...helpers import bump, flare, holds, long_table, noisy

T = np.arange(1400, 1406, 2 / 1440)
DIP = abs(T - 1403) < 0.05


def sector(raw_depth=15, **changes):
    """A star with a dip of 0.5%, and the pipeline's columns, some of which change in the dip."""
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 4, len(T))
    columns = {
        "time": T,
        "flux": 3000 + noise - 15 * DIP,
        "sap_flux": 2700 + 0.9 * (noise - raw_depth * DIP) + 20 * np.sin(T),
        "sap_bkg": rng.normal(800, 1.5, len(T)) + 50 * (T - T[0]),
        "mom_centr1": rng.normal(612, 0.001, len(T)),
    }
    return Table({name: own + changes.get(name, 0) * DIP for name, own in columns.items()})


def culprit(curve, **options):
    (event,) = rs.find_events(curve, **options)
    assert ("systematic" in event["flags"]) == bool(event["systematic"])
    return event["systematic"]


@pytest.mark.parametrize(
    ("changes", "column"),
    [
        ({}, ""),
        ({"raw_depth": 0}, "sap_flux"),
        ({"sap_bkg": 14}, "sap_bkg"),
        ({"sap_bkg": 2}, ""),  # clear, but too small to make the dip
        ({"mom_centr1": 0.02}, "mom_centr1"),
        ({"mom_centr1": 0.002}, ""),  # as the dip itself may move it
    ],
)
def test_a_column_must_be_able_to_make_the_event(changes, column):
    table = sector(**changes)
    assert culprit(table) == culprit(table.to_pandas()) == column
    assert culprit(lk.LightCurve(dict(table.columns))) == column
    table["flux"] /= 3000
    assert culprit(table) == column
    table["mag"] = -2.5 * np.log10(table.columns.pop("flux"))
    assert culprit(table, value_column="mag") == column


def test_a_crowded_star_has_a_shallower_dip_in_its_raw_flux():
    table = sector()
    table["sap_flux"] += 30_000
    assert culprit(table) == ""


def test_diagnostics_can_be_named_or_turned_off():
    table = sector(sap_bkg=14)
    assert culprit(table, diagnostics=False) == culprit(table, diagnostics="mom_centr1") == ""
    table.rename_column("sap_bkg", "heater")
    assert (culprit(table), culprit(table, diagnostics=["Heater"])) == ("", "heater")
    with pytest.raises(rs.RankScanError, match="no column 'heat' for diagnostics"):
        culprit(table, diagnostics=["heat"])
    with pytest.raises(rs.RankScanError, match="diagnostics must be"):
        culprit(table, diagnostics=True)


def test_blank_and_wordy_diagnostics_do_no_harm():
    table = sector(sap_bkg=14)
    table["sap_bkg"][::3], table["mom_centr1"], table["sky"] = np.nan, np.nan, "clear"
    with pytest.warns(rs.RankScanWarning, match="'sky' does not hold numbers"):
        assert culprit(table) == "sap_bkg"


@pytest.mark.parametrize("ending", ["csv", "fits", "parquet"])
def test_files_and_joined_files(ending, tmp_path):
    table = sector(sap_bkg=14)
    table["object_id"] = 7
    for name, rows in (("a", T < 1402), ("b", T >= 1402)):
        table[rows].write(tmp_path / f"{name}.{ending}")
    events = rs.scan_survey(tmp_path, join_files=True)
    rs.write_events(events, tmp_path / "events.ecsv")
    assert rs.read_events(tmp_path / "events.ecsv")["systematic"].tolist() == ["sap_bkg"]
    assert culprit(next(rs.read_lightcurves(tmp_path / f"b.{ending}"))) == "sap_bkg"


def test_one_transit_of_a_series_may_meet_scattered_light():
    table, transits = sector(sap_bkg=14), (abs((T - 1402.6) % 0.8 - 0.4) < 0.05) & ~DIP
    table["flux"] -= 15 * transits
    table["sap_flux"] -= 13.5 * transits
    events = rs.find_events(table)
    assert len(events) >= 7
    assert set(events["flags"]) == {"periodic"}


def test_the_evidence_is_explained_drawn_and_set_aside(tmp_path, capsys):
    table = sector(sap_bkg=14)
    scan = rs.RankScanPeriodogram(table)
    steps = scan.explain(1403)
    assert steps["passed"].all()
    assert "'sap_bkg', the background" in steps["reason"][-1]
    ax = scan.plot_event(scan.find_events()[0])
    (panel,) = [other for other in ax.figure.axes if other is not ax]
    assert (len(panel.texts), panel.get_xlim()) == (3, ax.get_xlim())
    assert panel.texts[1].get_text() == "sap_bkg explains the event"
    plt.close(ax.figure)
    table.write(path := str(tmp_path / "star.csv"))
    assert main(["scan", path]) == 0
    assert "1 is flagged" in capsys.readouterr().out
    for flags, said in (([], True), (["--diagnostics", "none"], False)):
        assert main(["explain", path, "--time", "1403", *flags]) == 0
        assert ("sap_bkg" in capsys.readouterr().out) == said


def nights(height=0.0, **conditions):
    """Six exposures a night. Night 80 is brighter by ``height``, and has these conditions."""
    rng, time = np.random.default_rng(0), (np.arange(200)[:, None] + np.linspace(0.1, 0.3, 6))
    table = Table({"time": time.ravel(), "flux": rng.normal(500, 1, time.size)})
    night = np.floor(table["time"]) == 80
    table["flux"] += height * night
    for name, usual in {"fwhm": 3.0, "sky": 20.0, "limitmag": 19.0}.items():
        table[name] = rng.normal(usual, 0.2, time.size) + conditions.get(name, 0) * night
    return table


@pytest.mark.parametrize(
    ("height", "conditions", "column"),
    [
        (8, {}, ""),
        (8, {"fwhm": 2}, "fwhm"),
        (8, {"fwhm": -1}, ""),
        (8, {"sky": -2}, "sky"),  # in magnitudes
        (8, {"limitmag": -2}, "limitmag"),
        (100, {"fwhm": 2}, ""),
    ],
)
def test_an_event_that_only_bad_conditions_show(height, conditions, column):
    assert culprit(nights(height, **conditions)) == column


def test_limits_and_seeing_survive_a_round_trip():
    table = nights(8, fwhm=2)
    table["mag"], table["mag_err"] = 15 - (table.columns.pop("flux") - 500) / 50, 0.02
    table["mag"][::50] = np.nan
    curve = next(rs.read_lightcurves(table, limits=True))
    again = rs.find_events(curve)
    assert again.meta["read_as"][0]["n_limits"] == curve["limit"].sum() == 24
    assert again["systematic"].tolist() == rs.find_events(table)["systematic"].tolist()


def gapped(shape):
    t = T[(T < 1402) | (T > 1402.5)]
    return rs.find_events(t, np.random.default_rng(1).normal(size=len(t)) + shape(t))


def test_a_ramp_has_its_extreme_at_the_gap():
    assert "ramp" in gapped(lambda t: flare(t, 1402.5, 4, 0.15))["flags"][0]
    assert "ramp" not in gapped(lambda t: 4 * bump(t, 1402.9, 0.1))["flags"][0]
    # However high it is, only a top that was seen tells a flare from scattered light.
    assert "ramp" in gapped(lambda t: flare(t, 1402.5, 60, 0.1))["flags"][0]
    assert "ramp" not in gapped(lambda t: flare(t, 1402.52, 60, 0.1))["flags"][0]


def test_giants_that_coincide_by_chance_are_not_shared():
    rng = np.random.default_rng(0)
    weak = [noisy(300, seed=i, height=3, centre=150, sigma=4) for i in range(30)]
    giants = [noisy(300, 30 + i, 30, rng.uniform(146, 154), rng.uniform(2, 9)) for i in range(4)]
    quiet = [noisy(300, seed=40 + i, height=0) for i in range(1200)]
    events = rs.scan_survey(long_table(giants + weak + quiet))
    shared = set(events["object_id"][["shared" in flags for flags in events["flags"]]])
    assert min(shared) >= 4
    assert len(shared) >= 20


@pytest.mark.parametrize("bad_night", [False, True])
def test_the_last_night_is_shared_only_if_it_is_bad(bad_night):
    rng, t = (
        np.random.default_rng(0),
        np.repeat(np.arange(150.0), 3) + np.tile([0.1, 0.2, 0.3], 150),
    )
    flux = rng.normal(size=(1000, len(t)))
    for own in flux[:250]:
        own += rng.uniform(5, 40) * bump(t, rng.uniform(0, 200), rng.uniform(3, 12))
    flux[-100:] += 20 * bad_night * (t > 149)
    events = rs.scan_survey(long_table([(t, y) for y in flux]))
    last = events[holds(events, t[-1])]
    shared, lens = np.char.find(last["flags"], "shared") >= 0, last["object_id"] < 250
    assert lens.sum() > 20
    assert shared[lens & (last["duration"] > 3)].sum() <= 1
    assert shared[~lens].sum() >= 90 * bad_night


@pytest.mark.parametrize("options", [{}, {"bin_size": None}])
def test_a_network_of_telescopes_is_binned_by_day_and_has_no_ramps(options):
    rng = np.random.default_rng(2)
    t = (np.sort(rng.uniform(0, 600, 800))[:, None] + 0.002 * np.arange(3)).ravel()
    events = rs.find_events(t, rng.normal(size=len(t)) - 5 * bump(t, 300, 5), **options)
    assert holds(events, 300).tolist() == [True]
    assert "ramp" not in events["flags"][0]
    assert (events.meta["bin_size"] == 1) == (not options)


def test_a_short_anomaly_is_found_in_finer_bins():
    rng = np.random.default_rng(3)
    t = np.sort(rng.uniform(0, 200, 12_000))
    site = np.floor(3 * (t % 1))
    y = rng.normal(size=len(t)) + 40 * bump(t, 100, 12) + 10 * (abs(t - 107.1) < 0.06)
    events = rs.find_events(t, y, band=site)
    assert (events.meta["bin_size"], holds(events, 100)[0]) == (1, True)
    events = rs.find_events(t, y, band=site, maximum_duration="1d", bands="separate")
    assert holds(events, 107.1).sum() == 1


def test_observers_are_brought_to_one_zero_point():
    rng, rows = np.random.default_rng(0), []
    for night in range(120):
        star = 11 - 1.0 * (60 <= night < 70)
        codes = {"A": 0.0, "B": 0.02} | ({"C": 0.4, "D": 0.45} if 20 < night < 30 else {})
        rows += [
            (2459000.3 + night + 0.01 * k, star + offset + rng.normal(0, 0.03), "V", code)
            for k, (code, offset) in enumerate(codes.items())
        ]
    table = Table(rows=rows, names=["JD", "Magnitude", "Band", "Observer Code"])
    assert len(rs.find_events(table, band_column="Band")) == 2
    with pytest.warns(rs.RankScanWarning, match="Observer Code"):
        (event,) = rs.find_events(table)
    assert (event["direction"], event["amplitude"]) == ("brightening", pytest.approx(1, abs=0.05))


def test_rows_with_absurd_errors_are_dropped_and_a_nova_is_not():
    t, error = np.arange(300.0), np.ones(300)
    y = noisy(300, height=0)[1]
    y[100:104], error[100:104] = 1e12 * (1 + y[:4] / 9), 1e9
    for events in (rs.find_events(t, y, error), rs.scan_survey(long_table([(t, y, error)]))):
        assert (len(events), events.meta["dropped"]) == (0, {"failed measurement": 4})
    nova = 100 + flare(t, 100, 1e7, 5)
    events = rs.find_events(t, nova * (1 + 0.01 * noisy(300, height=0)[1]), 0.01 * nova)
    assert (events["direction"][0], events.meta["dropped"]) == ("brightening", {})


@pytest.mark.parametrize(("pattern", "blend"), [([1, 1, 1, 1], False), ([1, 0, 1, 1], True)])
def test_points_that_disagree_within_a_night_are_a_blend(pattern, blend):
    t = (np.arange(100)[:, None] + 0.2 + 0.01 * np.arange(4)).ravel()
    y = noisy(400, height=0)[1] + 30 * np.tile(pattern, 100) * (abs(t - 50) < 4)
    assert rs.find_events(t, y)["flags"].tolist() == ["noisy" * blend]


def test_weak_events_that_go_to_and_fro_are_a_noisy_spell():
    def flags(*heights):
        y = noisy(len(T), height=0)[1]
        y[2000:2150] += np.repeat(heights, 50)
        return rs.find_events(T, y)["flags"].tolist()

    assert flags(-1.7, 1.7, -1.7) == ["noisy"] * 3
    assert set(flags(-1.7, 0, -1.7)) == {""}
