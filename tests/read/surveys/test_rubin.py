"""Rubin's tables, catalogues and alerts, under the names of its data previews and of ELAsTiCC."""

import astropy.units as u
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import astro_rankscan as rs

from ..forms import DURING, FIRST_TEN, FORMS, MJD, NOISE, N, as_form, directions, only_curve

pytestmark = pytest.mark.filterwarnings("error::astro_rankscan.RankScanWarning")

DIFFERENCE = 80 * (NOISE + 7 * DURING)
BASE = {"band": "i", "psfFlux": 9000 + DIFFERENCE, "psfFluxErr": 80.0}
FORCED = BASE | {"psfDiffFlux": DIFFERENCE, "psfDiffFluxErr": 80.0}
PRODUCTS = {
    "DiaSource": BASE | {"diaObjectId": 5, "diaSourceId": np.arange(N), "midpointMjdTai": MJD},
    "ForcedSource": FORCED | {"objectId": 5, "expMidptMJD": MJD},
    "ForcedSourceOnDiaObject": FORCED | {"diaObjectId": 5, "expMidptMJD": MJD},
    "DP0.2": {"diaObjectId": 5, "midPointTai": MJD, "filterName": "i", "psFlux": DIFFERENCE},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("product", PRODUCTS)
def test_each_product_as_a_table(product, form, tmp_path):
    events = rs.scan_survey(as_form(form, PRODUCTS[product], tmp_path))
    assert [(e["object_id"], e["direction"], e["band"]) for e in events] == [
        (5, "brightening", "i")
    ]
    assert events.meta["read_as"][0]["survey"].startswith("Rubin")


@pytest.mark.parametrize(
    ("product", "value", "flag", "rejects"),
    [
        ("ForcedSource", None, "psfFlux_flag", True),
        ("ForcedSource", None, "invalidPsfFlag", True),
        ("ForcedSource", None, "pixelFlags_saturatedCenter", True),
        ("ForcedSource", None, "psfDiffFlux_flag", False),
        ("ForcedSource", None, "pixelFlags_bad", False),
        ("ForcedSourceOnDiaObject", "psfDiffFlux", "psfDiffFlux_flag", True),
        ("ForcedSourceOnDiaObject", "psfDiffFlux", "diff_PixelFlags_nodataCenter", True),
        ("ForcedSourceOnDiaObject", "psfDiffFlux", "psfFlux_flag", False),
        ("DiaSource", None, "isDipole", True),
        ("DiaSource", None, "pixelFlags_edge", True),
        ("DP0.2", None, "psFlux_flag", True),
    ],
)
def test_each_flux_has_its_own_flags(product, value, flag, rejects, tmp_path):
    columns = PRODUCTS[product] | {"pixelFlags_edge": False, flag: FIRST_TEN}
    curve = only_curve(as_form("csv", columns, tmp_path), value_column=value)
    assert len(curve) == N - 10 * rejects


def test_forced_photometry_with_no_times_names_the_join(tmp_path):
    with pytest.raises(rs.RankScanError, match="join the Visit table"):
        only_curve(as_form("Table", FORCED | {"objectId": 5, "visit": np.arange(N)}, tmp_path))


def nest(columns, rows=slice(None)):
    return [{name: np.broadcast_to(cells, N)[rows].tolist() for name, cells in columns.items()}]


@pytest.mark.parametrize("name", ["diaObjectForcedSource", "objectForcedSource"])
def test_hats_objects_are_read_from_their_forced_photometry(name, tmp_path):
    detections = nest(BASE | {"diaSourceId": 1, "midpointMjdTai": MJD}, DURING)
    forced = nest(FORCED | {"midpointMjdTai": MJD})
    table = pa.table({"diaObjectId": [5], "ra": [3.0], "dec": [4.0], "diaSource": detections})
    pq.write_table(table.append_column(name, pa.array(forced)), tmp_path / "a.parquet")
    curve = only_curve(tmp_path / "a.parquet")
    assert (len(curve), curve["flux"].unit, curve.meta["object_id"]) == (N, u.nJy, 5)
    assert directions(tmp_path / "a.parquet", value_column=f"{name}.psfDiffFlux") == ["brightening"]


@pytest.mark.parametrize(
    "names", [("midpointMjdTai", "band", "psfFlux"), ("midPointTai", "filterName", "psFlux")]
)
def test_an_alert_is_read_with_its_history(names):
    rows = [
        dict(zip(names, row, strict=True)) for row in zip(MJD, "r" * N, DIFFERENCE, strict=True)
    ]
    alert = {
        "diaSource": rows[-1] | {"diaObjectId": 5, "diaSourceId": 9, "isDipole": True},
        "prvDiaSources": rows[140:160],
        "prvDiaForcedSources": rows[:-1],
        "timestamp": "2025-01-01 00:00:00",
    }
    curve = only_curve(pa.Table.from_pylist([alert]))
    assert curve["time"].tolist() == MJD.tolist()
    assert curve.meta["dropped"] == {"listed twice": 20}


@pytest.mark.parametrize(
    "names",
    [
        ("diaSource.midpointMjdTai", "diaSource.psfFlux"),
        ("diaObjectForcedSource.midpointMjdTai", "diaObjectForcedSource.psfDiffFlux"),
        ("prv_candidates.jd", "prv_candidates.magpsf"),
    ],
)
def test_row_scanner_takes_nested_names(names):
    row = dict(zip(names, (MJD, 18 + DIFFERENCE / 4000), strict=True))
    assert rs.RowScanner(*names)(row)["n_events"] == 1
