"""The event table does what a plain QTable does."""

import copy
import pickle

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import QTable, Table, hstack, join, unique, vstack
from astropy.time import Time

import astro_rankscan as rs

from ...helpers import bump, long_table, noisy


@pytest.fixture
def events():
    t, y = noisy()
    table = rs.find_events(Time(60000 + t, format="mjd").isot, y - 8 * bump(t, 450, 5))
    table["place"] = SkyCoord([1, 2], [3, 4], unit="deg")
    return table


@pytest.mark.parametrize(
    "operation",
    [
        copy.deepcopy,
        lambda t: pickle.loads(pickle.dumps(t)),
        lambda t: t[::-1],
        lambda t: t["t_peak", "fap"],
        lambda t: t[:0],
        lambda t: vstack([t, t]),
        lambda t: hstack([t, t["fap",]]),
        lambda t: join(t, t["direction", "snr"], keys="direction"),
        lambda t: unique(t, keys="direction"),
        lambda t: t.group_by("direction").groups[0],
        lambda t: t.filled(),
        lambda t: type(t)(t, masked=True),
    ],
)
def test_operations(events, operation):
    ours, plain = operation(events), operation(QTable(events))
    assert QTable(ours).pformat(-1, -1) == QTable(plain).pformat(-1, -1)
    assert all([str(ours), repr(ours), ours._repr_html_(), ours.pformat(html=True)])


def test_the_choice_and_the_alignment_of_columns(events):
    with events.pprint_include_names.set(["n_*"]):
        assert str(events).split()[:4] == ["n_bins", "n_points", "n_total", "n_events"]
    with events.pprint_exclude_names.set(["t_peak"]):
        assert "t_peak" not in str(events)
    align = ["<" if name == "direction" else ">" for name in events.colnames]
    assert any("dimming    " in line for line in events.pformat(max_width=90, align=align))


def test_a_csv_keeps_every_digit(events, tmp_path):
    events.write(tmp_path / "a.csv")
    for name in ("fap", "score", "amplitude"):
        assert Table.read(tmp_path / "a.csv")[name].tolist() == events[name].tolist()
    assert f"{events['score'][0]:.2f}" in str(events).split()


def test_asdf(events, tmp_path):
    pytest.importorskip("asdf_astropy")
    events.write(tmp_path / "a.asdf")
    assert QTable.read(tmp_path / "a.asdf")["fap"].tolist() == events["fap"].tolist()


def test_a_table_that_has_lost_a_direction_does_not_pass_for_pure():
    events = rs.scan_survey(long_table([noisy(height=height) for height in (9, -9)]))
    assert rs.expected_false_positives(events, 2) == 1
    with pytest.warns(rs.RankScanWarning, match="all of them have been removed"):
        rs.expected_false_positives(events[np.asarray(events["direction"]) == "brightening"], 2)
