"""Quality flags of unknown meaning set aside the events that only their rows show."""

import numpy as np
import pytest

import astro_rankscan as rs
from astro_rankscan.cli import main

from ...read.forms import DAY, DURING, NOISE, N, as_form

pytestmark = pytest.mark.filterwarnings("ignore:.*looks like quality flags")
DIP = 500 + NOISE - 12 * DURING


def aside(flux, step=1.0, options=(), **column):
    events = rs.find_events({"time": step * DAY, "flux": flux} | column, **dict(options))
    return ["systematic" in flags for flags in events["flags"]]


@pytest.mark.parametrize("step", [1, 0.002])
@pytest.mark.parametrize(
    "column",
    [
        {"quality": 64 * DURING},
        {"flag": 1 + DURING},
        {"good": ~DURING},
        {"status": np.where(DURING, "cloud", "clear")},
        {"mask": np.where(DURING | (DAY % 13 == 0), "0x80", "0x00")},
    ],
)
def test_a_dip_of_flagged_rows_is_set_aside(column, step):
    assert aside(DIP, step, **column) == [True]
    assert aside(DIP, step, {"diagnostics": False}, **column) == [False]


@pytest.mark.parametrize(
    "column",
    [
        {"quality": np.arange(N) % 2},
        {"quality": 1 * (abs(DAY - 150) < 5)},
        {"quality": 1 * (DAY > 30)},
        {"quality": 1 * ~DURING},
        {"detected": DURING},
        {"transit_flag": DURING},
    ],
)
def test_a_real_dip_is_not(column):
    assert aside(DIP, **column) == [False]


def test_a_flare_whose_peak_is_flagged_is_not():
    flare = 500 + NOISE + 300 * (DAY >= 100) * np.exp(-abs(DAY - 100) / 2)
    assert aside(flare, quality=1 * (abs(DAY - 100.5) < 1)) == [False]


def test_explain_names_the_column(tmp_path, capsys):
    path = as_form("csv", {"time": DAY, "flux": DIP, "dq": np.where(DURING, "X", "")}, tmp_path)
    assert main(["explain", str(path), "--time", "150"]) == 0
    assert "'dq', a quality flag" in " ".join(capsys.readouterr().out.split())
