"""The folders show the design, and the public calls show their keywords."""

import ast
import graphlib
import inspect
import itertools
from collections import Counter
from pathlib import Path

import pytest

import astro_rankscan as rs
from astro_rankscan.options import CURVE_NAMES, OPTION_NAMES, SEARCH_NAMES
from astro_rankscan.read.meaning.reading import READ_OPTIONS

PACKAGE = Path(rs.__file__).parent
SOURCES = {path.relative_to(PACKAGE): ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}
LAYERS = [
    *("kernels", "read", "scan", "annotate", "events", "explain", "survey"),
    *("plotting", "report", "periodogram", "studies", "cli"),
]


def imports():
    """Yield each module and each that it imports, as the parts of their names."""
    for path, tree in SOURCES.items():
        parts = path.with_suffix("").parts
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = parts[: -node.level] + tuple(node.module.split(".") if node.module else ())
                yield from ((parts, (*module, name.name)) for name in node.names)


def test_a_layer_imports_only_from_those_before_it():
    assert {path.parts[0] for path in SOURCES if len(path.parts) > 1} == set(LAYERS)
    for source, target in imports():
        if source[0] in LAYERS and target[0] in LAYERS:
            assert LAYERS.index(target[0]) <= LAYERS.index(source[0]), (source, target)


def test_no_files_or_folders_import_each_other_in_a_circle_at_any_depth():
    order = graphlib.TopologicalSorter()
    for source, target in imports():
        depth = next(k for k in itertools.count(1) if source[:k] != target[:k])
        if source[-1] != "__init__":
            order.add(source[:depth], target[:depth])
    order.prepare()


def test_no_name_of_a_file_or_a_class_stands_for_two_things():
    names = Counter(path.name for path in SOURCES if path.stem != "__init__")
    for tree in SOURCES.values():
        names.update(node.name for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize(
    ("function", "names"),
    [
        (rs.find_events, OPTION_NAMES + READ_OPTIONS),
        (rs.scan_survey, OPTION_NAMES + READ_OPTIONS),
        (rs.injection_recovery, OPTION_NAMES + READ_OPTIONS),
        (rs.flare_frequency, CURVE_NAMES + READ_OPTIONS),
        (rs.injection_trials, OPTION_NAMES + READ_OPTIONS),
        (rs.summarize_stars, OPTION_NAMES + READ_OPTIONS),
        (rs.read_lightcurves, READ_OPTIONS),
        (rs.RankScanPeriodogram, CURVE_NAMES),
        (rs.RankScanPeriodogram.find_events, SEARCH_NAMES),
        (rs.RankScanPeriodogram.explain, SEARCH_NAMES),
        (rs.RowScanner, OPTION_NAMES),
    ],
)
def test_every_option_is_in_the_signature(function, names):
    assert set(names) <= set(inspect.signature(function).parameters)
