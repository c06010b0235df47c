"""What comments, commands and markup say about a text table is applied."""

import astropy.units as u
import numpy as np
import pytest

import astro_rankscan as rs

from ....read.forms import only_curve


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "table").write_text("\n".join(lines) + "\n")
        return only_curve(tmp_path / "table", limits=True, **options)

    return read


def block(start, error=0.1):
    return [f"{start + 100 * k}\t5\t-5\t{1 + k / 10}\t{error}\t{-error}" for k in range(3)]


BREAK = "NO NO NO NO NO NO"


@pytest.mark.parametrize("title", ["! PC Upper limit", "! WT upper limits (3 sigma)", "!PCUL"])
@pytest.mark.parametrize("end", [[BREAK], ["! PC data"]])
def test_a_block_of_upper_limits(read, title, end):
    first = ["! Upper limits are at three sigma", "READ TERR 1 2", "! WT data", *block(100), BREAK]
    curve = read(*first, title, "!Time T_+ve T_-ve Rate", *block(400, 0), *end, *block(700))
    assert curve["limit"].tolist() == [False] * 3 + [True] * 3 + [False] * 3
    assert curve["flux"].tolist() == [1, 1.1, 1.2] * 3


def test_a_file_of_upper_limits_alone(read):
    curve = read("READ TERR 1", "!Time\tTimePos\tTimeNeg\tUpperLimit", *block(100, 0))
    assert curve["limit"].all()


@pytest.mark.parametrize(
    ("comment", "start", "unit"),
    [
        ("! PC data", 100, u.s),
        ("! T0 for this burst is Swift MET=1.0 s", 2450000, u.s),
        ("! PC data", 59000, None),
        ("LAB X Time (ks)", 100, u.ks),
        ("! my own data", 100, None),
    ],
)
def test_the_unit_of_qdp_times(read, comment, start, unit):
    time = read("READ TERR 1 2", comment, *block(start))["time"]
    assert (time.unit, time.value[0]) == (unit, start)


@pytest.mark.parametrize("title", ["! gamma panel", "! xrtpcgamma", "! PC -- soft data"])
def test_blocks_of_other_quantities_are_refused(read, title):
    with pytest.raises(rs.RankScanError, match=r"Line 6.*several curves"):
        read("READ TERR 1 2", *block(100), BREAK, title, *block(100))


@pytest.mark.parametrize(
    "text",
    [
        "MJD & Site & Band & AB Mag & Mag Error\n"
        "58000.5 & North 1 m & r & 18.2 & 0.1\n58001.5 & South & r & >19.5 &",
        r"""\begin{tabular}{llll} \hline
        MJD & Site & Band & Mag \\ \hline
        58000.5 & North 1~m & $r$ & $18.2 \pm 0.1$\tablenotemark{a} \\ % a note
        58001.5 & A\&B & $r$ & $>19.5$
        \end{tabular}""",
        r"""\tablehead{\colhead{MJD} & \colhead{Band} & \colhead{Mag} & \colhead{Mag Error}}
        \startdata
        58000.5&r&18.2&0.1\\
        58001.5&r&$>$19.5&\nodata\\
        \enddata""",
    ],
)
def test_latex(read, text):
    curve = read(text)
    assert list(curve["time", "mag", "band", "limit"].iterrows()) == [
        (58000.5, 18.2, "r", False),
        (58001.5, 19.5, "r", True),
    ]
    np.testing.assert_equal(curve["mag_err"].tolist(), [0.1, np.nan])


@pytest.mark.parametrize("separator", [",", " ", "\t", ";"])
@pytest.mark.parametrize(
    "comments",
    [
        ["#Columns:", "#JD: mid exposure", "#Mag: Vega", "#Err: one sigma"],
        ["# Column 1: JD", "# Column 2: mag", "# Column 3: err"],
        ["# jd mag err", "# Time in days"],
        ["# jd mag err", "# Date: last night"],
        ["# Columns: jd mag err"],
    ],
)
def test_a_sentence_is_no_header(read, comments, separator):
    rows = [separator.join([f"{2459000.5 + k}", f"{12 + k / 4}", "0.1"]) for k in range(3)]
    assert list(read(*comments, *rows)["time", "mag", "mag_err"][1]) == [2459001.5, 12.25, 0.1]


def test_with_only_a_sentence_the_columns_go_by_position(read):
    with pytest.warns(rs.RankScanWarning, match="no header"):
        curve = read("# Time in days", *(f"{59000.5 + k} {12 + k % 3} 0.1" for k in range(9)))
    assert list(curve["time", "mag", "mag_err"][1]) == [59001.5, 13, 0.1]


def test_the_answer_of_aavsos_api(read):
    rows = [f"{2459000.5 + k}@@@9.{k}@@@@@@V@@@ABC@@@cloudy, windy@@@SS CYG" for k in range(6)]
    curve = read("JD@@@mag@@@uncert@@@band@@@by@@@comment@@@starName", *rows)
    assert np.asarray(curve["mag"]) == pytest.approx(9 + np.arange(6) / 10)
