"""Which measurements lie in the events of a table."""

from typing import Any

import numpy as np

from ..annotate.star_scan import StarScan
from ..arrays import Bools, Floats
from ..errors import RankScanError
from ..events.plain_columns import numbers_of
from ..events.tables.rows import object_codes
from ..kernels.robust import MAD_TO_SIGMA
from ..options import SIGNS
from ..read.parsing.times import to_stamps
from ..scan.scan import Scan

_EARLY = 0.35  # of its window; an event that peaks sooner has a tail
_CLEAR, _SHOWN, _CHECKED = 6.0, 0.3, 20  # S/N of a row; the share of it to be found; rows
_MARGIN, _TAIL = 0.1, 1.0  # of its extent, added to each wing, and to a tail
_CURE = "Give the rows of this star alone, such as events[events['object_id'] == name]."


def _refuse_others(star: StarScan, events: Any, windows: Floats) -> None:
    """Raise if rows are of several objects, or if most clear ones are not in this curve."""
    if np.any(object_codes(events, ("member", "object_id"))):
        raise RankScanError(f"The events are of several objects. {_CURE}")
    if not {"snr", "direction", "baseline_length", "t_peak"} <= set(events.colnames):
        return
    snr = numbers_of(events, "snr")
    clear, missing = np.flatnonzero(snr > _CLEAR)[:_CHECKED], 0
    scan, slack = star.joint, 0.5 * star.joint.report["cadence"]
    time, value, *_, sign = scan.curve.points
    noise = MAD_TO_SIGMA * np.median(np.abs(np.diff(value[np.concatenate(scan.series)])))
    for i in clear:
        first, stop = np.searchsorted(time, windows[i] + (-slack, slack))
        height = (value - scan.baseline(star.model_of(events[[i]])))[first:stop]
        least = min(_SHOWN * snr[i], _CLEAR) * noise * np.sqrt(height.size / 2)
        missing += sign * SIGNS[events["direction"][i]] * height.sum() <= least
    if 2 * missing > len(clear):
        raise RankScanError(
            "This curve does not show these events, so they seem to belong to another star. "
            f"{_CURE}"
        )


def _with_wings(scan: Scan, start: float, stop: float, sign: int) -> tuple[float, float]:
    """Return the first and last time of an event with this window, its faint tail included."""
    events, cadence = scan.events, scan.report["cadence"]
    (starts, stops), first, last, peak = scan.window(events), start, stop, start
    apart = np.abs(starts - start) + np.abs(stops - stop)
    for same in events[(apart < 0.5 * cadence) & (events["sign"] == sign)]:
        first, last = scan.span(same["begin"], same["end"])
        peak = scan.plan.when[same["summit"]]
    # Wings end where they sink into the noise. What decays slowly goes on well beyond.
    extent, decays = last - first + cadence, sign > 0 and peak - start < _EARLY * (stop - start)
    return first - _MARGIN * extent, last + (_TAIL if decays else _MARGIN) * extent


def event_mask(star: StarScan, events: Any, wings: bool) -> Bools:
    """Say which rows of the input lie in these events, or also in their wings."""
    given = star.given
    windows = np.transpose([given.days_of(events[name]) for name in ("t_start", "t_stop")])
    _refuse_others(star, events, windows)
    time = to_stamps(given.stamps)[1]
    mask = np.zeros_like(time, bool)
    slack = 1e-3 * star.joint.report["cadence"]  # times may have been through a file
    for i, (start, stop) in enumerate(windows):
        scan = star.scan_of(events[[i]]) if len(star.scans) > 1 else star.joint
        if wings:
            start, stop = _with_wings(scan, start, stop, SIGNS[events["direction"][i]])
        inside = (start - slack <= time) & (time <= stop + slack)
        if scan is not star.joint:
            inside[given.source_rows()[given.points.band != scan.bands[0]]] = False
        mask |= inside
    return mask
