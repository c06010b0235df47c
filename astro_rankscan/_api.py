"""The public names, which the package imports when one of them is first used."""

# ruff: noqa: F401

from . import paper
from .errors import RankScanError, RankScanWarning
from .events.storing.event_files import read_events, write_events
from .events.tables.false_positives import expected_false_positives
from .find import find_events
from .kernels.rank_sum import rank_sum_log10_sf
from .periodogram.interface import RankScanPeriodogram
from .plotting.curves import shade_events
from .plotting.flare_rates import plot_flare_frequency
from .plotting.maps import plot_completeness
from .report import read_marks, write_report
from .scan.results import RankScanResults, RankScanSurface
from .studies.flares.frequency import flare_frequency
from .studies.injection import inject_event, injection_recovery
from .studies.stars import summarize_stars
from .studies.trials import injection_trials
from .survey.hats import RowScanner
from .survey.sources import read_lightcurves
from .survey.surveying import scan_survey
