"""Names keep their letters in each encoding that the manual names."""

import pytest

import astro_rankscan as rs
from astro_rankscan.read.files.text import decode

NAMES = ("M\xfcller", "\xb5Jy", "12 \xb1 1", "\u201cA\u201d", "\u03b1 Cen", "\U0001f31f 1")
UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")
CASES = [(name, code) for name in NAMES for code in UNICODE]
CASES += [(name, "cp1252") for name in NAMES[:4]] + [(name, "latin-1") for name in NAMES[:3]]


def table(ids, end="\n"):
    return end.join(["object_id,mjd,mag", *(f"{x},{59000 + k},12.5" for k, x in enumerate(ids))])


def sizes(path):
    return {curve.meta["object_id"]: len(curve) for curve in rs.read_lightcurves(path)}


@pytest.mark.parametrize(("name", "encoding"), CASES)
@pytest.mark.parametrize("title", ["", "#" + "-" * 200 + "\n"])
def test_a_name_in_every_row(name, encoding, title, tmp_path):
    (tmp_path / "a.csv").write_bytes((title + table([name] * 41)).encode(encoding))
    assert sizes(tmp_path) == {name: 41}


@pytest.mark.parametrize(("name", "encoding"), CASES)
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_a_name_that_comes_late_in_a_long_file(name, encoding, end, tmp_path, monkeypatch):
    monkeypatch.setattr(decode, "_BLOCK", 500)
    text = table(["plain"] * 200 + [name] * 400, end) + end
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert "".join(decode.read_blocks(tmp_path / "a.csv")) == text.replace(end, "\n")


@pytest.mark.parametrize("encoding", ["cp1251", "shift_jis"])
def test_another_encoding_spoils_no_number(encoding, tmp_path):
    title = "# \u0417\u0432\u0435\u0437\u0434\u0430 12\n"
    (tmp_path / "a.csv").write_bytes((title + table(["a"] * 9)).encode(encoding))
    assert sizes(tmp_path) == {"a": 9}


def test_a_no_break_space_does_not_make_another_star(tmp_path):
    (tmp_path / "a.csv").write_bytes(table(["SS Cyg", "SS\xa0Cyg"] * 5).encode())
    assert sizes(tmp_path) == {"SS Cyg": 10}
