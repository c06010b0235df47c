"""The folders show the design, and the public calls show their keywords."""

import ast
import inspect
from pathlib import Path

import pytest

import astro_rankscan as rs
from astro_rankscan.curves.meaning.options import READ_OPTIONS
from astro_rankscan.options import CURVE_NAMES, OPTION_NAMES, SEARCH_NAMES

PACKAGE = Path(rs.__file__).parent
LAYERS = [
    *("_version", "errors", "options", "_keywords", "_progress", "core", "curves", "formats"),
    *("catalogue", "survey", "plotting", "report", "simulate", "events", "periodogram"),
    *("injection", "paper", "flares", "_lightkurve", "cli", "_api", "__init__", "__main__"),
]


def test_a_layer_imports_only_from_those_before_it():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for name in [node.module] if node.module else [a.name for a in node.names]:
                    assert LAYERS.index(name.split(".")[0]) <= LAYERS.index(parts[0]), (path, name)


@pytest.mark.parametrize(
    ("function", "names"),
    [
        (rs.find_events, OPTION_NAMES + READ_OPTIONS),
        (rs.scan_survey, OPTION_NAMES + READ_OPTIONS),
        (rs.injection_recovery, OPTION_NAMES + READ_OPTIONS),
        (rs.flare_frequency, OPTION_NAMES + READ_OPTIONS),
        (rs.read_lightcurves, READ_OPTIONS),
        (rs.RankScanPeriodogram, CURVE_NAMES),
        (rs.RankScanPeriodogram.find_events, SEARCH_NAMES),
        (rs.RankScanPeriodogram.explain, SEARCH_NAMES),
        (rs.RowScanner, OPTION_NAMES),
    ],
)
def test_every_option_is_in_the_signature(function, names):
    assert set(names) <= set(inspect.signature(function).parameters)
