"""Durations as text, and the library's messages as the command shows them."""

import pytest

import astro_rankscan as rs
from astro_rankscan.cli import main
from astro_rankscan.options import to_days


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *[("90s", 90), ("90 sec", 90), ("30min", 1800), ("30m", 1800), ("2h", 7200), ("2H", 7200)],
        *[("2 Hours", 7200), ("2hr", 7200), ("1.5", 129600), ("1y", 31557600), ("1wk", 604800)],
        *[("2000ks", 2e6), ("2Ms", 2e6), ("20ms", 0.02), ("1e2 seconds", 100)],
    ],
)
def test_a_duration_may_have_any_unit_of_time(text, seconds):
    assert to_days(text, "bin_size") == pytest.approx(seconds / 86400, rel=1e-14)


@pytest.mark.parametrize("text", ["3 parsecs", "3pc", "2km", "-1d", "0h", "h", "1.2.3d", "nan"])
def test_other_text_is_no_duration(text):
    with pytest.raises(rs.RankScanError, match="positive duration"):
        to_days(text, "bin_size")


@pytest.mark.parametrize("name", ["bin_size.csv", "max_fap/a.csv", "run_folder", "a min_score b"])
def test_a_message_keeps_the_name_of_a_file(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["scan", name]) == 2
    error = capsys.readouterr().err
    assert name in error and "--" not in error


def test_a_message_gives_a_keyword_as_its_flag(capsys):
    assert main(["scan", "max_fap.csv", "--max-fap", "2"]) == 2
    assert "--max-fap must be" in capsys.readouterr().err
