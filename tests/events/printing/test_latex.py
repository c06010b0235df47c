"""Tables for a paper, and depths in the units that papers use."""

import re
import shutil
import subprocess

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

import astro_rankscan as rs
from astro_rankscan.cli import main
from astro_rankscan.events.printing.latex import escaped, in_math, latex_table
from astro_rankscan.events.printing.rounding import depth_text, with_error

TIME = np.arange(0, 20, 0.02)
FLUX = np.random.default_rng(0).normal(1, 0.0005, TIME.size) - 0.005 * (abs(TIME - 12) < 0.15)
ODD = "[a_1&b%] #$ {~^\\} <|> \N{GREEK SMALL LETTER ALPHA}"


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((60849.09600229832, 0.017), r"$60849.096 \pm 0.017$"),
        ((7646.2, 212), r"$7650 \pm 210$"),
        ((1.2345, 0.0996), r"$1.23 \pm 0.10$"),
        ((-0.001, 2), r"$0.0 \pm 2.0$"),
        ((1.684e34, 1.4e32), r"$(1.684 \pm 0.014) \times 10^{34}$"),
        ((9.9999e-7,), r"$1.00 \times 10^{-6}$"),
        ((12.345, 0), "$12.3$"),
        ((np.nan, 1), r"\ldots"),
        ((np.inf,), r"$\infty$"),
    ],
)
def test_a_number_is_rounded_to_its_error(numbers, text):
    assert in_math(with_error(*numbers)) == text


@given(st.floats(-1e5, 1e5), st.floats(1e-3, 1e3))
def test_rounding_moves_a_number_by_a_sixth_of_its_error(value, error):
    shown, shown_error = map(float, with_error(value, error).split(" ± "))
    assert max(abs(shown - value), abs(shown_error - error)) <= 0.17 * error


def test_a_dip_has_its_depth_and_units():
    events = rs.find_events(Time(60000 + TIME, format="mjd"), FLUX, fit=True)
    text = latex_table(events)
    assert "Depth" in text and "ppm" in text and "(MJD)" in text
    depth, error = map(float, re.search(r"\$(\d{4}) \\pm (\d+)\$", text).groups())
    assert abs(depth - 5000) < 3 * error
    assert "ppm" in str(events) and events["relative_amplitude"][0] < 0.01


def test_chosen_columns_are_all_written():
    events = rs.find_events(TIME * u.d, FLUX)["t_start", "snr", "n_bins"]
    events["my_note"] = ["50%"]
    heading, _, _, row = latex_table(events).splitlines()[4:8]
    assert heading.count("&") == 3 and "My note" in heading and row.endswith(r"50\% \\")


def test_the_command_writes_a_table_that_is_not_read_back(tmp_path):
    np.savetxt(tmp_path / "star.csv", np.c_[TIME, FLUX], delimiter=",", header="time,flux")
    assert main(["scan", str(tmp_path / "star.csv"), "-o", str(tmp_path / "table.tex")]) == 0
    assert r"\pm" in (tmp_path / "table.tex").read_text()
    with pytest.raises(rs.RankScanError, match="rounded for a paper"):
        rs.read_events(tmp_path / "table.tex")


def test_special_characters_are_escaped():
    assert escaped("a_1&b%") == r"a\_1\&b\%"
    assert escaped(ODD).isascii() and not re.search(r"(?<!\\)[_&%#~^]", escaped(ODD))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles_it(tmp_path):
    survey = {"object_id": np.full(len(TIME), ODD), "time": TIME, "flux": FLUX}
    events = rs.scan_survey(survey, fit=True)
    tables = latex_table(events[[0, 0]]) + latex_table(events[:0])
    document = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document)
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_depths_as_text():
    assert [*map(depth_text, (5.2e-4, 0.0134, np.nan))] == ["520 ppm", "1.34%", ""]


def test_a_survey_gives_each_star_its_time_observed():
    ids = np.repeat([1, 2], [1000, 750])
    events = rs.scan_survey(
        {"object_id": ids, "time": np.r_[TIME, TIME[:750]], "flux": np.r_[FLUX, FLUX[:750]]}
    )
    assert dict(zip(events["object_id"], events["time_observed"], strict=True)) == {1: 20, 2: 15}
    assert events.meta["time_observed"] == 35


def test_an_infinite_number_in_a_chosen_column():
    events = rs.find_events(TIME, FLUX, detrend=None)["t_peak", "baseline_length"]
    assert r"$\infty$" in latex_table(events)


def many_stars(names):
    t = np.arange(200.0)
    flux = np.random.default_rng(0).normal(100, 1, (len(names), 200)) + 20 * (abs(t - 90) < 9)
    return rs.scan_survey({"object_id": names, "time": np.tile(t, (len(names), 1)), "flux": flux})


def test_a_long_table_goes_on_in_floats_that_fit_their_pages():
    floats = latex_table(many_stars([f"star{k}" for k in range(150)])).split(r"\begin{table*}")
    assert [text.count("star") for text in floats[1:]] == [40, 40, 40, 30]


def test_every_letter_is_one_that_pdflatex_has():
    text = latex_table(many_stars(["\u03bf Cet", "J04\u221247", "\u03a9\u00e9\u661f"]))
    assert text.isascii()
    assert all(x in text for x in ("$o$ Cet", "J04$-$47", r"$\Omega$\'{e}{[U+661F]}"))


def test_a_period_keeps_its_digits_and_an_amplitude_its_band():
    events = many_stars(["a"])
    events["period"], events["band"] = 3.2888123, "g"
    assert "3.288812" in latex_table(events["object_id", "period"])
    assert "& Band &" in latex_table(events)
