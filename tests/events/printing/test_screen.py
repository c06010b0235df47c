"""How event tables look in a terminal and in a notebook."""

import pickle

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
from astropy.table import QTable, Table, vstack
from astropy.time import Time

from astro_rankscan.cli import main

from ...helpers import flare

T = 1400.123456789 + np.arange(3000) / 720
FLUX = np.random.default_rng(0).normal(900, 4, len(T)) + flare(T, T[1000], 300, 0.01)
TELLING = ["t_peak", "fwhm", "direction", "amplitude", "score"]


@pytest.fixture
def events():
    curve = lk.LightCurve(time=Time(T, format="btjd"), flux=FLUX * u.electron / u.s)
    return curve.find_events(fit=True)


@pytest.mark.parametrize("show", [str, repr])
def test_a_terminal_shows_what_was_found_and_how_to_see_the_rest(events, show):
    *lines, note = show(events).splitlines()
    assert max(map(len, lines)) <= 80
    assert {*TELLING, "fap"} <= set(lines[-4].split())
    assert lines[-1].split()[0] == f"{T[1000]:.4f}"
    assert "pprint_all()" in note


def test_the_rest_can_be_seen_and_no_digit_is_lost(events, capsys):
    events.pprint_all()
    assert capsys.readouterr().out.splitlines()[0].split() == events.colnames
    assert events["t_peak"][0].value == pytest.approx(T[1000], abs=1e-9)


def test_a_notebook(events):
    html = events._repr_html_()
    assert all(f"<th>{name}</th>" in html for name in TELLING)
    assert ("amplitude_err" in html, "more columns" in html) == (False, True)


def test_chosen_columns_are_shown_as_chosen(events):
    assert str(events["n_bins", "snr"]).split()[:2] == ["n_bins", "snr"]


def test_it_is_still_a_qtable(events):
    for table in (events[:0], vstack([events] * 30), pickle.loads(pickle.dumps(events))):
        assert (isinstance(table, QTable), table.colnames) == (True, events.colnames)
        assert "score" in str(table)


@pytest.mark.parametrize("width", [60, 80, 200])
def test_the_commands_table_fits_the_terminal(width, tmp_path, monkeypatch, capsys):
    Table({"id": ["a-long-name" * 4] * len(T), "time": T, "flux": FLUX}).write(tmp_path / "a.csv")
    monkeypatch.setenv("COLUMNS", str(width))
    assert main(["scan", str(tmp_path / "a.csv"), "--fit"]) == 0
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= width
    assert ("score" in printed, "timescale" in printed) == (True, width > 80)


def test_an_error_has_the_digits_that_it_has_in_a_paper(events):
    events = events[[0, 0, 0]]["timescale", "timescale_err"]
    events["timescale_err"] = [212.0, 81.0, np.nan]
    assert [line.split()[-1] for line in events.pformat()[-3:]] == ["210", "80", "nan"]
