"""The pipeline from end to end, for a batch of curves in one call without the GIL."""

import numpy as np

from ..arrays import LEAST_BINS, Floats, Ints, Points, Records
from ..kernels.jit import kernel
from .detect.ladder import detect
from .measure.sizes import measure
from .prepare.plan import Status, prepare
from .records import EVENT, MEASURES, REPORT, Settings, enlarged


@kernel
def scan_curves(
    points: Points, offsets: Ints, settings: Settings, n_bands: int
) -> tuple[Records, Records, Floats, Records]:
    """Scan every curve of a batch. One curve is a batch of one.

    Returns
    -------
    events, measures : arrays of `~.records.EVENT` and `~.records.MEASURES`
        Curve by curve.
    amplitudes : array
        ``n_bands`` values for each event.
    reports : array of `~.records.REPORT`
        One for each curve.
    """
    reports = np.zeros(len(offsets) - 1, REPORT)
    events, measures, amplitudes = np.zeros(0, EVENT), np.zeros(0, MEASURES), np.empty(0)
    count = 0
    for c in range(len(reports)):
        if offsets[c + 1] - offsets[c] < LEAST_BINS:
            continue
        curve, plan = prepare(points, offsets[c], offsets[c + 1], settings, reports[c])
        if reports[c]["status"] != Status.SCANNED:
            continue
        found, sizes, by_band = measure(detect(curve, plan), curve, plan, n_bands)
        events = enlarged(events, count + len(found))
        measures = enlarged(measures, count + len(found))
        amplitudes = enlarged(amplitudes, (count + len(found)) * n_bands)
        for i in range(len(found)):
            sizes[i]["curve"] = c
            events[count], measures[count] = found[i], sizes[i]
            for b in range(n_bands):
                amplitudes[count * n_bands + b] = by_band[i, b]
            count += 1
    return events[:count], measures[:count], amplitudes[: count * n_bands], reports
