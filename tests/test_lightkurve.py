import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
from astropy.time import Time, TimeDelta

import astro_rankscan as rs

from .helpers import assert_same_events, noisy, python


def curve(kind=lk.LightCurve, start=1400, **event):
    t, y = noisy(**event)
    time = Time(start + t / 720, format="btjd", scale="tdb")
    return kind(time=time, flux=(1000 + y) * u.electron / u.s, label=f"from {start}")


@pytest.mark.parametrize("order", ["lightkurve, astro_rankscan", "astro_rankscan, lightkurve"])
def test_either_import_order(order):
    done = python(f"import {order}; print(lightkurve.TessLightCurve.find_events.__name__)")
    assert done.stdout.strip() == "find_events"


def test_heavy_packages_are_not_imported_unless_used():
    code = """if True:
        import sys, numpy as np, astro_rankscan as rs, astro_rankscan.cli.commands
        rs.find_events(np.arange(50), np.arange(50) % 7)
        print(sorted({"lightkurve", "matplotlib", "pandas", "dask"} & set(sys.modules)))"""
    assert python(code).stdout.strip() == "[]"


@pytest.mark.parametrize("kind", [lk.LightCurve, lk.KeplerLightCurve, lk.TessLightCurve])
def test_every_subclass(kind):
    events = curve(kind).find_events(maximum_duration=2 * u.hour)
    t, y = noisy()
    assert_same_events(events, rs.find_events(t, 1000 + y, maximum_duration=60))
    assert events["t_peak"].format == "btjd"
    assert events["amplitude"].unit == u.electron / u.s


def test_folded_curves():
    events = curve().fold(period=1.0, epoch_time=1400.4).find_events()
    assert isinstance(events["t_peak"], TimeDelta)
    assert events["t_peak"].jd[0] == pytest.approx(200 / 720 - 0.4, abs=0.01)
    assert len(curve().fold(period=1.0, epoch_time=1400.4, normalize_phase=True).find_events()) == 1


def test_magnitudes_in_the_flux_column():
    t, y = noisy()
    events = lk.LightCurve(time=t, flux=(12 - y / 100) * u.mag).find_events()
    assert events["direction"].tolist() == ["brightening"]


def test_a_collection_names_each_events_member():
    members = [curve(height=3), curve(start=1500, height=0), curve(start=1600, height=9)]
    events = lk.LightCurveCollection(members).find_events()
    assert events["member"].tolist() == [2, 0]
    assert events["label"].tolist() == ["from 1600", "from 1400"]
    np.testing.assert_allclose(events["t_peak"].btjd, [1600.28, 1400.28], atol=0.02)


def test_unlike_members_lose_their_units_with_a_warning():
    with pytest.warns(rs.RankScanWarning, match="amplitude"):
        events = lk.LightCurveCollection([curve(), curve().normalize()]).find_events()
    assert sorted(events["amplitude"]) == pytest.approx([0.006, 6], rel=0.15)
