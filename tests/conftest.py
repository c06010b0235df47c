import os
from pathlib import Path

import pytest
from hypothesis import settings

from astro_rankscan.kernels.jit import MANY, count_points

count_points(MANY)
os.environ["COLUMNS"] = "80"  # tables print as the manual shows them, in any terminal
settings.register_profile("quick", max_examples=60, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("RANKSCAN_DATA"):
        pytest.skip("RANKSCAN_DATA does not name a folder of real light curves")
    return Path(os.environ["RANKSCAN_DATA"])
