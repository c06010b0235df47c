"""Put units and times back on what a scan has found: the columns of the event table."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time, TimeDelta

from ..._version import __version__
from ...annotate.found import Found, scan_batch
from ...annotate.shapes.parameters import TIMES
from ...arrays import Floats, Records
from ...errors import RankScanError
from ...kernels.normal import LN10
from ...options import Options
from ...read.batch import Batch
from ...read.checks.read_as import read_as
from ...read.checks.values import warn_of
from ...read.meaning.per_object import FIELD
from ...read.meaning.reading import READ_OPTIONS
from ...read.parsing.units import difference_unit
from ...scan.outcomes import refusal, seconds_observed
from ...scan.prepare.baseline import LENGTH_PER_STIFFNESS
from ...scan.records import Flag
from ...scan.settings import per_magnitude
from ..printing.screen import event_table
from ..storing.fields import FORMAT_VERSION

_FLAGS = np.array(
    [",".join(flag.name.lower() for flag in Flag if code & flag) for code in range(2 ** len(Flag))]
)
DIRECTIONS = np.array(["", "brightening", "dimming"])  # indexed by sign
_CLEARLY = np.log10(5.0)  # the odds at which a shape is named
_CLEAR_LEVEL = 3.0  # errors of the baseline; a lower one is that of difference photometry
_BRIDGE = (
    2.0 / LENGTH_PER_STIFFNESS
)  # lengths of quiet curve that hold a spline in place under an event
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
def relative_sizes(rows: Records, batch: Batch) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the amplitudes and the areas over the baseline's flux, each with its error."""
    # The baseline is known from the bins outside the event, or for a spline from those near it.
    width, step = (
        rows["end"] - rows["begin"],
        rows["duration"] / (rows["stop"] - rows["start"]),
    )
    holding = np.clip(
        _BRIDGE * rows["baseline_length"] / step, 1, np.maximum(rows["n_total"] - width, 1)
    )
    lost = np.where(np.isfinite(rows["stiffness"]), _LOST_TO_SPLINE, _LOST_IN_NOISE)
    variance = np.maximum(rows["inflation"], 1) + width / holding + width * lost**2
    tailed = np.isfinite(rows["stiffness"]) & (rows["sign"] > 0)
    area_error = np.hypot(rows["area_error"] * np.sqrt(variance), _TAIL * tailed * rows["area"])
    # To average a sharp top lowers it by more than its error.
    sharpness = np.fmax(rows["amplitude"] * rows["duration"] / rows["area"], 1.0)
    height_error = rows["amplitude_error"] * np.minimum(sharpness, _SHARPEST)
    if rate := per_magnitude(batch):
        change = np.expm1(rows["sign"] * rate * rows["amplitude"])
        error = (1 + change) * rate * height_error
        share = np.abs(area_error / rows["area"])
        return np.abs(change), error, rows["flux_area"].copy(), rows["flux_area"] * share
    level_error = rows["area_error"] / step / np.sqrt(width * holding)
    level = whole_level(rows["level"], batch.unit)
    level = np.where(level > _CLEAR_LEVEL * level_error, level, np.nan)
    return (
        rows["amplitude"] / level,
        height_error / level,
        rows["area"] / level,
        area_error / level,
    )


def _lacks_cadences(found: Found) -> bool:
    """Say whether a brightening has a short gap in it or at its edge."""
    time = found.batch.points.time
    for row in found.rows[found.rows["sign"] > 0]:
        steps = np.diff(time[max(row["first"] - 1, 0) : row["last"] + 1]) / row["step"]
        if row["duration"] < 1 and np.any((steps > _SHORT_GAP[0]) & (steps < _SHORT_GAP[1])):
            return True
    return False


def _shifted(stamps: Any, days: Floats, batch: Batch) -> Any:
    """Return times of any kind, so many days later. NaN leaves a blank."""
    if isinstance(stamps, Time | TimeDelta):
        moved = stamps + TimeDelta(np.nan_to_num(days), format="jd")
        moved.format = stamps.format
        if np.isnan(days).any():
            moved[np.isnan(days)] = np.ma.masked
        return moved
    if stamps.dtype.kind == "M":
        return stamps + (86400e6 * days).astype("timedelta64[us]")
    return stamps + batch.durations(days)


def _shape_columns(found: Found) -> dict[str, Any]:
    """Return the columns that ``fit=True`` adds."""
    batch, fits = found.batch, found.fits

    def column(name: str, part: int = 0) -> Any:
        values = fits[name][:, part].copy()
        return batch.durations(values) if name in ("t0", *TIMES) else values

    return {
        "shape": np.where(fits["odds"] >= _CLEARLY, fits["model"], ""),
        "model": fits["model"].copy(),
        "t0": _shifted(batch.times_at(found.rows["peak"]), fits["t0"][:, 0], batch),
        "t0_err": column("t0", 1),
        "timescale": column("timescale"),
        "timescale_err": column("timescale", 1),
        "impact_parameter": column("impact_parameter"),
        "impact_parameter_err": column("impact_parameter", 1),
        "rise_time": column("rise_time"),
        "log10_odds": fits["odds"].copy(),
        "reduced_chi2": fits["chi2"].copy(),
        "effective_timescale": column("effective_timescale"),
        "effective_timescale_err": column("effective_timescale", 1),
        "tail_timescale": column("tail_timescale"),
        "tail_fraction": column("tail_fraction"),
    }


def event_columns(found: Found, options: Options) -> dict[str, Any]:
    """Return the columns of the event table."""
    batch, rows, unit = found.batch, found.rows, difference_unit(found.batch.unit)

    def field(name: str) -> Any:
        return rows[name].copy()

    def with_unit(values: Any) -> Any:
        return values if unit is None else values * unit

    columns = {} if batch.ids is None else {"object_id": batch.ids[rows["curve"]]}
    columns |= {
        "t_start": batch.times_at(rows["first"]),
        "t_stop": batch.times_at(rows["last"]),
        "t_peak": batch.times_at(rows["peak"]),
        "duration": batch.durations(field("duration")),
        "direction": DIRECTIONS[rows["sign"]],
        "n_bins": rows["stop"] - rows["start"],
        "n_points": rows["last"] - rows["first"] + 1,
        "log10_p": rows["evidence"] / -LN10,
        "fap": field("fap"),
        "amplitude": with_unit(field("amplitude")),
        "snr": field("snr"),
        "area": with_unit(batch.durations(field("area"))),
        "score": field("score"),
        "flags": _FLAGS[rows["flags"]],
        "contrast": field("contrast"),
        "n_total": field("n_total"),
        "baseline_length": batch.durations(field("baseline_length")),
        "n_events": field("n_events"),
    }
    if unit is not None and not isinstance(columns["duration"], u.Quantity):
        columns["area"] = columns["area"] * u.day
    height, height_error, area, area_error = relative_sizes(rows, batch)
    columns |= {
        "relative_amplitude": height,
        "relative_amplitude_err": height_error,
        "equivalent_duration": batch.durations(area),
        "equivalent_duration_err": batch.durations(area_error),
        "period": batch.durations(field("period")),
        "period_err": batch.durations(field("period_error")),
        "systematic": np.array(["", *batch.diagnostics])[rows["systematic"]],
    }
    if batch.ids is not None and "time_observed" not in batch.kept:
        days = seconds_observed(found.reports)[rows["curve"]] / 86400
        columns["time_observed"] = batch.durations(days)
    if options.fit:
        columns |= _shape_columns(found)
    if options.method == "powell":
        columns["n_hits"] = field("hits")
    if batch.band_names:
        columns["band"] = np.array(batch.band_names)[rows["band"]]
        columns["n_bands"] = field("n_bands")
        for b, name in enumerate(batch.band_names):
            columns[f"amplitude_{name}"] = with_unit(found.amplitudes[:, b].copy())
    for name, values in batch.kept.items():
        if name in (*columns, "file", "n_shared", "mark"):
            raise RankScanError(f"Events have their own column {name!r}. Rename yours to keep it.")
        columns |= {} if name == FIELD else {name: values[rows["curve"]]}
    return columns


def table_of_one(given: Batch, found: Found, options: Options, told: set[str] | None) -> QTable:
    """Return the event table of a batch of one curve, or raise if it could not be scanned.

    ``told`` holds the warnings that need not be given again.
    """
    batch, report = found.batch, found.reports[0]
    if reason := refusal(batch, 0, report, options):
        raise RankScanError(reason)
    meta = base_meta(options) | {
        "bin_size": float(report["bin_width"]) or None,
        "n_bins": int(report["n_bins"]),
        "period": float(report["period"]) or None,
        "magnitudes": batch.magnitudes,
        "time_observed": float(seconds_observed(found.reports)[0]) / 86400,
        "read_as": [read_as(given)],
        "dropped": {reason: int(counts[0]) for reason, counts in batch.dropped.items()},
    }
    meta |= {"time_format": batch.time_format} if batch.time_format else {}
    if batch.clipped and _lacks_cadences(found):
        warn_of([CLIPPED], told)
    return event_table(event_columns(found, options), meta)


def scan_one(batch: Batch, options: Options, told: set[str] | None = None) -> QTable:
    """Scan a batch of one curve, and return its `table_of_one`."""
    return table_of_one(batch, scan_batch(batch, options), options, told)


def source_meta(source: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a table records of one curve's source: how it was to be read, and its name."""
    meta = {"reading": {k: v for k, v in keywords.items() if k in READ_OPTIONS}}
    own = getattr(source, "meta", {})
    names = [own[key] for key in ("LABEL", "OBJECT", "object_id") if own.get(key) is not None]
    return meta | {"label": str(names[0])} if names else meta
