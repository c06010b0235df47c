import pickle

import numpy as np
import pytest

from astro_rankscan import RankScanError, find_events
from astro_rankscan.survey.hats import RowScanner

NAMES = ("lc.mjd", "lc.mag", "lc.err", "lc.band")


def curve(seed, size=300):
    rng = np.random.default_rng(seed)
    mag = rng.normal(18, 0.05, size)
    mag[100:120] -= 0.5 * (seed % 2)
    band = rng.choice(["g", "r", "i"][: 1 + seed % 3], size)
    return {"mjd": 58000.0 + np.arange(size), "mag": mag, "err": np.full(size, 0.05), "band": band}


def row_of(lc):
    return {f"lc.{name}": values for name, values in lc.items()}


def assert_matches(result, lc, scanner):
    events = find_events(lc["mjd"], lc["mag"], lc["err"], band=lc["band"], magnitudes=True)
    assert (result["n_events"], result["skipped"]) == (len(events), "")
    for name, kind in list(scanner.meta.items())[2:]:
        blank = "" if kind is str else np.nan
        np.testing.assert_equal(result[name], events[name][0] if len(events) else blank)


def test_rows_match_find_events():
    scanner = pickle.loads(pickle.dumps(RowScanner(*NAMES)))
    for seed in range(4):
        result = scanner(row_of(curve(seed)))
        assert list(result) == list(scanner.meta)
        assert_matches(result, curve(seed), scanner)
    assert result["direction"] == "brightening"
    assert scanner(row_of(curve(1)) | {"lc.band": "g"})["band"] == "g"


def test_only_the_last_part_of_a_name_says_magnitudes():
    lc = curve(1)
    row = {"images.t": lc["mjd"], "images.flux": lc["mag"]}
    assert RowScanner(*row)(row)["direction"] == "dimming"
    assert RowScanner(*row, magnitudes=True)(row)["direction"] == "brightening"


def test_short_and_null_curves_are_skipped():
    scanner = RowScanner(*NAMES)
    for size in (0, 2):
        assert "Too few points" in scanner(row_of(curve(1, size)))["skipped"]
    for null in (None, np.nan, np.array(None)):
        assert "null" in scanner(dict.fromkeys(NAMES, null))["skipped"]


def test_mistakes_are_refused():
    with pytest.raises(RankScanError, match="max_fap"):
        RowScanner("t", "y", max_fpa=0.1)
    with pytest.raises(RankScanError, match="direction"):
        RowScanner("t", "y", direction="up")
    with pytest.raises(RankScanError, match="name of a column"):
        RowScanner(np.arange(3), "y")
    with pytest.raises(RankScanError, match=r"scanner\.columns"):
        RowScanner("t", "y")({"t": [1.0]})


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    lsdb = pytest.importorskip("lsdb")
    import nested_pandas as npd
    import pyarrow as pa

    curves = [*map(curve, range(8)), curve(8, 2), curve(9, 0), None]
    cells = [lc and {name: values.tolist() for name, values in lc.items()} for lc in curves]
    ids = np.arange(len(curves))
    frame = npd.NestedFrame({"id": ids, "ra": 10.0 + 30 * ids, "dec": 5.0 * ids - 20})
    frame["lc"] = npd.series.ext_array.NestedExtensionArray(pa.array(cells))
    folder = tmp_path_factory.mktemp("hats") / "survey"
    made = lsdb.from_dataframe(frame, highest_order=0, margin_threshold=None)
    made.write_catalog(folder, catalog_name="survey")
    return lsdb.open_catalog(folder), curves


def test_catalogue_matches_find_events(survey):
    catalog, curves = survey
    assert catalog.npartitions > 1
    scanner = RowScanner(*NAMES)
    lazy = catalog.map_rows(
        scanner, columns=scanner.columns, meta=scanner.meta, append_columns=True
    )
    found = lazy.compute().sort_values("id")
    assert found["id"].tolist() == list(range(len(curves)))
    rows = found[list(scanner.meta)].to_dict("records")
    for result, lc in zip(rows[:8], curves, strict=False):
        assert_matches(result, lc, scanner)
    alone = catalog.map_rows(scanner, columns=scanner.columns, meta=scanner.meta).compute()
    assert alone.equals(found[list(scanner.meta)].loc[alone.index])
    assert all(result["n_events"] for result in rows[1:8:2])
    assert all(result["skipped"] and not result["n_events"] for result in rows[8:])


def test_empty_partitions(survey):
    scanner = RowScanner(*NAMES)
    few = survey[0].query("id == 1")
    lazy = few.map_partitions(scanner.scan_partition)
    found = lazy.query("n_events > 0").compute()
    assert found["direction"].tolist() == ["brightening"]
    assert found["n_events"].dtype == np.int64


def test_result_can_be_saved(survey, tmp_path):
    import lsdb

    scanner = RowScanner(*NAMES)
    survey[0].map_rows(
        scanner, columns=scanner.columns, meta=scanner.meta, append_columns=True
    ).write_catalog(tmp_path / "found", catalog_name="found")
    found = lsdb.open_catalog(tmp_path / "found").compute().sort_values("id")
    assert found["direction"].iloc[1] == "brightening"
    assert len(found) == len(survey[1])


def test_rubins_own_nests_and_flags():
    lsdb = pytest.importorskip("lsdb")
    import nested_pandas as npd
    import pyarrow as pa

    lc = curve(1)
    flux, spoilt = 1e4 * (18 - lc["mag"]), (lc["mjd"] > 58200) & (lc["mjd"] < 58215)
    forced = {"midpointMjdTai": lc["mjd"], "band": lc["band"], "psfFlux": 9e4 + flux}
    forced |= {"psfDiffFlux": flux + 9e3 * spoilt, "psfDiffFlux_flag": spoilt}
    detected = {"midpointMjdTai": lc["mjd"][90:130], "psfFlux": flux[90:130]}
    frame = npd.NestedFrame({"diaObjectId": [7], "ra": [10.0], "dec": [-20.0]})
    for name, nest in (("diaSource", detected), ("diaObjectForcedSource", forced)):
        cells = pa.array([{member: values.tolist() for member, values in nest.items()}])
        frame[name] = npd.series.ext_array.NestedExtensionArray(cells)
    catalog = lsdb.from_dataframe(frame, margin_threshold=None)
    members = ("midpointMjdTai", "psfDiffFlux")
    scanner = RowScanner(*(f"diaObjectForcedSource.{member}" for member in members))
    found = catalog.map_partitions(scanner.scan_partition).compute()
    assert (found["n_events"].iloc[0], found["t_start"].iloc[0]) == (1, 58100)
    scanner = RowScanner("diaSource.midpointMjdTai", "diaSource.psfFlux")
    found = catalog.map_rows(scanner, columns=scanner.columns, meta=scanner.meta).compute()
    assert found["skipped"].tolist() == [""]
    with pytest.raises(RankScanError, match=r"lazy frame.*RowScanner"):
        find_events(catalog)
