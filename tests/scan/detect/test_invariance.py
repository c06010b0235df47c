"""The same sky gets the same rows, however its light curve is written down."""

import numpy as np
import pytest
from astropy.table import Table

import astro_rankscan as rs

from ...known_events import SHAPES, STARS, known_event, row_of

SKIES = [
    pytest.param(seed, shape, star, id=f"{shape} on a {star} star")
    for seed, (shape, star) in enumerate((shape, star) for shape in SHAPES for star in STARS)
]


def changed(table, **columns):
    return Table({name: columns.get(name, table[name]) for name in table.colnames})


def clear_rows(table):
    events = rs.find_events(table, max_fap=1e-4)
    return events[np.argsort(events["t_peak"])]


def assert_alike(first, second, width, score):
    assert list(first["direction"]) == list(second["direction"]) != []
    np.testing.assert_allclose(first["t_peak"], second["t_peak"], atol=width)
    np.testing.assert_allclose(first["score"], second["score"], rtol=score)


@pytest.mark.parametrize(("seed", "shape", "star"), SKIES)
def test_the_unit_and_the_order_of_rows_change_nothing(seed, shape, star):
    known = known_event(seed, shape, star)
    table = known.table
    scaled = changed(table, flux=table["flux"] * 3e-17, flux_err=table["flux_err"] * 3e-17)
    shuffled = table[np.random.default_rng(seed).permutation(len(table))]
    for other in (known.in_magnitudes(), scaled, shuffled):
        assert_alike(clear_rows(table), clear_rows(other), known.truth["fwhm"] / 2, 1e-3)


@pytest.mark.parametrize(("seed", "shape", "star"), SKIES)
def test_the_zero_point_changes_little(seed, shape, star):
    known = known_event(seed, shape, star)
    difference = changed(known.table, flux=known.table["flux"] - 500)
    assert_alike(clear_rows(known.table), clear_rows(difference), known.truth["fwhm"] / 2, 0.08)


@pytest.mark.parametrize(("seed", "shape", "star"), SKIES)
def test_the_direction_of_time_changes_little(seed, shape, star):
    known = known_event(seed, shape, star)
    mirror = clear_rows(changed(known.table, time=3000 - known.table["time"]))[::-1]
    mirror["t_peak"] = 3000 - mirror["t_peak"]
    assert_alike(clear_rows(known.table), mirror, known.truth["fwhm"], 0.08)


@pytest.mark.parametrize(("seed", "shape", "star"), SKIES)
def test_a_higher_event_is_never_lost(seed, shape, star):
    heights = (2, 4, 8, 16, 60, 250, 900)
    found = [row_of(known_event(seed, shape, star, (h, h))) is not None for h in heights]
    assert found == sorted(found)
    assert found[-1]
