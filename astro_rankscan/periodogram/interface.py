"""`RankScanPeriodogram`: the scan with the interface of Astropy's periodograms."""

import copy
import dataclasses
from typing import Any, Unpack

import numpy as np
from astropy.table import QTable

from .._keywords import Duration, SearchKeywords, TableKeywords, spelt_out
from ..annotate.shapes.drawing import fitted_lines
from ..annotate.star_scan import StarScan
from ..arrays import Bools, Floats
from ..errors import RankScanError
from ..events.tables.build import heights, source_meta, table_of_one
from ..events.tables.rows import as_table, one_event
from ..explain.asked_time import days_at
from ..explain.case import look_up
from ..explain.steps import explanation
from ..kernels.normal import LN10
from ..options import (
    CURVE_NAMES,
    SEARCH_NAMES,
    Options,
    check_choice,
    check_count,
    refuse_unknown,
)
from ..plotting.methods import PlotMethods
from ..read.batch import Batch
from ..read.inputs import take_curve
from ..read.parsing.times import to_stamps
from ..read.parsing.units import difference_unit
from ..read.tables.in_memory import is_table
from ..scan.power.levels import fap_of_evidence, level_of_fap
from ..scan.results import RankScanResults, RankScanSurface
from .best_windows import BestWindows
from .masks import event_mask


class RankScanPeriodogram(PlotMethods):
    """The rank-sum scan of one light curve, as power against event duration.

    A *window* is a run of consecutive time bins. The *power* at a duration is ``-log10 p`` of
    the most significant window of that duration, where ``p`` comes from the rank-sum test. This
    class also finds the events of the light curve, plots them and explains them.

    Parameters
    ----------
    t : array-like, Quantity, Time, TimeDelta or table
        The times, in any order. Numbers without a unit are days. ``t`` may instead be the whole
        light curve, as in `~astro_rankscan.find_events`.
    y : array-like or Quantity, optional
        The fluxes or magnitudes.
    dy : array-like or Quantity, optional
        The errors of ``y``.
    band : array-like, optional
        The band of each measurement: its filter, telescope or site.
    limit : array-like of bool, optional
        True where ``y`` is an upper limit, which means that the star was fainter than ``y``.
    **options
        ``bin_size``, ``detrend``, ``direction``, ``magnitudes``, ``minimum_duration``,
        ``maximum_duration``, ``noise``, ``bands`` and the options for reading a table, as in
        `~astro_rankscan.find_events`. ``bands`` affects only the events: the power always
        combines the bands.

    Raises
    ------
    RankScanError
        If the light curve is too short, or an input or option cannot be used.

    Examples
    --------
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> y = np.random.default_rng(0).normal(size=500)
    >>> y[200:220] += 6
    >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
    >>> result = scan.autopower()
    >>> print(result.duration[result.power.argmax()])
    20.0
    >>> print(result.power.max() > scan.false_alarm_level(0.01))
    True
    """

    @spelt_out
    def __init__(
        self,
        t: Any,
        y: Any = None,
        dy: Any = None,
        *,
        band: Any = None,
        limit: Any = None,
        **options: Unpack[TableKeywords],
    ) -> None:
        self._keep(*take_curve(t, y, dy, band, options, CURVE_NAMES, limit))
        self._meta = source_meta(t, options)

    def _keep(self, batch: Batch, options: Options) -> None:
        """Prepare a curve. Its ledger is to hold even the weakest candidates, for any limits."""
        # The caller may go on to change the arrays.
        self._given = batch.curves([0])
        self._given.stamps, self._options, self._meta = batch.stamps.copy(), options, {}
        self._star = StarScan(self._given, dataclasses.replace(options, max_fap=1.0))
        self._windows = BestWindows(self._star.joint)

    @classmethod
    @spelt_out
    def from_timeseries(
        cls,
        timeseries: Any,
        signal_column_name: str | None = None,
        uncertainty: Any = None,
        **options: Unpack[TableKeywords],
    ) -> "RankScanPeriodogram":
        """Make a periodogram from a time series, light curve or table.

        Parameters
        ----------
        timeseries : TimeSeries, BinnedTimeSeries, Table, LightCurve or DataFrame
            The light curve. Masked rows are dropped.
        signal_column_name : str, optional
            The column of fluxes or magnitudes, if it is not recognised automatically.
        uncertainty : str, float or Quantity, optional
            The name of the column of errors, or one error for all rows.
        **options
            The options of `RankScanPeriodogram`, such as ``time_column`` and ``band_column``.

        Returns
        -------
        RankScanPeriodogram

        Examples
        --------
        >>> import numpy as np
        >>> from astropy.table import Table
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> y[200:220] += 6
        >>> table = Table({"time": np.arange(500.0), "signal": y})
        >>> scan = rs.RankScanPeriodogram.from_timeseries(table, "signal")
        >>> len(scan.find_events())
        1
        """
        if not is_table(timeseries):
            raise RankScanError(
                f"from_timeseries takes a table, not a {type(timeseries).__name__}. "
                "For arrays, call RankScanPeriodogram(t, y, dy)."
            )
        if np.ndim(uncertainty):
            raise RankScanError("uncertainty must be the name of a column, or a single value.")
        if signal_column_name is not None:
            options["value_column"] = signal_column_name
        if uncertainty is not None:  # equal errors weigh the same as none
            options["error_column"] = isinstance(uncertainty, str) and uncertainty
        return cls(timeseries, **options)

    def _by_row(self, values: Floats, unit: Any) -> Any:
        result = np.full(len(self._given.stamps), np.nan)
        result[self._given.rows] = values
        return result if unit is None else result << unit

    @property
    def t(self) -> Any:
        """The times, as they were given."""
        return self._given.stamps.copy()

    @property
    def y(self) -> Any:
        """The flux or magnitude at each time, with its unit. It is NaN for dropped rows."""
        return self._by_row(self._given.points.value, self._given.unit)

    @property
    def dy(self) -> Any:
        """The error at each time (NaN for dropped rows), or None if no errors were given."""
        given = self._given
        error = given.points.error
        return self._by_row(error, difference_unit(given.unit)) if len(error) else None

    def __repr__(self) -> str:
        bins = self._star.joint.plan.bins
        widths = self._given.durations(np.sort(bins.width))
        words = " and ".join(dict.fromkeys(f"{width:.4g}" for width in widths))
        size = f"of {words}" if bins.width.any() else "as given"
        return (
            f"<RankScanPeriodogram: {len(self._star.joint.plan.time)} points in "
            f"{len(bins.edges) - 1} bins {size}; detrend={self._options.record()['detrend']!r}>"
        )

    def power(self, duration: Any) -> RankScanResults:
        """Return the most significant window at each of the given durations.

        Parameters
        ----------
        duration : array-like or Quantity
            The durations. Numbers without a unit are days. A window of 5 days holds the bins that
            lie within 5 days of its start, so it has fewer bins where the data have a gap.

        Returns
        -------
        RankScanResults

        Raises
        ------
        RankScanError
            If a duration is outside the range that was searched.

        Examples
        --------
        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> y[200:220] += 6
        >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
        >>> result = scan.power([20])
        >>> print(result.start_time, result.stop_time)
        [200.] [219.]
        """
        days = self._windows.checked_days(duration)
        return self._windows.results(days, self._windows.best(days))

    def autopower(
        self, *, minimum_duration: Duration | None = None, maximum_duration: Duration | None = None
    ) -> RankScanResults:
        """Return the power on an automatic grid of durations.

        The grid includes the exact duration of the most significant window.

        Parameters
        ----------
        minimum_duration, maximum_duration : duration, optional
            Return only this part of the grid. The false-alarm probabilities still allow for the
            whole search. To narrow the search itself, give these limits to `RankScanPeriodogram`.

        Returns
        -------
        RankScanResults

        Examples
        --------
        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> y[200:220] += 6
        >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
        >>> result = scan.autopower(maximum_duration="50d")
        >>> print(result.duration[result.power.argmax()])
        20.0
        """
        whole = minimum_duration is None and maximum_duration is None
        windows = self._windows
        grid = windows.automatic if whole else windows.grid(minimum_duration, maximum_duration)
        return windows.results(*grid)

    def false_alarm_probability(self, power: Any, *, duration: Any = None) -> Any:
        """Return the probability that noise alone reaches this power anywhere in the search.

        With ``noise="auto"``, the answer depends on the correlated noise in this light curve.
        That noise is measured around one window. For the power of that same window, the result
        is the window's ``fap``.

        Parameters
        ----------
        power : array-like
            Values of ``-log10 p``.
        duration : array-like or Quantity, optional
            Measure the noise around the best window of this duration. By default, it is measured
            around the window at the highest peak of the periodogram.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> y[200:220] += 6
        >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
        >>> print(scan.false_alarm_probability(scan.autopower().power.max()) < 1e-6)
        True
        """
        power = np.asarray(power, float)
        if not np.all(np.isfinite(power) & (power >= 0)):
            raise RankScanError("power is -log10 p, so it must be finite and not negative.")
        return self._windows.convert(fap_of_evidence, power * LN10, duration)

    def false_alarm_level(self, false_alarm_probability: Any, *, duration: Any = None) -> Any:
        """Return the power that has this false-alarm probability.

        This is the inverse of `false_alarm_probability`.

        Parameters
        ----------
        false_alarm_probability : array-like
            Probabilities between 0 and 1.
        duration : array-like or Quantity, optional
            Where the noise is measured, as in `false_alarm_probability`.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> y[200:220] += 6
        >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
        >>> level = scan.false_alarm_level(0.01)
        >>> print(round(scan.false_alarm_probability(level), 3))
        0.01
        """
        fap = np.asarray(false_alarm_probability, float)
        if not np.all((fap > 0) & (fap < 1)):
            raise RankScanError("false_alarm_probability must lie between 0 and 1, such as 0.01.")
        return self._windows.convert(level_of_fap, fap, duration) / LN10

    @spelt_out
    def find_events(self, **options: Unpack[SearchKeywords]) -> QTable:
        """Find the events in this light curve.

        Parameters
        ----------
        **options
            ``max_fap``, ``max_events``, ``min_score``, ``fit``, ``method`` and the settings of the
            published method, as in `~astro_rankscan.find_events`.

        Returns
        -------
        astropy.table.QTable
            One row for each event, with the highest ``score`` first. See :ref:`columns`.

        Examples
        --------
        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> y[200:220] += 6
        >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
        >>> event = scan.find_events(min_score=2)[0]
        >>> print(event["t_start"], event["t_stop"], event["direction"])
        200.0 219.0 brightening
        """
        search = self._search_options(options)
        events = table_of_one(self._given, self._star.found(search), search, None)
        events.meta |= copy.deepcopy(self._meta)
        return events

    def _search_options(self, changes: Any) -> Options:
        refuse_unknown(changes, SEARCH_NAMES)
        return dataclasses.replace(self._options, **changes)

    @spelt_out
    def explain(self, time: Any, **options: Unpack[SearchKeywords]) -> QTable:
        """Say why there is an event at a given time, or why there is none.

        Parameters
        ----------
        time : float, Quantity or Time
            The time to explain. Give a plain number in the format in which the event table prints
            its times, such as BTJD for TESS.
        **options
            The options of `find_events`.

        Returns
        -------
        astropy.table.QTable
            One row for each :ref:`test that a candidate must pass <verdict>`, in order. The
            columns are ``test``, ``value``, ``limit``, ``passed`` and ``reason``. All tests pass
            if, and only if, the time lies in the window of an event from `find_events`.

        Examples
        --------
        A single outlier is not an event, because no other measurement agrees with it:

        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> y[200] += 50
        >>> steps = rs.RankScanPeriodogram(np.arange(500.0), y).explain(200)
        >>> print(steps["test"][~steps["passed"]][0])
        agreement
        """
        given, search = self._given, self._search_options(options)
        dropped = np.delete(to_stamps(given.stamps)[1], given.source_rows())
        return explanation(look_up(self._star, search, days_at(given, time), dropped))

    def event_mask(self, events: Any, *, wings: bool = False) -> Bools:
        """Return a mask that is true for the measurements inside the given events.

        Parameters
        ----------
        events : QTable or Row
            Events of this light curve, from `find_events`.
        wings : bool, optional
            By default, the mask covers only the window of each event, which is its most
            significant part. With True, it also covers the rise and the decay on either side,
            including the part of a flare's tail that is below the noise.

        Returns
        -------
        numpy.ndarray of bool
            One value for each row of the input, in the same order.

        Raises
        ------
        RankScanError
            If the events belong to several objects, or are not seen in this light curve.

        Examples
        --------
        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> y[200:220] += 6
        >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
        >>> mask = scan.event_mask(scan.find_events())
        >>> print(mask.sum(), len(y[~mask]))
        20 480
        """
        check_choice(wings, "wings")
        return event_mask(self._star, as_table(events), wings)

    def baseline(self, event: Any = None) -> Any:
        """Return the baseline: the star's level, fitted without the significant events.

        Events of different durations can have different baselines; see :doc:`/method`.

        Parameters
        ----------
        event : Row, optional
            A row from `find_events`. The result is the baseline against which this event was
            tested. The default is the best event. If there are no events, the result is the
            smoothest baseline that still follows the light curve.

        Returns
        -------
        numpy.ndarray or Quantity
            One value for each row of the input, in the same order and unit. It is NaN for
            dropped rows.

        Examples
        --------
        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> y[200:220] += 6
        >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
        >>> residuals = y - scan.baseline()
        >>> print(round(residuals[200:220].mean()))
        6
        """
        fitted = self._baseline(None if event is None else as_table(event))
        return self._by_row(fitted, self._given.unit)

    def _baseline(self, event: QTable | None) -> Floats:
        """Return the baseline at each point, for a table of one event or by default."""
        star = self._star
        if event is None:
            return star.baseline(self._windows.model, star.joint)
        return star.baseline(star.model_of(event), star.joint, star.scan_of(event))

    def model(self, event: Any) -> Any:
        """Return the `baseline` with an event's fitted shape on it.

        Subtract it from the values, and scan what is left for what the shape does not explain.

        Parameters
        ----------
        event : Row
            One row of the table that `find_events` gives with ``fit=True``.

        Returns
        -------
        numpy.ndarray or Quantity
            One value for each row of the input, in the same order and unit. It is NaN for dropped
            rows, and for a band that has too few measurements of the event.

        Raises
        ------
        RankScanError
            If the event has no fit.

        Examples
        --------
        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> y[200:220] += 6
        >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
        >>> print((y - scan.model(scan.find_events(fit=True)[0])).std().round(1))
        1.0
        """
        curve, event = self._given, one_event(event)
        baseline = self._baseline(event)
        fitted, bands = np.full_like(baseline, np.nan), curve.band_of_points()
        if not (lines := fitted_lines(curve, baseline, event)[1]):
            raise RankScanError(
                "This event has no fitted shape. Give a row of find_events(fit=True) whose column "
                "model is not empty."
            )
        for band, line in lines.items():
            own = bands == band
            fitted[own] = line.change(curve.points.time[own])
        return self._by_row(baseline + fitted, curve.unit)

    def profile(self, event: Any) -> QTable:
        """Return the measured profile of an event: one rise and one fall, with no template.

        The row's ``amplitude``, ``t_peak``, widths and area are read from it; see :ref:`measuring`.

        Parameters
        ----------
        event : Row
            One row of the table that `find_events` gives.

        Returns
        -------
        astropy.table.QTable
            A row for each measurement within its reach, with its ``time`` and the ``height``
            of the profile. That has the unit, the sense and the band of ``amplitude``.

        Raises
        ------
        RankScanError
            If the event is not one of this light curve.

        Examples
        --------
        The days in which a nova fades by three magnitudes:

        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> t = np.arange(1500.0)
        >>> mag = np.random.default_rng(0).normal(16, 0.05, 1500)
        >>> mag[700:] -= 8 * np.exp(-t[:800] / 50)
        >>> scan = rs.RankScanPeriodogram(t, mag, magnitudes=True)
        >>> event = scan.find_events()[0]
        >>> profile = scan.profile(event)
        >>> print(profile["time"][profile["height"] > event["amplitude"] - 3][-1] - event["t_peak"])
        23.0
        """
        trace = self._star.trace(one_event(event))
        if trace is None:
            raise RankScanError(
                "This light curve has no such event. Give a row from this object's find_events()."
            )
        batch = self._star.joint.source.batch
        return QTable({"time": batch.times_at(trace.place), "height": heights(batch, trace.height)})

    def surface(self, *, max_starts: int = 1000, max_widths: int = 250) -> RankScanSurface:
        """Return ``log10 p`` of the windows on a grid of start times and widths.

        The residuals that are ranked are those from the default `baseline`.

        Parameters
        ----------
        max_starts, max_widths : int, optional
            The largest size of the grid. If the light curve has more windows than this, the start
            times are sampled evenly and the widths logarithmically.

        Returns
        -------
        RankScanSurface

        Examples
        --------
        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> y[200:220] += 6
        >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
        >>> scan.surface(max_starts=100).log10_p.shape
        (250, 100)
        """
        sizes = check_count(max_starts, "max_starts"), check_count(max_widths, "max_widths")
        return self._windows.surface(*sizes)


def periodogram_of(curve: Batch, options: Options) -> RankScanPeriodogram:
    """Return the periodogram of a curve that has been read, and must not be read again."""
    scan = RankScanPeriodogram.__new__(RankScanPeriodogram)
    scan._keep(dataclasses.replace(curve, ids=None, kept={}), options)
    return scan
