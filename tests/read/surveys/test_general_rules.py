"""A known survey adds to the general rules. AAVSO's files need most of them."""

import numpy as np
import pytest

import astro_rankscan as rs

from ..forms import DAY, DURING, FIRST_TEN, JD, NOISE, N, as_form, directions, only_curve

MAG = 12 + 0.02 * NOISE
KNOWN = {
    "ZTF alerts": ("magpsf", {"isdiffpos": "t"}),
    "ZTF": ("mag", {"catflags": 0}),
    "ASAS-SN": ("mag", {"asas_sn_id": 4}),
    "AAVSO": ("Magnitude", {"Observer Code": "ABC"}),
}


@pytest.mark.parametrize("survey", KNOWN)
@pytest.mark.parametrize("blank", [np.nan, 99.0, 0.0])
def test_depths_and_bands_under_any_usual_name(survey, blank):
    value, marks = KNOWN[survey]
    table = {"jd": JD, value: np.where(DURING, MAG, blank), "maglim": 19 + 0.1 * NOISE} | marks
    curve = only_curve(table | {"glass": np.resize(["g", "r"], N)}, limits=True)
    assert (curve["limit"].tolist(), set(curve["band"])) == ((~DURING).tolist(), {"g", "r"})
    table["how deep"] = table.pop("maglim")
    assert directions(table, limit_column="how deep") == ["brightening"]


@pytest.mark.parametrize("survey", KNOWN)
def test_an_infinite_error_marks_a_limit(survey):
    value, marks = KNOWN[survey]
    table = {"jd": JD, value: MAG, "err": np.where(FIRST_TEN, np.inf, 0.02)} | marks
    with pytest.warns(rs.RankScanWarning, match="upper limits"):
        assert only_curve(table, limits=True)["limit"].tolist() == FIRST_TEN.tolist()


def test_filters_may_be_numbers():
    assert set(only_curve({"jd": JD, "mag": MAG, "filter_id": 1 + DURING})["band"]) == {"1", "2"}


def stars(names, mag):
    table = {"JD": JD, "Magnitude": mag, "Band": "V", "Observer Code": "ABC", "Star Name": names}
    return {curve.meta["object_id"]: len(curve) for curve in rs.read_lightcurves(table)}


@pytest.mark.parametrize(
    ("other", "fainter"), [("RX AND", 0), ("V1500 CYG", 0), ("ASASSN-14AB", 1.5)]
)
def test_two_stars_stay_apart(other, fainter):
    names = np.where(DURING, other, np.resize(["Z CAM", "Z CAM", "z_cam"], N))
    assert stars(names, MAG + fainter * DURING) == {"Z CAM": N - 20, other: 20}


@pytest.mark.parametrize(
    "names", [("V0339 Del", "V339 DEL"), ("SN 2023ixf", "2023IXF"), ("SN 2023ixf", "ZTF23aaklqou")]
)
def test_one_star_has_many_names(names):
    assert list(stars(np.resize(names, N), MAG + DAY / 50).values()) == [N]


@pytest.mark.parametrize(
    "names",
    [
        "target jd mag uncertainty fainterthan observer auid",
        "starName JD mag uncert fainterThan by val",
        "star jd_dbl magnitude uncertainty fainterthan obscode obstype",
    ],
)
def test_the_present_download_and_the_api(names, tmp_path):
    second, jd = np.arange(N + 20) >= N, np.r_[JD, JD[DURING] + 0.05]
    mag = np.r_[MAG, MAG[:20]] - 0.5 * second
    cells = np.full(N + 20, "Z CAM"), jd, mag, 0.02 + 0 * jd, jd < JD[3], np.where(second, "B", "A")
    columns = dict(zip(names.split(), (*cells, np.full(N + 20, "Z")), strict=True))
    with pytest.warns(rs.RankScanWarning, match="different zero points"):
        curve = only_curve(as_form("csv", columns, tmp_path))
    assert (len(curve), set(curve["mag_err"])) == (N + 17, {0.02})
    assert abs(curve["mag"] - 12).max() < 0.1
    assert set(MAG[3:].round(9)) <= set(curve["mag"].round(9))  # the main observer is not moved


@pytest.mark.parametrize("offset", [0, 0.3])
@pytest.mark.parametrize("points", [7, 60])
def test_observers_of_an_eclipse_are_compared_at_the_same_moment(offset, points):
    phase = np.tile(np.linspace(-0.04, 0.04, points), 5)
    watched = np.repeat(JD[20:120:20], points) + 0.15 + phase
    eclipse = 12 + 0.9 * np.exp(-((phase / 0.03) ** 2))
    # With an offset to find, the first observer watches the same eclipses.
    first = np.r_[JD, watched[: len(watched) * bool(offset)]]
    true = np.r_[np.r_[MAG, eclipse][: len(first)], eclipse]
    second = np.arange(len(true)) >= len(first)
    table = {"JD": np.r_[first, watched + 1e-6], "Magnitude": true + offset * second}
    table["Observer Code"] = np.where(second, "B", "A")
    if offset:
        with pytest.warns(rs.RankScanWarning, match="different zero points"):
            curve = only_curve(table)
    else:
        curve = only_curve(table)
    np.testing.assert_allclose(curve["mag"], true[np.argsort(table["JD"])], atol=0.01)


def test_observers_of_a_pulsator_are_not_shifted_by_chance():
    jd = np.r_[JD, JD[::10] + 0.13]
    table = {"JD": jd, "Magnitude": 12 + 0.4 * np.sin(2 * np.pi * jd / 0.567)}
    curve = only_curve(table | {"Observer Code": np.where(np.arange(len(jd)) < N, "A", "B")})
    assert curve["mag"].tolist() == table["Magnitude"][np.argsort(jd)].tolist()
