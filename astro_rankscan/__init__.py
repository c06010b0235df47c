"""Find events of any duration in light curves, with no template or noise model to supply."""

import importlib
from typing import TYPE_CHECKING

import wrapt

from ._version import __version__

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
else:
    # The imports take a second or two, and the command must be ready for Ctrl-C before them.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module("._api", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


# ruff: noqa: F405
__all__ = [
    "RankScanError",
    "RankScanPeriodogram",
    "RankScanResults",
    "RankScanSurface",
    "RankScanWarning",
    "RowScanner",
    "__citation__",
    "__version__",
    "expected_false_positives",
    "find_events",
    "flare_frequency",
    "inject_event",
    "injection_recovery",
    "injection_trials",
    "paper",
    "plot_completeness",
    "plot_flare_frequency",
    "rank_sum_log10_sf",
    "read_events",
    "read_lightcurves",
    "read_marks",
    "scan_survey",
    "shade_events",
    "summarize_stars",
    "write_events",
    "write_report",
]

__citation__ = """@misc{preston2009event,
  author = {Preston, Dan and Protopapas, Pavlos and Brodley, Carla},
  title = {Event Discovery in Time Series},
  year = {2009},
  eprint = {0901.3329},
  archivePrefix = {arXiv},
}"""

# This runs now if lightkurve is imported, and otherwise once it is.
wrapt.register_post_import_hook(f"{__name__}._lightkurve:attach", "lightkurve")
