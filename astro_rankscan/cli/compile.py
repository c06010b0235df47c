"""``rankscan compile``: prepare all compiled code, for an image or a cluster."""

import os
import subprocess
import sys
import time
from typing import Any

import numpy as np

from .. import paper
from ..errors import RankScanError
from ..find import find_events
from ..kernels.cache import cache_folder
from ..kernels.jit import MANY, count_points
from ..kernels.rank_sum import rank_sum_log10_sf
from ..periodogram.interface import RankScanPeriodogram
from ..scan.records import EVENT
from ..survey.running import usable_cores

_TIME = np.arange(300.0)
_PLAIN: Any = {"detrend": None, "noise": "white", "maximum_duration": 20}
_FLUX = np.random.default_rng(0).normal(size=len(_TIME)) + 8.0 * (np.abs(_TIME - 150) < 10)


def use_paper_scan() -> None:
    """Call the kernels that measure rows, and those of the paper's scan: about half of all."""
    scan = RankScanPeriodogram(_TIME, _FLUX)._star.joint
    scan.ledger = np.zeros(0, EVENT)
    scan.measured()  # first, since the other process needs it too
    find_events(_TIME, _FLUX, **paper.OPTIONS)
    find_events(_TIME, _FLUX, max_fap=1, **_PLAIN)


def _use_default_scan(scan: RankScanPeriodogram) -> None:
    """Call the kernels of the default scan, of its periodogram and fits, and the small ones."""
    scan.baseline()  # first, so that the helper has time to compile the other stages
    find_events(_TIME, _FLUX, fit=True)
    scan.false_alarm_probability(scan.autopower().power)
    scan.surface()
    scan.profile(scan.find_events()[0])
    paper.monte_carlo_distribution(3, 20, alpha=0.1)
    rank_sum_log10_sf(27, 3, 10)


def _use_the_rest() -> None:
    """Call the kernels of the paper's other searches, and of a user's own baseline."""
    find_events(_TIME, _FLUX, method="brute", **_PLAIN)
    find_events(_TIME, _FLUX, distribution="analytic", **_PLAIN)
    find_events(_TIME, np.round(_FLUX), detrend=lambda time, values: 0.0 * time, noise="white")


def compile_all() -> str:
    """Compile what is not yet on disk, and return a line that says where it is."""
    if cache_folder() is None:
        raise RankScanError(
            "There is no writable folder for the compiled code. Set the environment variable "
            "NUMBA_CACHE_DIR to a folder that you can write to."
        )
    start = time.perf_counter()
    scan = RankScanPeriodogram(_TIME, _FLUX)  # by Python, which leaves that stage to the helper
    count_points(MANY)
    # Numba compiles one function at a time, so a second core needs a second process.
    work = f"from {__name__} import use_paper_scan; use_paper_scan()" * (usable_cores() > 1)
    with subprocess.Popen(
        [sys.executable, "-c", work],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stderr=subprocess.DEVNULL,  # whatever it fails at is done again below
    ) as helper:
        try:
            _use_default_scan(scan)
            helper.wait()
        finally:
            helper.kill()
    use_paper_scan()
    _use_the_rest()
    return f"All code is compiled, in {cache_folder()} ({time.perf_counter() - start:.0f} s)."
