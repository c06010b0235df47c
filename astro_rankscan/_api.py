"""The public names, which the package imports when one of them is first used."""

# ruff: noqa: F401

from . import paper
from .catalogue.periodogram.results import RankScanResults, RankScanSurface
from .catalogue.storing.files import read_events, write_events
from .catalogue.tables.false_positives import expected_false_positives
from .core.significance.rank_sum import rank_sum_log10_sf
from .errors import RankScanError, RankScanWarning
from .events import find_events
from .flares.frequency import flare_frequency
from .injection import inject_event, injection_recovery
from .periodogram import RankScanPeriodogram
from .plotting.curves import shade_events
from .plotting.frequency import plot_flare_frequency
from .plotting.maps import plot_completeness
from .report import read_marks, write_report
from .survey.hats import RowScanner
from .survey.scan import scan_survey
from .survey.sources import read_lightcurves
