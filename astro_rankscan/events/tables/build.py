"""Put units and times back on what a scan has found: the columns of the event table."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time, TimeDelta

from ..._version import __version__
from ...annotate.found import Found, scan_batch
from ...annotate.shapes.fit import CLEARLY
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
from ...scan.settings import per_magnitude
from ..plain_columns import Columns, Meta
from ..printing.screen import event_table
from ..storing.fields import FORMAT_VERSION
from .flags import flag_words
from .rows import first_alike

DIRECTIONS = np.array(["", "brightening", "dimming"])  # indexed by sign
_CLEAR_LEVEL = 3.0  # errors of the level; a lower one may be that of a difference
_LEAST_GAP, _SHORT_GAP = 1.5, 20.0  # cadences
CLIPPED = (
    "A flare lacks cadences, and lightkurve's default mask drops those that TESS calls impulsive "
    "outliers, which are often its peak. Read the file with quality_bitmask=16575 to keep them."
)


def base_meta(options: Options) -> Meta:
    """Return what every event table records."""
    return {"version": __version__, "format_version": FORMAT_VERSION, "options": options.record()}


def whole_level(level: Floats, unit: Any) -> Floats:
    """Return a baseline's flux. Parts per million are mostly given about zero, and lack a whole."""
    if isinstance(unit, u.UnitBase) and unit.is_equivalent(u.one):
        whole = u.one.to(unit)
        return np.where((whole > 1) & (level < 0.5 * whole), level + whole, level)
    return level


@np.errstate(all="ignore")
def relative_sizes(rows: Records, batch: Batch) -> Floats:
    """Return the amplitudes and the areas over the baseline's flux, each with its error."""
    sign, height, error = rows["sign"], rows["amplitude"], rows["amplitude_error"]
    sizes = np.array([height, error, rows["flux_area"], rows["flux_area_error"]])
    if rate := per_magnitude(batch):
        change = np.expm1(sign * rate * height)
        sizes[:2] = np.abs(change), (1 + change) * rate * error
    else:
        given, doubt = rows["level"], rows["level_error"]
        level = whole_level(given, batch.unit)
        whole = level - given  # what parts per million lack
        above_zero = (whole + rows["least_level"] > 0) & (level > _CLEAR_LEVEL * doubt)
        # The level's error is in the height already, and now divides it too.
        more = doubt**2 * ((1 + sign * height / level) ** 2 - 1)
        sizes[1] = np.sqrt(np.maximum(error**2 + more, 0))
        sizes[3] = np.hypot(sizes[3], sizes[2] * doubt / level)
        levels = np.repeat([level, whole + rows["mean_level"]], 2, axis=0)
        sizes /= np.where(above_zero, levels, np.nan)
    return sizes * np.nan if batch.difference else sizes


def _lacks_cadences(found: Found) -> bool:
    """Say whether a brightening has a short gap in it or at its edge."""
    time = found.batch.points.time
    for row in found.rows[found.rows["sign"] > 0]:
        steps = np.diff(time[max(row["first"] - 1, 0) : row["last"] + 1]) / row["step"]
        if row["duration"] < 1 and np.any((steps > _LEAST_GAP) & (steps < _SHORT_GAP)):
            return True
    return False


def _shifted(stamps: Any, days: Floats, batch: Batch) -> Any:
    """Return times of any kind, so many days later. NaN leaves a blank."""
    if isinstance(stamps, Time | TimeDelta):
        moved = stamps + TimeDelta(np.nan_to_num(days), format="jd")
        moved.format = stamps.format
        if (blank := np.isnan(days)).any():
            moved[blank] = np.ma.masked
        return moved
    if stamps.dtype.kind == "M":
        return stamps + (86400e6 * days).astype("timedelta64[us]")
    return stamps + batch.durations(days)


def _plain(batch: Batch, values: Any) -> Any:
    return values


def heights(batch: Batch, values: Floats) -> Any:
    """Return differences of the values with their unit, if they have one."""
    return values if batch.unit is None else values * difference_unit(batch.unit)


def _areas(batch: Batch, values: Floats) -> Any:
    """Return integrals of the values over time. With a unit of the values, bare days need one."""
    areas = batch.durations(values)
    bare = batch.unit is not None and not isinstance(areas, u.Quantity)
    return heights(batch, areas * u.day if bare else areas)


# Each column, the measure that it shows, and what gives that its unit.
_COLUMNS = (
    ("t_start", "first", Batch.times_at),
    ("t_stop", "last", Batch.times_at),
    ("t_peak", "peak", Batch.times_at),
    ("duration", "duration", Batch.durations),
    ("fwhm", "fwhm", Batch.durations),
    ("fwhm_err", "fwhm_error", Batch.durations),
    ("half_rise", "half_rise", Batch.durations),
    ("half_decay", "half_decay", Batch.durations),
    ("direction", "direction", _plain),
    ("n_bins", "n_bins", _plain),
    ("n_points", "n_points", _plain),
    ("log10_p", "log10_p", _plain),
    ("fap", "fap", _plain),
    ("amplitude", "amplitude", heights),
    ("amplitude_err", "amplitude_error", heights),
    ("snr", "snr", _plain),
    ("area", "area", _areas),
    ("score", "score", _plain),
    ("flags", "flags", _plain),
    ("contrast", "contrast", _plain),
    ("n_total", "n_total", _plain),
    ("baseline_length", "baseline_length", Batch.durations),
    ("n_events", "n_events", _plain),
    ("relative_amplitude", "relative_height", _plain),
    ("relative_amplitude_err", "relative_height_error", _plain),
    ("equivalent_duration", "relative_area", Batch.durations),
    ("equivalent_duration_err", "relative_area_error", Batch.durations),
    ("period", "period", Batch.durations),
    ("period_err", "period_error", Batch.durations),
    ("systematic", "systematic", _plain),
)
# The same for a fit, after its shape, model and time. A parameter has a value and an error.
_VALUE, _ERROR = 0, 1
_FIT_COLUMNS: tuple[tuple[str, str, Any, Any], ...] = (
    ("t0_err", "t0", _ERROR, Batch.durations),
    ("timescale", "timescale", _VALUE, Batch.durations),
    ("timescale_err", "timescale", _ERROR, Batch.durations),
    ("impact_parameter", "impact_parameter", _VALUE, _plain),
    ("impact_parameter_err", "impact_parameter", _ERROR, _plain),
    ("rise_time", "rise_time", _VALUE, Batch.durations),
    ("log10_odds", "odds", ..., _plain),
    ("reduced_chi2", "chi2", ..., _plain),
    ("effective_timescale", "effective_timescale", _VALUE, Batch.durations),
    ("effective_timescale_err", "effective_timescale", _ERROR, Batch.durations),
    ("tail_timescale", "tail_timescale", _VALUE, Batch.durations),
    ("tail_fraction", "tail_fraction", _VALUE, _plain),
)


def _epochs(rows: Records, peaks: Any, batch: Batch) -> tuple[Any, Any]:
    """Return the epoch of each row's series, or else its own middle; and the errors.

    With no middle it is that of the window. Astropy cannot fill a blank time, or write it to ASDF.
    """
    first, peak, last = (batch.points.time[rows[name]] for name in ("first", "peak", "last"))
    epoch, middle = rows["epoch"], rows["middle"]
    lone = np.isnan(epoch)
    middle = np.where(np.isnan(middle), 0.5 * (first + last), middle)
    days = np.where(lone, middle - peak, epoch)
    epochs = _shifted(peaks, days, batch)
    if not lone.all():  # one row gives a series' epoch, or its last digits would differ
        epochs = epochs[first_alike(rows["curve"], np.round(peak + days, 7))]
    return epochs, batch.durations(np.where(lone, rows["middle_error"], rows["epoch_error"]))


def _measured_columns(rows: Records, batch: Batch) -> Columns:
    """Return the columns that every event table has."""
    height, height_error, area, area_error = relative_sizes(rows, batch)
    derived = {
        "direction": DIRECTIONS[rows["sign"]],
        "n_bins": rows["stop"] - rows["start"],
        "n_points": rows["last"] - rows["first"] + 1,
        "log10_p": rows["evidence"] / -LN10,
        "flags": flag_words(rows["flags"]),
        "fwhm": rows["half_rise"] + rows["half_decay"],
        "relative_height": height,
        "relative_height_error": height_error,
        "relative_area": area,
        "relative_area_error": area_error,
        "systematic": np.array(["", *batch.diagnostics])[rows["systematic"]],
    }
    columns = {}
    for name, measure, kind in _COLUMNS:
        # A view of a field would keep all the records alive.
        values = derived[measure] if measure in derived else rows[measure].copy()
        columns[name] = kind(batch, values)
    columns["epoch"], columns["epoch_err"] = _epochs(rows, columns["t_peak"], batch)
    return columns


def _shape_columns(fits: Records, peaks: Any, batch: Batch) -> Columns:
    """Return the columns that ``fit=True`` adds to events with these times of peak."""
    model = fits["model"].copy()
    columns = {
        "shape": np.where((fits["odds"] >= CLEARLY) & fits["fair"], model, ""),
        "model": model,
        "t0": _shifted(peaks, fits["t0"][:, _VALUE], batch),
    }
    for name, measure, part, kind in _FIT_COLUMNS:
        columns[name] = kind(batch, fits[measure][:, part].copy())
    return columns


def event_columns(found: Found, options: Options) -> Columns:
    """Return the columns of the event table."""
    batch, rows, curve = found.batch, found.rows, found.rows["curve"]
    columns = {} if batch.ids is None else {"object_id": batch.ids[curve]}
    columns |= _measured_columns(rows, batch)
    if batch.ids is not None and "time_observed" not in batch.kept:
        columns["time_observed"] = batch.durations(seconds_observed(found.reports)[curve] / 86400)
    if options.fit:
        columns |= _shape_columns(found.fits, columns["t_peak"], batch)
    if options.method == "powell":
        columns["n_hits"] = rows["hits"].copy()
    if batch.band_names:
        columns["band"] = np.array(batch.band_names)[rows["band"]]
        columns["n_bands"] = rows["n_bands"].copy()
        for band, own in zip(batch.band_names, found.amplitudes.T, strict=True):
            columns["amplitude_" + band + "_" * (band == "err")] = heights(batch, own.copy())
    for name, values in kept_columns(batch).items():
        if name in (*columns, "file", "n_shared", "mark"):
            raise RankScanError(f"Events have their own column {name!r}. Rename yours to keep it.")
        columns[name] = values[curve]
    return columns


def kept_columns(batch: Batch) -> Columns:
    """Return the columns that are copied from the input, with a value for each curve."""
    columns = {name: values for name, values in batch.kept.items() if name != FIELD}
    position = {name: own for name, own in columns.items() if name.lower() in ("ra", "dec")}
    for name, own in position.items() if len(position) > 1 else ():
        if type(own) is np.ndarray and own.dtype.kind == "f":
            columns[name] = own << u.deg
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
        "time_observed": float(seconds_observed(report)) / 86400,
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


def source_meta(source: Any, keywords: Mapping[str, Any]) -> Meta:
    """Return what a table records of one curve's source: how it was to be read, and its name."""
    meta = {"reading": {k: v for k, v in keywords.items() if k in READ_OPTIONS}}
    own = getattr(source, "meta", {})
    names = [own[key] for key in ("LABEL", "OBJECT", "object_id") if own.get(key) is not None]
    return meta | {"label": str(names[0])} if names else meta
