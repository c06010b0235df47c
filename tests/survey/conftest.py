import pytest

import astro_rankscan as rs
from astro_rankscan.survey import running

from ..helpers import long_table, noisy


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "survey.fits"
    sizes = [3 if i == 7 else 900 + i for i in range(240)]
    long_table(
        [noisy(n, seed=i, height=5 * (i % 9 == 0), centre=40 + 3 * i) for i, n in enumerate(sizes)]
    ).write(path)
    return path


@pytest.fixture(scope="module")
def expected(survey):
    return rs.scan_survey(survey, workers=1)


@pytest.fixture
def scanned(monkeypatch):
    """The keys of the parts that are run."""
    keys, run = [], running.scan_parts

    def noted(parts, options):
        keys.extend(part.key for part in parts)
        return run(parts, options)

    monkeypatch.setattr(running, "scan_parts", noted)
    return keys
