"""Injection and recovery: which events the scan would have found in the user's own curves."""

import dataclasses
import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any, Literal, Unpack

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._keywords import InjectionKeywords, spelt_out
from .._progress import progress_bar
from ..annotate.found import scan_batch
from ..annotate.row_facts import are_significant
from ..arrays import Floats, Points, Records
from ..errors import RankScanError
from ..events.tables.build import base_meta
from ..kernels.robust import MAD_TO_SIGMA
from ..options import (
    OPTION_NAMES,
    Options,
    check_choice,
    check_count,
    refuse_unknown,
    to_days,
)
from ..read.batch import Batch
from ..read.inputs import take_curve
from ..read.meaning.reading import READ_OPTIONS
from ..read.parsing.times import to_stamps
from ..read.parsing.units import PER_MAG, difference_unit
from ..scan.outcomes import refusal
from ..survey.running import count_workers
from .simulate import SHAPES
from .trials import Injection, each_curve, tried

Shape = Literal["gaussian", "point-lens", "flare", "box"]
_NAMES = tuple(SHAPES)


def _amplitudes(amplitude: Any, unit: Any) -> Floats:
    """Return amplitudes as bare numbers in the unit of the values."""
    if isinstance(amplitude, u.Quantity):
        try:
            amplitude = amplitude.to_value(difference_unit(unit) or u.one)
        except u.UnitsError:
            raise RankScanError(
                f"The amplitude is in '{amplitude.unit}' but the values are in "
                f"'{unit or 'no unit'}'. Give it in their unit, or as a bare number."
            ) from None
    values = np.asarray(amplitude)
    if values.dtype.kind not in "iuf" or not values.size or not np.isfinite(values).all():
        raise RankScanError(f"The amplitude must be one or more finite numbers, not {amplitude!r}.")
    return values.astype(float)


def _change(profile: Floats, shape: str, amplitude: Any, magnitudes: bool) -> Floats:
    """Return what an event with this profile of a shape adds to the values."""
    if not magnitudes:
        return amplitude * profile
    if shape != "point-lens":
        return -amplitude * profile
    return -np.log1p(np.expm1(PER_MAG * amplitude) * profile) / PER_MAG  # a lens adds flux


def inject_event(
    t: Any,
    y: Any,
    *,
    t_peak: Any,
    amplitude: Any,
    duration: Any,
    shape: Shape = "gaussian",
    magnitudes: bool | Literal["auto"] = "auto",
) -> Any:
    """Return a copy of a curve's values with one event added.

    Parameters
    ----------
    t, y : array-like
        The times and values, as for `~astro_rankscan.find_events`.
    t_peak : float, Quantity or Time
        The time of the peak, of the same kind as ``t``.
    amplitude : float or Quantity
        The height of the peak in the unit of ``y``: positive to brighten, negative to dim.
    duration : float or Quantity
        The full width at half maximum.
    shape : {"gaussian", "point-lens", "flare", "box"}
        The lens has an impact parameter of 0.3. The flare rises as a Gaussian for a fifth of its
        duration, and decays exponentially.
    magnitudes : "auto" or bool
        Whether lower values are brighter.

    Returns
    -------
    numpy.ndarray or Quantity

    Examples
    --------
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> t = np.arange(6.0)
    >>> rs.inject_event(t, np.ones(6), t_peak=2.5, amplitude=-0.2, duration=2, shape="box")
    array([1. , 1. , 0.8, 0.8, 1. , 1. ])
    """
    check_choice(shape, "shape", _NAMES)
    batch = take_curve(t, y, None, None, {"magnitudes": magnitudes}, ["magnitudes"])[0]
    stamps, time = to_stamps(t)
    peak, _ = to_stamps(t_peak.reshape(1) if hasattr(t_peak, "reshape") else [t_peak])
    if isinstance(stamps, Time) != isinstance(peak, Time):
        raise RankScanError("t_peak must be a Time if the times are, and not otherwise.")
    x = (time - batch.days_of(peak)) / to_days(duration, "duration")
    change = _change(SHAPES[shape](x), shape, _amplitudes(amplitude, batch.unit), batch.magnitudes)
    return y + (change << difference_unit(batch.unit) if isinstance(y, u.Quantity) else change)


def _scatter(curve: Batch) -> Floats:
    """Return, for each point, the robust standard deviation of its band."""
    value, series = curve.points.value, curve.series
    return MAD_TO_SIGMA * series.median(np.abs(value - series.median(value)))


def _clear_of(events: Records, time: Floats, days: float, peaks: Floats) -> Floats:
    """Return the peaks at which an injection of so many days would miss all these events."""
    for event in events:
        margin = days + event["duration"] / 2  # for its wings
        start, stop = time[event["first"]] - margin, time[event["last"]] + margin
        peaks = peaks[(peaks < start) | (peaks > stop)]
    return peaks


def _add(curve: Batch, shape: str, height: Any, days: float, peak: float, points: Points) -> None:
    profile = SHAPES[shape]((points.time - peak) / days)
    points.value[:] += _change(profile, shape, height, curve.magnitudes)


@spelt_out
def injection_recovery(
    curves: Any,
    *,
    amplitudes: Any,
    durations: Any,
    shape: Shape = "gaussian",
    in_sigma: bool = False,
    trials: int = 20,
    placement: Literal["observed", "uniform"] = "observed",
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
    **options: Unpack[InjectionKeywords],
) -> QTable:
    """Return the completeness of the scan against amplitude and duration.

    Events are injected one at a time, away from the events that the light curve already has. An
    injected event is recovered if the scan finds an event of the same direction that overlaps the
    points above half of the injected peak. For your own model or your own cuts, use
    `injection_trials`.

    Parameters
    ----------
    curves : table, LightCurve, path or list of those
        Anything that `~astro_rankscan.scan_survey` takes.
    amplitudes : array-like or Quantity
        Heights of the peak. A negative height dims the star. With ``direction="dimming"``, every
        height does.
    durations : array-like or Quantity
        Full widths at half maximum; bare numbers are days.
    shape : {"gaussian", "point-lens", "flare", "box"}
        As in `inject_event`.
    in_sigma : bool
        Whether amplitudes are in units of each curve's robust standard deviation, rather than
        in the unit of its values.
    trials : int
        The injections into each curve, at each amplitude and duration.
    placement : {"observed", "uniform"}
        Peaks fall at random measurements, or anywhere in the curve's span, gaps included.
    seed : int
        The seed of the random peak times, and of a search that uses random numbers.
    workers : int, optional
        The number of threads. The default is one for each available core.
    progress : bool
        Whether a run of more than a few seconds shows a progress bar on standard error.
    **options
        The options of the search whose completeness you want. See :doc:`/options`.

    Returns
    -------
    astropy.table.QTable
        ``amplitude``, ``duration``, ``n_injected``, ``n_recovered`` and ``completeness``.
        ``meta["skipped"]`` has the reason for each curve that could not be scanned.

    Examples
    --------
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> curve = {"time": np.arange(300.0), "flux": np.random.default_rng(0).normal(size=300)}
    >>> table = rs.injection_recovery(curve, amplitudes=[0.1, 8], durations=[20], trials=5)
    >>> table["completeness"].tolist()
    [0.0, 1.0]
    """
    refuse_unknown(options, OPTION_NAMES + READ_OPTIONS)
    search = Options.of({**options, "seed": seed, "fit": False})
    check_choice(shape, "shape", _NAMES)
    check_choice(placement, "placement", ("observed", "uniform"))
    check_choice(progress, "progress")
    trials, seed = check_count(trials, "trials"), search.seed
    rng, days = np.random.default_rng(seed), np.ravel(to_days(durations, "durations"))
    (count, each), skipped, cells, wanted = each_curve(curves, options), [], [], []
    widths = durations if isinstance(durations, u.Quantity) else days
    cell_widths, cell_amplitudes = map(np.ravel, np.meshgrid(widths, amplitudes))
    size, spare, uniform = len(cell_widths), 20 * trials, placement == "uniform"

    def stars() -> Iterator[tuple[Batch, list[Injection]]]:
        for curve in each:
            found = scan_batch(curve, dataclasses.replace(search, max_events=None, min_score=None))
            if reason := refusal(curve, 0, found.reports[0], search):
                skipped.append(reason)
                continue
            time, own = curve.points.time, found.rows[are_significant(found.rows)]
            scale, injections = _scatter(curve) if in_sigma else 1.0, list[Injection]()
            first, last = time[[0, -1]]
            heights = np.ravel(_amplitudes(amplitudes, None if in_sigma else curve.unit))
            for i, (height, width) in enumerate(itertools.product(heights, days)):
                peaks = rng.uniform(first, last, spare) if uniform else rng.choice(time, spare)
                height = -abs(height) if search.direction == "dimming" else height
                for peak in _clear_of(own, time, width, peaks)[:trials]:
                    injections.append(partial(_add, curve, shape, height * scale, width, peak))
                    cells.append(i)
            yield curve, injections

    with progress_bar(count * size * trials, progress) as bar:
        for found in tried(stars(), search, count_workers(workers)):
            wanted += found.wanted.tolist()
            bar.update(len(found.rows))
    injected, recovered = (
        np.bincount(np.array(cells, int), w, size).astype(int) for w in (None, wanted)
    )
    if not injected.any():
        cause = skipped[0] if skipped else "The curves' own events leave no room. Try other curves."
        raise RankScanError(f"Nothing could be injected. {cause}")
    method = {"shape": shape, "in_sigma": bool(in_sigma), "placement": placement, "seed": seed}
    columns = {
        "amplitude": cell_amplitudes,
        "duration": cell_widths,
        "n_injected": injected,
        "n_recovered": recovered,
        "completeness": recovered / np.where(injected, injected, np.nan),
    }
    return QTable(columns, meta=base_meta(search) | method | {"skipped": skipped})
