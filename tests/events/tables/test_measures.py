"""What a paper reports: energies, positions, purity and the time observed."""

import astropy.units as u
import lightkurve as lk
import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from matplotlib.figure import Figure

import astro_rankscan as rs
from astro_rankscan.cli import main
from astro_rankscan.events.tables.false_positives import opposite_at

from ...helpers import flare, long_table, noisy

T = np.arange(4000) / 720
NOISE = np.random.default_rng(0).normal(0, 0.002, len(T))
FLARE = flare(T, 2.5, 0.2, 0.015)
RATIO = 1 + FLARE + NOISE


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (3000 * RATIO * u.electron / u.s, {}),
        (RATIO, {"detrend": lambda t, y: 1.0}),
        ((12 - 2.5 * np.log10(RATIO)) * u.mag, {}),
        (-2500 * np.log10(RATIO) * u.mmag, {}),
    ],
)
def test_energies_need_no_normalising(values, options):
    events = rs.find_events(T * u.day, values, **options)
    (event,) = events
    for name, true in (
        ("relative_amplitude", 0.2),
        ("equivalent_duration", FLARE.sum() * 2 * u.min),
    ):
        assert abs(event[name] - true) < min(3 * event[f"{name}_err"], 0.03 * true)
    assert events.meta["time_observed"] == pytest.approx(4000 / 720)


def test_the_errors_of_equivalent_durations():
    rng = np.random.default_rng(1)
    table = long_table(
        [
            (T[1500:2500], (1 + FLARE / 4)[1500:2500] + rng.normal(0, 0.002, 1000))
            for _ in range(300)
        ]
    )
    events = rs.scan_survey(table, max_events=1)
    missed = abs(events["equivalent_duration"] - FLARE.sum() / 4 / 720)
    assert 0.55 < np.mean(missed < events["equivalent_duration_err"]) < 0.85
    assert events.meta["time_observed"] == pytest.approx(300 * 1000 / 720)


@pytest.mark.parametrize("level", [0, -1])
def test_difference_flux_has_no_relative_size(level):
    event = rs.find_events(T, level + FLARE + NOISE)[0]
    assert np.isnan([event["relative_amplitude"], event["equivalent_duration"]]).all()


@pytest.mark.parametrize("wave", [0, 0.03])
def test_a_mask_with_wings_leaves_no_tail(wave):
    slow = 0.7 * flare(T, 2.5, 0.1, 0.003) + 0.3 * flare(T, 2.5, 0.1, 0.02)
    scan = rs.RankScanPeriodogram(T, 1 + slow + NOISE + wave * np.sin(5 * T**1.2))
    events = scan.find_events()
    window, whole = scan.event_mask(events[0]), scan.event_mask(events[0], wings=True)
    assert slow[~whole].sum() < 0.03 * slow.sum() < slow[~window].sum()
    assert T[whole].max() < 2.5 + 10 * 0.02 and T[whole].min() > 2.48  # ten times its slow decay


def test_one_warning_where_lightkurve_has_clipped_a_flare():
    def curve(mask, lost):
        kept = ~np.isin(np.arange(len(T)), lost)
        return lk.LightCurve(
            time=T[kept], flux=RATIO[kept], meta={"TELESCOP": "TESS", "QUALITY_BITMASK": mask}
        )

    with pytest.warns(rs.RankScanWarning, match="quality_bitmask=16575") as caught:
        lk.LightCurveCollection([curve("default", [1800, 1801])] * 2).find_events()
    assert len(caught) == 1
    assert (
        len(curve("default", [900]).find_events()) == len(curve(16575, [1801]).find_events()) == 1
    )


@pytest.mark.parametrize(("origin", "name"), [(2457000, "BTJD"), (2454833, "BKJD")])
def test_mission_times_are_shown_as_their_users_know_them(
    origin, name, tmp_path, capsys, monkeypatch
):
    monkeypatch.setenv("COLUMNS", "120")
    path, page = tmp_path / "a.fits", tmp_path / "a.html"
    Table({"TIME": 1300 + T, "FLUX": RATIO}, meta={"BJDREFI": origin}).write(path)
    assert main(["scan", str(path), "--report", str(page)]) == 0
    printed = capsys.readouterr().out
    heading, units = printed.split("\n\n")[1].splitlines()[:2]
    assert (heading.split()[1], units.split()[0]) == ("t_peak", name)
    assert " 1302.5000 " in printed and "equiv. duration" in printed
    assert f"Time ({name}, TDB)" in page.read_text("utf-8")
    ax = rs.RankScanPeriodogram(next(rs.read_lightcurves(path))).plot(ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_xlim()[1] < 1310) == (f"Time [{name}]", True)
    assert rs.scan_survey(path)["t_peak"][0].value == pytest.approx(origin + 1302.5)


def survey():
    table = long_table([noisy(seed=i, centre=100 + 150 * i) for i in range(3)])
    jitter = 1e-5 * np.random.default_rng(0).normal(size=len(table))
    table["RA"], table["Dec"] = 10.5 + table["object_id"] + jitter, -20.25
    table["chip"], table["gaia"] = (
        np.array(["07", "b", "c"])[table["object_id"]],
        2**60 + table["object_id"],
    )
    table["teff"] = 3000.5 + table["object_id"]
    return table[np.argsort(table["time"], kind="stable")]


@pytest.mark.parametrize("ending", ["csv", "fits", "parquet"])
def test_positions_and_chosen_columns_reach_the_events(ending, tmp_path):
    survey().write(path := tmp_path / f"a.{ending}")
    events = rs.scan_survey(path, keep_columns=["chip", "gaia", "teff"], batch_size=700)
    events.sort("object_id")
    np.testing.assert_allclose(events["ra"].to_value("deg"), [10.5, 11.5, 12.5], atol=2e-6)
    assert list(events["dec", "chip", "gaia", "teff"][0]) == [-20.25 * u.deg, "07", 2**60, 3000.5]
    assert "ra" not in rs.scan_survey(path, keep_columns=False).colnames
    with pytest.warns(rs.RankScanWarning, match="'flux' varies"):
        rs.scan_survey(path, keep_columns="flux")


def test_a_header_gives_a_position_and_keywords(tmp_path):
    t, y = noisy()
    Table({"time": t, "flux": y}, meta={"RA_OBJ": 1.5, "DEC_OBJ": 2.5, "TEFF": 3200}).write(
        tmp_path / "a.fits"
    )
    rows = "".join(f"{a},{b}\n" for a, b in zip(t, y, strict=True))
    (tmp_path / "b.csv").write_text(
        f"# RA = 01h00m36s\n# DEC = -00:30:00\n# TEFF: 4000\ntime,flux\n{rows}"
    )
    events = rs.scan_survey(tmp_path, keep_columns=["TEFF"])
    rows = zip(events["ra"] / u.deg, events["dec"] / u.deg, events["TEFF"], strict=True)
    assert list(rows) == [(1.5, 2.5, 3200), (15.15, -0.5, 4000)]
    with pytest.raises(rs.RankScanError, match="no column 'logg' for keep_columns"):
        rs.scan_survey(tmp_path / "b.csv", keep_columns=["logg"])
    with pytest.warns(rs.RankScanWarning, match="'logg' for keep_columns, so it is blank"):
        assert np.isnan(rs.scan_survey(tmp_path / "a.fits", keep_columns=["logg"])["logg"][0])


@pytest.mark.parametrize("ending", ["csv", "fits", "parquet"])
def test_kept_columns_keep_their_kind(ending, tmp_path):
    table = survey()
    star = np.asarray(table["object_id"])
    table["n"], table["word"] = (
        np.ma.masked_equal(10 + star, 12),
        np.array(["1.10", "1.1", "007"])[star],
    )
    table["Dec"][star == 1] = -99
    table.group_by("object_id").write(path := tmp_path / f"a.{ending}")
    events = rs.scan_survey(
        path, keep_columns=["n", "word"][: 1 + (ending != "csv")], batch_size=700
    )
    events.sort("object_id")
    np.testing.assert_array_equal(
        [events["n"], events["dec"].value], [[10, 11, np.nan], [-20.25, np.nan, -20.25]]
    )
    assert ending == "csv" or events["word"].tolist() == ["1.10", "1.1", "007"]


def test_chosen_ids_are_fetched(tmp_path):
    table = survey()
    table.sort("object_id")
    table.write(tmp_path / "a.fits")
    curves = list(
        rs.read_lightcurves(tmp_path / "a.fits", ids=np.array([2, 0]), keep_columns=["chip"])
    )
    assert [(c.meta["object_id"], c.meta["chip"], c.meta["dec"]) for c in curves] == [
        (0, "07", -20.25),
        (2, "c", -20.25),
    ]
    assert len(list(rs.read_lightcurves(table.to_pandas(), ids="1"))) == 1
    with pytest.raises(rs.RankScanError, match="no object 9"):
        list(rs.read_lightcurves(table, ids=[1, 9]))


def test_false_positives_are_counted_from_the_other_direction():
    rng, t = np.random.default_rng(0), np.arange(300.0)
    walks = [
        (t, rng.normal(1000, 1, 300) + 0.4 * rng.normal(size=300).cumsum()) for _ in range(3000)
    ]
    table = long_table([*walks, *(noisy(300, seed=i, centre=30 + 4 * i) for i in range(60))])
    events = rs.scan_survey(table, max_fap=1, max_events=2)
    best = (
        pd.DataFrame(events["object_id", "score", "direction"].as_array())
        .groupby("object_id")
        .first()
    )
    false = best.query("object_id < 3000 and direction == 'brightening'")["score"]
    cuts = np.sort(false)[[-200, -60]]
    assert rs.expected_false_positives(events, cuts) == pytest.approx([200, 60], rel=0.4)
    assert rs.expected_false_positives(events, 99, direction="dimming") == 0
    for options, cause in (({"direction": "dimming"}, "both"), ({"min_score": 2}, "min_score")):
        with pytest.raises(rs.RankScanError, match=cause):
            rs.expected_false_positives(rs.scan_survey(table[:900], **options), 1.5)
    rows = events[events["direction"] == "brightening"][:100]
    expected = rs.expected_false_positives(events, np.asarray(rows["score"]))
    assert opposite_at(rows, events, with_flagged=False).tolist() == expected.tolist()


def test_completeness_at_the_same_cut():
    curve = dict(zip(("time", "flux"), noisy(height=0), strict=True))
    shares = [
        rs.injection_recovery(curve, amplitudes=[6], durations=[15], min_score=cut)["completeness"][
            0
        ]
        for cut in (1.5, 30)
    ]
    assert shares == [1, 0]


def test_real_false_positives(real_data):
    events, truth = (
        rs.scan_survey(real_data / "survey/survey.fits.gz"),
        Table.read(real_data / "survey/truth.csv"),
    )
    best = events[np.unique(events["object_id"], return_index=True)[1]]
    others = np.isin(best["object_id"], truth["object_id"][truth["is_event"] == 0])
    cut = np.sort(best["score"][others & (best["direction"] == "brightening")])[-25]
    assert 10 <= rs.expected_false_positives(events, cut) <= 60


def test_false_positives_count_drifts_and_only_the_rows_that_are_listed():
    t, rng = np.arange(200.0), np.random.default_rng(0)
    signals = [100 * np.exp(t / 100), 100 * np.exp(2 - t / 100), 100 - 9 * (abs(t - 90) < 9)]
    events = rs.scan_survey(long_table([(t, y + rng.normal(size=200)) for y in signals]))
    assert rs.expected_false_positives(events, 1) == 3
    events["flags"] = np.where(events["direction"] == "dimming", "noisy", events["flags"])
    assert rs.expected_false_positives(events, 1) == 2
