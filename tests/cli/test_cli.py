import numpy as np
import pytest
from astropy.table import QTable

import astro_rankscan as rs
from astro_rankscan._keywords import SurveyKeywords
from astro_rankscan.cli import main
from astro_rankscan.cli.arguments import given_options
from astro_rankscan.cli.parser import make_parser
from astro_rankscan.cli.summary import summary
from astro_rankscan.options import OPTION_NAMES
from astro_rankscan.read.meaning.reading import SURVEY_OPTIONS

from ..helpers import long_table, noisy


@pytest.fixture
def survey(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    long_table([noisy(seed=i, height=6 * (i == 2)) for i in range(4)]).write("survey.fits")
    return "survey.fits"


def test_demo_finds_every_event(tmp_path, capsys):
    assert main(["demo", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert printed.count(" rank ") == 5
    assert "missed" not in printed


def test_the_summary_gives_a_dip_a_depth_and_rounds_to_the_errors(monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    t = np.arange(300.0)
    flux = np.random.default_rng(0).normal(100, 1, 300) - 4 * np.clip(t - 290, 0, None)
    events = rs.scan_survey(long_table([(t, flux)]), fit=True)
    events["relative_amplitude"], events["relative_amplitude_err"] = 0.0005234, 0.00004
    events["timescale"], events["timescale_err"] = 142.3, 81.0
    counts, table, note = summary(events, 10).split("\n\n")
    assert "Still deepening: 1." in counts and "rising" not in counts + table
    assert all(word in table for word in (" 520 ppm ", " 140 ", "deepening"))
    assert "rising" in note and "rising" in events["flags"][0]


@pytest.mark.parametrize("name", ["events.ecsv", "events.fits"])
def test_scan_writes_and_summarises(survey, name, capsys):
    assert main(["scan", survey, "-o", name, "--maximum-duration", "100d"]) == 0
    assert QTable.read(name)["object_id"].tolist() == [2]
    printed = capsys.readouterr()
    assert "4 scanned" in printed.out
    assert "brightening" in printed.out
    assert "fap" in printed.out and "log10_p" not in printed.out and "opposite" not in printed.out
    assert main(["scan", survey, "-o", name]) == 2
    assert main(["scan", survey, "-o", name, "--overwrite"]) == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.fits"], "missing.fits"),
        (["survey.fits", "--bin-size", "3 parsecs"], "duration"),
        (["survey.fits", "-o", "events.doc"], ".ecsv"),
        (["survey.fits", "-o", "nowhere/events.ecsv"], "no folder"),
        (["survey.fits", "--time-column", "when"], "when"),
        (["survey.fits", "--value-column", "none"], "no column 'none'"),
    ],
)
def test_mistakes_get_one_line(survey, words, cause, capsys):
    assert main(["scan", *words]) != 0
    error = capsys.readouterr().err
    assert cause in error
    assert error.count("\n") == 1


def test_each_option_has_a_flag_and_a_keyword():
    names = {*OPTION_NAMES, *SURVEY_OPTIONS}
    assert set(SurveyKeywords.__annotations__) == names
    words = ["--minimum-duration", "none", "--seed", "3", "--id-column", "a,b", "--no-join-files"]
    given = given_options(make_parser().parse_args(["scan", "a.csv", *words]))
    assert given == dict(minimum_duration=None, seed=3, id_column=["a", "b"], join_files=False)


def test_the_help_shows_each_flag(capsys):
    with pytest.raises(SystemExit):
        main(["scan", "--help"])
    shown = capsys.readouterr().out
    assert all(f"--{name.replace('_', '-')}" in shown for name in OPTION_NAMES + SURVEY_OPTIONS)


@pytest.mark.parametrize("command", ["scan", "plot", "explain"])
def test_the_help_has_the_papers_settings_last(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    usual, papers = capsys.readouterr().out.split("the paper's method:")
    for flag in ("--paper", "--method", "--restarts", "--seed"):
        assert flag in papers and flag not in usual
    assert "--max-fap" in usual and "--time-column" in usual
