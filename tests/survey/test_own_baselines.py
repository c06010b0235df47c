"""A run folder answers only for the baseline function that it was made with."""

import functools
import os
import subprocess
import sys
import threading
import types

import numpy as np
import pytest
from scipy.ndimage import median_filter

import astro_rankscan as rs

from ..helpers import assert_identical, long_table, noisy


def running_median(time, values, size):
    return median_filter(values, size)


def closure(size):
    sizes = np.array([size])
    return lambda time, values: running_median(time, values, sizes[0])


def keyword_default(size):
    return lambda time, values, *, size=size: running_median(time, values, size)


def module_with(size):
    module = types.ModuleType("mine")
    vars(module).update(SIZE=size, median_filter=median_filter)
    exec("def inner(y): return [median_filter(y, SIZE) for _ in [0]][0]", vars(module))
    exec("def baseline(t, y): return inner(y)", vars(module))
    return module


def through_a_module(size):
    module = module_with(size)
    return lambda time, values: module.inner(values)


class Smoother:
    def __init__(self, size):
        self._size = size

    @property
    def size(self):
        return self._size

    def __call__(self, time, values):
        return running_median(time, values, self.size)


def class_attribute(size):
    return type("Local", (Smoother,), {"size": size})(0)


@pytest.fixture
def scan(tmp_path):
    long_table([noisy()]).write(tmp_path / "a.csv")
    return functools.partial(rs.scan_survey, tmp_path / "a.csv", run_folder=tmp_path / "run")


@pytest.mark.parametrize(
    "make",
    [
        lambda size: functools.partial(running_median, size=size),
        lambda size: module_with(size).baseline,
        lambda size: Smoother(size).__call__,
        *(closure, keyword_default, through_a_module, Smoother, class_attribute),
    ],
)
def test_the_same_function_resumes_and_another_of_its_name_is_refused(make, scan, scanned):
    first = scan(detrend=make(301))
    assert_identical(scan(detrend=make(301)), first)
    assert len(scanned) == 1
    with pytest.raises(rs.RankScanError, match="change in detrend"):
        scan(detrend=make(5))


def test_a_function_that_cannot_be_compared_is_refused(scan):
    lock = threading.Lock()

    def baseline(time, values):
        with lock:
            return np.median(values)

    scan(detrend=baseline)
    with pytest.raises(rs.RankScanError, match="cannot be compared"):
        scan(detrend=baseline)


def test_another_process_knows_the_function():
    code = """if True:
        import dataclasses, functools, astropy.units as u, numpy as np
        from scipy.signal import savgol_filter
        from astro_rankscan.survey.fingerprint import fingerprint
        @dataclasses.dataclass
        class Window:
            length: object = 3 * u.day
        @functools.cache
        def size(name):
            return 31 if name in {"a", "b", "c", "d"} else size("a")
        def baseline(t, y, window=Window()):
            return savgol_filter(y, size("e"), 2) + np.median(y)
        print(fingerprint(baseline))"""
    one, other = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": n}
        )
        for n in "12"
    )
    assert one == other
