"""Put units and times back on what a scan has found: the columns of the event table."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..._version import __version__
from ...annotate.scanning import refusal, scan_batch, seconds_observed, wanted
from ...annotate.shapes.parameters import shape_columns
from ...arrays import Floats
from ...errors import RankScanError
from ...kernels.normal import LN10
from ...options import Options
from ...read.batch import Batch
from ...read.checks.read_as import read_as
from ...read.checks.values import warn_of
from ...read.meaning.per_object import FIELD
from ...read.parsing.units import difference_unit
from ...scan.event_records import EventRecords
from ...scan.prepare.baseline import LENGTH_PER_STIFFNESS
from ...scan.records import Flag
from ...scan.settings import per_magnitude
from ..printing.screen import event_table

FORMAT_VERSION = 1  # of event tables
_FLAGS = np.array(
    [",".join(flag.name.lower() for flag in Flag if code & flag) for code in range(2 ** len(Flag))]
)
DIRECTIONS = np.array(["", "brightening", "dimming"])  # indexed by sign
_CLEAR_LEVEL = 3.0  # errors of the baseline; a lower one is that of difference photometry
_BRIDGE = 2.0  # stiffnesses of quiet curve that hold a spline in place under an event
_LOST_IN_NOISE, _LOST_TO_SPLINE = 0.15, 1.5  # standard deviations in each bin, of a faint tail
_TAIL = 0.1  # of a flare's area, which a spline may take up however clear the flare is
_SHARPEST = 2.5
_SHORT_GAP = (1.5, 20.0)  # cadences
CLIPPED = (
    "A flare lacks cadences, and lightkurve's default mask drops those that TESS calls impulsive "
    "outliers, which are often its peak. Read the file with quality_bitmask=16575 to keep them."
)


def base_meta(options: Options) -> dict[str, Any]:
    """Return what every event table records."""
    return {"version": __version__, "format_version": FORMAT_VERSION, "options": options.record()}


def whole_level(level: Floats, unit: Any) -> Floats:
    """Return a baseline's flux. Parts per million are mostly given about zero, and lack a whole."""
    if isinstance(unit, u.UnitBase) and unit.is_equivalent(u.one):
        whole = u.one.to(unit)
        return np.where((whole > 1) & (level < 0.5 * whole), level + whole, level)
    return level


@np.errstate(all="ignore")
def relative_sizes(found: EventRecords, batch: Batch) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the amplitudes and the areas over the baseline's flux, each with its error."""
    events, sizes = found.events, found.measures
    # The baseline is known from the bins outside the event, or for a spline from those near it.
    width, step = (
        events["end"] - events["begin"],
        sizes["duration"] / (events["stop"] - events["start"]),
    )
    holding = np.clip(
        _BRIDGE * sizes["stiffness"] / step, 1, np.maximum(sizes["n_total"] - width, 1)
    )
    lost = np.where(np.isfinite(events["stiffness"]), _LOST_TO_SPLINE, _LOST_IN_NOISE)
    variance = np.maximum(events["inflation"], 1) + width / holding + width * lost**2
    tailed = np.isfinite(events["stiffness"]) & (events["sign"] > 0)
    area_error = np.hypot(sizes["area_error"] * np.sqrt(variance), _TAIL * tailed * sizes["area"])
    # To average a sharp top lowers it by more than its error.
    sharpness = np.fmax(sizes["amplitude"] * sizes["duration"] / sizes["area"], 1.0)
    height_error = sizes["amplitude_error"] * np.minimum(sharpness, _SHARPEST)
    if rate := per_magnitude(batch):
        change = np.expm1(events["sign"] * rate * sizes["amplitude"])
        error = (1 + change) * rate * height_error
        share = np.abs(area_error / sizes["area"])
        return np.abs(change), error, sizes["flux_area"].copy(), sizes["flux_area"] * share
    level_error = sizes["area_error"] / step / np.sqrt(width * holding)
    level = whole_level(sizes["level"], batch.unit)
    level = np.where(level > _CLEAR_LEVEL * level_error, level, np.nan)
    return (
        sizes["amplitude"] / level,
        height_error / level,
        sizes["area"] / level,
        area_error / level,
    )


def _lacks_cadences(found: EventRecords, batch: Batch) -> bool:
    """Say whether a brightening has a short gap in it or at its edge."""
    time = batch.points.time
    for row in found.measures[found.events["sign"] > 0]:
        steps = np.diff(time[max(row["first"] - 1, 0) : row["last"] + 1]) / row["step"]
        if row["duration"] < 1 and np.any((steps > _SHORT_GAP[0]) & (steps < _SHORT_GAP[1])):
            return True
    return False


def event_columns(found: EventRecords, batch: Batch, options: Options) -> dict[str, Any]:
    """Return the columns of the event table."""
    events, measures, unit = found.events, found.measures, difference_unit(batch.unit)

    def field(name: str) -> Any:
        return (events if name in events.dtype.names else measures)[name].copy()

    def with_unit(values: Any) -> Any:
        return values if unit is None else values * unit

    columns = {} if batch.ids is None else {"object_id": batch.ids[measures["curve"]]}
    columns |= {
        "t_start": batch.times_at(measures["first"]),
        "t_stop": batch.times_at(measures["last"]),
        "t_peak": batch.times_at(measures["peak"]),
        "duration": batch.durations(field("duration")),
        "direction": DIRECTIONS[events["sign"]],
        "n_bins": events["stop"] - events["start"],
        "n_points": measures["last"] - measures["first"] + 1,
        "log10_p": events["evidence"] / -LN10,
        "fap": field("fap"),
        "amplitude": with_unit(field("amplitude")),
        "snr": field("snr"),
        "area": with_unit(batch.durations(field("area"))),
        "score": field("score"),
        "flags": _FLAGS[events["flags"]],
        "contrast": field("contrast"),
        "n_total": field("n_total"),
        "baseline_length": batch.durations(measures["stiffness"] * LENGTH_PER_STIFFNESS),
        "n_events": field("n_events"),
    }
    if unit is not None and not isinstance(columns["duration"], u.Quantity):
        columns["area"] = columns["area"] * u.day
    height, height_error, area, area_error = relative_sizes(found, batch)
    columns |= {
        "relative_amplitude": height,
        "relative_amplitude_err": height_error,
        "equivalent_duration": batch.durations(area),
        "equivalent_duration_err": batch.durations(area_error),
        "period": batch.durations(field("period")),
        "period_err": batch.durations(field("period_error")),
        "systematic": found.systematic,
    }
    if batch.ids is not None and "time_observed" not in batch.kept:
        days = seconds_observed(found.reports)[measures["curve"]] / 86400
        columns["time_observed"] = batch.durations(days)
    if options.fit:
        columns |= shape_columns(found, batch, options, wanted(found, options))
    if options.method == "powell":
        columns["n_hits"] = field("hits")
    if batch.band_names:
        columns["band"] = np.array(batch.band_names)[measures["band"]]
        columns["n_bands"] = field("n_bands")
        for b, name in enumerate(batch.band_names):
            columns[f"amplitude_{name}"] = with_unit(found.amplitudes[:, b].copy())
    for name, values in batch.kept.items():
        if name in (*columns, "file", "n_shared", "mark"):
            raise RankScanError(f"Events have their own column {name!r}. Rename yours to keep it.")
        columns |= {} if name == FIELD else {name: values[measures["curve"]]}
    return columns


def scan_one(batch: Batch, options: Options, told: set[str] | None = None) -> QTable:
    """Return the event table of a batch of one curve, or raise if it cannot be scanned.

    ``told`` holds the warnings that need not be given again.
    """
    record = read_as(batch)
    found, batch = scan_batch(batch, options)
    report = found.reports[0]
    if reason := refusal(batch, 0, report, options):
        raise RankScanError(reason)
    meta = base_meta(options) | {
        "bin_size": float(report["bin_width"]) or None,
        "n_bins": int(report["n_bins"]),
        "period": float(report["period"]) or None,
        "magnitudes": batch.magnitudes,
        "time_observed": float(seconds_observed(found.reports)[0]) / 86400,
        "read_as": [record],
        "dropped": {reason: int(counts[0]) for reason, counts in batch.dropped.items()},
    }
    meta |= {"time_format": batch.time_format} if batch.time_format else {}
    if batch.clipped and _lacks_cadences(found, batch):
        warn_of([CLIPPED], told)
    return event_table(event_columns(found, batch, options), meta)
