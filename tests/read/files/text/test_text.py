"""Text tables give the same values however they are written, or a clear error."""

import gzip
import io

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table
from astropy.time import Time

import astro_rankscan as rs
from astro_rankscan.read.files.text import plain
from astro_rankscan.read.files.text.decode import MOST_LINE

BODY = "007,50000.5,12.25\n007,50001.5,-1.125\n010,50002.5,13.5\n"
CLEAN = "id,mjd,mag\n" + BODY
SPACED = BODY.replace(",", " ")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(rs.read_lightcurves(path, **options))

    return read


def rows_of(curves):
    return [(c.meta["object_id"], *map(float, row)) for c in curves for row in c.as_array()]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(CLEAN.replace(",", mark) for mark in (",", "\t", ";", "|", "  ", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r", "\r\n", "\n\n", ",\n", "\n,,\n")),
        gzip.compress(CLEAN.encode(), mtime=0),
        ("\xc9toile 12,,\n" + CLEAN).encode("latin-1"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        CLEAN.replace("007", '"007"').replace("12.25", "1.225D1").replace("-", "\u2212"),
        "id,mjd,mag\n,d,mag\n" + BODY,
        "#id,mjd,mag\n" + BODY,
        '"#id","mjd","mag"\n' + BODY,
        "Star,Values,\n#id,mjd,mag\n" + BODY,
        "My star 12\nid mjd mag\n-- --- ---\n" + SPACED,
        "# three more words\n###id mjd mag\n# made by me\n" + SPACED,
        "# Columns:\n id, mjd, mag\n#\n" + SPACED + "# END",
    ],
)
def test_spellings_give_the_clean_result(read, content):
    expected = [("007", 50000.5, 12.25), ("007", 50001.5, -1.125), ("010", 50002.5, 13.5)]
    assert rows_of(read(content)) == expected


def test_a_commented_header_settles_the_separator(read):
    with pytest.raises(rs.RankScanError, match=r"'Date' must hold.*'4 Sep 2014'"):
        read("#Date,mag\n4 Sep 2014,12\n5 Sep 2014,13\n")


def test_limits_and_nulls(read):
    (curve,) = read("t,mag\n1,untrusted\n2,<12.8\n3,\n4,> 17\n5,9.1:\n", limits=True)
    assert list(curve.iterrows()) == [(2, 12.8, True), (4, 17, True), (5, 9.1, False)]


def test_iso_dates(read):
    (curve,) = read("t,flux\n2024-01-01 12:00:00,1\n,2\n2024-01-02T02:00+02:00,3\n")
    assert curve["time"].mjd.tolist() == [60310.5, 60311]
    (curve,) = read("2024-01-01 12:00:00 1\n2024-01-02 00:00:00 3\n", magnitudes=False)
    assert (curve["time"].mjd.tolist(), curve["flux"].tolist()) == ([60310.5, 60311], [1, 3])


@pytest.mark.parametrize(
    "content",
    [
        "# Mag  Err  HJD-2450000  [Seeing  Sky [Flux]]\n12.5\t0.1\t5260.5\n12.6\t0.2\t5261.5\n",
        "@BAND i\n#Date : MJD\n#Mag :\n#Magerr : errors\n#end\n5260.5 12.5 0.1\n5261.5 12.6 0.2\n",
        "# 1 MJD  the date\n# 2 MAG\n# 3 MAGERR\n5260.5 12.5 0.1\n5261.5 12.6 0.2\n",
        "SNID: 5\nVARLIST: MJD MAG MAGERR NITE\nOBS: 5260.5 12.5 0.1\nOBS: 5261.5 12.6 0.2\nEND:",
        "mjd,mag,err,note\n5260.5,12.5,0.1\n5261.5,12.6,0.2,x\n5262.5,,,y\n5263.5,,,z\n",
        'id,mjd,mag,err\ntable,"[5260.5, 5261.5]","(12.5,12.6)",[0.1 0.2]\n',
        '[{"mjd": 5260.5, "mag": 12.5, "err": 0.1}, {"mjd": 5261.5, "mag": 12.6, "err": 0.2}]',
        '{"mjd": 5260.5, "mag": 12.5, "err": 0.1}\n{"mjd": 5261.5, "mag": 12.6, "err": 0.2}\n',
        '{"mjd": [5260.5, 5261.5], "mag": [12.5, 12.6], "err": [0.1, 0.2]}',
    ],
)
def test_other_ways_to_name_the_columns(read, content):
    assert rows_of(read(content)) == [("table", 5260.5, 12.5, 0.1), ("table", 5261.5, 12.6, 0.2)]


@pytest.mark.parametrize(
    "row",
    ["0,{t},{y},0.1", "{i},{t},{y},0.1", "{y},0.1,{t}", "{t},{y},0.1", "# A Star\n{t},{y},0.1"],
)
def test_with_no_header_the_time_is_found_aloud(read, row):
    rows = [row.format(i=i, t=2450000.5 + i, y=12 + i % 3) for i in range(9)]
    with pytest.warns(rs.RankScanWarning, match="no header.*time_column"):
        (curve,) = read("\n".join(rows))
    assert list(curve[1]) == [2450001.5, 13, 0.1]


def test_a_table_in_many_blocks(read, monkeypatch):
    text = "id,mjd,mag\n" + "".join(f"{i // 70},{i},{12 + i % 7 / 9!r}\n" for i in range(700))
    whole = rows_of(read(text))
    monkeypatch.setattr(plain, "_BLOCK_CELLS", 100)
    monkeypatch.setattr(plain, "_IN_MEMORY", 100)
    assert rows_of(read(text)) == whole == [(i // 70, i, 12 + i % 7 / 9) for i in range(700)]
    with pytest.raises(rs.RankScanError, match="line 502 has 'x'"):
        read(text.replace(",500,", ",x,"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (bytes(range(256)), "binary"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "gzip"),
        ("<VOTABLE><RESOURCE><TABLE>", "Astropy cannot read it"),
        ("<html><body>Not found", "Did the download fail"),
        (CLEAN + "010,500", "Line 5 has 2 fields, not 3"),
        (CLEAN + '010,5,"1', "Line 5 has an unclosed quote"),
        (CLEAN + "010,5_0,1", "'mjd' must hold real numbers, but line 5 has '5_0'"),
        ("mjd,mag\n" + BODY, "2 names"),
        ("mjd;mag\n1,234;5\n2,345;6\n", "'1,234' in line 2, which is ambiguous"),
        ("mjd,mag\n01/02/2024,5\n", "line 2. Write ISO dates"),
        ('{"mjd": [1, 2', "JSON"),
        pytest.param("1" * (MOST_LINE + 1), "Line 1 is longer", id="long"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(rs.RankScanError, match=message):
        read(content)


@pytest.mark.parametrize("form", ["ascii.ecsv", "ascii.ipac", "votable"])
def test_typed_formats(read, tmp_path, form):
    columns = {"oid": [2**62 + 1, 5], "t": [1, 2], "flux": [1.5, 2] * u.mJy, "band": ["g", "r"]}
    Table(columns | {"err": np.ma.masked_all(2)}).write(tmp_path / "source", format=form)
    first, second = read((tmp_path / "source").read_text().encode("utf-16"))
    assert (first.meta["object_id"], second.meta["object_id"]) == (2**62 + 1, 5)
    assert (second["flux"][0], second["band"][0]) == (2 * u.mJy, "r")


@pytest.mark.parametrize("form", ["mrt", "rdb", "table", "split", "columns", "records"])
def test_journals_tables_and_pandas_json(read, tmp_path, form):
    table, path = Table({"oid": [4, 5], "t": [1.5, 2.5], "flux": [1.5, 2]}), tmp_path / "source"
    if form in ("mrt", "rdb"):
        table.write(path, format=f"ascii.{form}")
    else:
        table.to_pandas().to_json(path, orient=form)
    found = [(c.meta["object_id"], c["flux"][0]) for c in read(path.read_bytes())]
    assert found == [(4, 1.5), (5, 2)]


def test_ipac_keeps_leading_zeros_and_may_end_its_rows_early(read):
    (curve,) = read(
        "\\a = 1\n|  id|     t| mag|flux|\n| int|double|real|real|\n  007    1.5  9.5\n"
    )
    assert rows_of([curve]) == [("007", 1.5, 9.5)]


@pytest.mark.parametrize(("form", "zero"), [("jd", 0), ("btjd", 2457000), ("bkjd", 2454833)])
def test_ecsv_times(read, form, zero):
    text, time = io.StringIO(), Time([1.5, 2.25], format="jd", scale="tdb")
    QTable({"time": time, "flux": [1, 2]}).write(text, format="ascii.ecsv")
    (curve,) = read(text.getvalue().replace("format: jd", f"format: {form}"))
    assert (curve["time"].scale, curve["time"].jd.tolist()) == ("tdb", [zero + 1.5, zero + 2.25])


@pytest.mark.parametrize("line", [400, 4999, 5000, 12_000])
def test_a_bad_cell_is_placed_on_its_line(line, tmp_path):
    lines = ["time,flux", *(f"{i},1.5" for i in range(13_000))]
    lines[line - 1] = f"{line},abc"
    (tmp_path / "a.csv").write_text("\n".join(lines))
    with pytest.raises(rs.RankScanError, match=f"line {line} has 'abc'"):
        rs.scan_survey(tmp_path / "a.csv")


@pytest.mark.parametrize("mark", ["", "#"])
def test_files_that_were_joined_end_to_end(read, mark):
    text = "mjd,flux\n1,2\n2,3\n"
    assert rows_of(read(mark + text + text)) == sorted(2 * rows_of(read(text)))


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_lines_that_are_cut_together_give_the_cells_of_those_cut_singly(read, separator):
    text = CLEAN.replace(",", separator)
    assert rows_of(read(text + "# which needs care\n")) == rows_of(read(text))
