"""Each result for groups equals that of a plain loop, and its cost stays in step with the input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import astro_rankscan as rs
from astro_rankscan.read.groups import Groups
from astro_rankscan.read.tables.in_memory import TableStore

from .forms import MJD, NOISE, N, only_curve

ROWS = st.lists(st.tuples(st.integers(0, 5), st.integers(-3, 3), st.booleans()), min_size=1)


@given(ROWS)
def test_groups_agree_with_a_loop(rows):
    number, whole, marked = map(np.array, zip(*rows, strict=True))
    groups, values = Groups(number), whole.astype(float)
    parts, runs = groups.by(whole).number, groups.runs(whole).number
    for row in range(len(rows)):
        own = np.flatnonzero(number == number[row])
        chosen, before = values[own[marked[own]]], own[own < row]
        assert groups.sum(values)[row] == values[own].sum()
        assert groups.range(values)[row] == np.ptp(values[own])
        assert groups.median(values, marked)[row] == (np.median(chosen) if len(chosen) else 0)
        assert groups.previous[row] == max(before, default=row)
        assert (parts == parts[row]).tolist() == [x[:2] == rows[row][:2] for x in rows]
        if len(before):
            assert (runs[row] == runs[before[-1]]) == (whole[row] == whole[before[-1]])
    held = [np.flatnonzero(number == k).tolist() for k in np.unique(number[marked])]
    assert [own.tolist() for own in groups.holding(marked)] == held


def test_each_star_is_judged_by_its_own_change_of_reference():
    mjd, steps = 58417 + MJD - MJD[N // 3], [0, 200, 0, -200]
    table = {
        "oid": np.repeat(np.arange(4), N),
        "MJD": np.tile(mjd, 4),
        "uJy": np.ravel([12 * NOISE + step * (mjd > 58417) for step in steps]),
        "duJy": 12.0,
        "F": "o",
    }
    assert [len(set(curve["band"])) for curve in rs.read_lightcurves(table)] == [1, 2, 1, 2]


@pytest.mark.parametrize("cells", [NOISE, np.arange(N) % 3])
def test_a_wider_table_is_read_no_more_often(cells, monkeypatch):
    reads, read = [], TableStore.cells
    monkeypatch.setattr(TableStore, "cells", lambda *given: reads.append(1) or read(*given))

    def count(columns):
        reads.clear()
        only_curve({"mjd": MJD, "flux": 900 + NOISE} | {f"c{k}": cells for k in range(columns)})
        return len(reads)

    assert count(100) == count(10)
