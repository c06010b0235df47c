"""What became of each curve: how long it was observed, or why it was not scanned."""

from typing import Any

import numpy as np

from ..arrays import LEAST_BINS, Floats, Records
from ..options import Options
from ..read.batch import FLAGGED, KEEP_FLAGGED, Batch
from .prepare.plan import Status


def seconds_observed(reports: Records) -> Floats:
    """Return the time in each scanned curve's bins, in whole seconds, since those add exactly."""
    status, days = reports["status"], reports["observed"]
    scanned = (status == Status.SCANNED.value) | (status == Status.FEATURELESS.value)
    return np.round(86400 * np.where(scanned & np.isfinite(days), days, 0.0))


def refusal(batch: Batch, c: int, report: Any, options: Options) -> str | None:
    """Return why curve ``c`` was not scanned, and the cure; None if it was."""
    time = batch.points.time[slice(*batch.offsets[c : c + 2])]
    size = len(time)
    if c in batch.refused:
        return batch.refused[c]
    match Status(report["status"]):
        case Status.FEW_POINTS:
            lost = [f"{counts[c]} ({why})" for why, counts in batch.dropped.items() if counts[c]]
            each = " in a band" if size >= LEAST_BINS else ""
            return (
                f"Too few points: {size} usable, and a scan needs {LEAST_BINS}{each}."
                + (f" Rows dropped: {', '.join(lost)}." if lost else "")
                + (f" {KEEP_FLAGGED}" if any(FLAGGED in entry for entry in lost) else "")
            )
        case Status.FEW_BINS if np.ptp(time) == 0:
            return (
                f"Too few bins: all {size} points have the same time. Check the times, or name "
                "their column with time_column."
            )
        case Status.FEW_BINS:
            return (
                f"Too few bins: {size} points fill only {report['n_bins']} of the bins, which are "
                f"{report['bin_width']:g} d wide, and a scan needs {LEAST_BINS}. Choose a smaller "
                "bin_size, or turn binning off with bin_size=None (--bin-size none)."
            )
        case Status.NO_WINDOW:
            return (
                "No window has a duration between minimum_duration "
                f"({options.minimum_duration or 0:g} d) and maximum_duration "
                f"({options.maximum_duration or np.inf:g} d). A window holds from one bin "
                f"({max(report['bin_width'], report['cadence']):g} d) to half of all bins, and the "
                f"curve spans {np.ptp(time):g} d. Widen the limits."
            )
        case Status.SHORT_BASELINE:
            return (
                f"detrend ({options.detrend:g} d) spans fewer than 3 bins, so the baseline would "
                "remove every event. Make detrend several times as long as the events."
            )
        case Status.NO_PERIOD:
            return (
                "No period found: detrend='periodic' needs a clear oscillation that spans at least "
                "100 points and four cycles. Use detrend='auto'."
            )
    return None
