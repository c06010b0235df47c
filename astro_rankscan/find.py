"""`find_events`: one light curve in, a table of events out."""

from collections.abc import Mapping
from typing import Any, Unpack

from astropy.table import QTable

from ._keywords import ScanKeywords, spelt_out
from .events.tables.build import scan_one, source_meta
from .options import OPTION_NAMES
from .read.inputs import take_curve


@spelt_out
def find_events(
    t: Any,
    y: Any = None,
    dy: Any = None,
    *,
    band: Any = None,
    limit: Any = None,
    **options: Unpack[ScanKeywords],
) -> QTable:
    """Find the events of any duration in one light curve.

    The search puts the measurements in time bins, subtracts a baseline (the star's level without
    events), and tests every *window*, which is a run of consecutive bins.

    Parameters
    ----------
    t : array-like, Quantity, Time, TimeDelta or table
        The times, in any order. Numbers without a unit are days. ``t`` may instead be the whole
        light curve, as a `Table`, `TimeSeries`, `BinnedTimeSeries`, ``LightCurve`` or
        ``DataFrame``.
    y : array-like or Quantity, optional
        The fluxes or magnitudes. Masked and non-finite values are dropped, and counted in
        ``meta["dropped"]`` of the result.
    dy : array-like or Quantity, optional
        The errors of ``y``. Their ratios are the weights. Their size matters only in a curve of a
        few nights, or one that changes by a large factor. An unusable error is replaced by a
        typical one.
    band : array-like, optional
        The band of each measurement: its filter, telescope or site.
    limit : array-like of bool, optional
        True where ``y`` is an upper limit, which means that the star was fainter than ``y``.
    **options
        The keywords below. Give a duration as a Quantity, as a number of days, or as text such as
        ``"90s"``, ``"30min"``, ``"2h"`` or ``"30d"``.

    Other Parameters
    ----------------
    direction : "both" (default), "brightening" or "dimming"
        Which events to search for. A brightening is a rise in flux, or a fall in magnitude.
        Choosing one direction halves the number of trials.
    minimum_duration, maximum_duration : duration or None (default)
        The shortest and the longest window to test. In any case, a window has at least one bin
        and at most half of all bins. An event that is longer than ``maximum_duration`` is not
        rejected: a part of it may still be reported.
    bin_size : "auto" (default), duration or None
        The width of the time bins. ``"auto"`` is one night for ground-based or sparse data, and
        one cadence for other data. None makes each measurement its own bin. Wider bins make the
        search faster, and stop a night with many exposures from outweighing the other nights.
    detrend : "auto" (default), "periodic", "linear", "least-squares", duration, callable or None
        How the baseline is fitted. A *robust* fit is one that events and outliers do not pull.

        - ``"auto"``: a robust straight line for long events, and more flexible splines for shorter
          ones. Strong, fast oscillations are removed first if the cadence is even.
        - ``"periodic"``: as ``"auto"``, but slow and weak oscillations are removed too, and the
          cadence may be uneven.
        - ``"linear"``: only the robust straight line.
        - A duration: one robust running baseline. Make it several times as long as the events.
        - ``"least-squares"``: the straight line of the paper. An event can tilt this line.
        - None: a constant.
        - A callable: ``f(time, values)`` returns :ref:`your own baseline <own-baseline>`.

        The last three choices ignore the errors of the measurements.
    noise : "auto" (default) or "white"
        With ``"auto"``, the false-alarm probability allows for the correlated noise that is seen
        in each light curve. ``"white"`` assumes independent noise, so variable stars and drifts
        are reported as events. See :doc:`/significance`.
    bands : "joint" (default) or "separate"
        ``"joint"`` combines the evidence of all bands. ``"separate"`` scans each band alone, so
        one event can have a row for each band.
    magnitudes : "auto" (default) or bool
        True if the values are magnitudes, so that lower values are brighter. ``"auto"`` decides
        from the unit, or else from the name of the column. It reads an array without a unit as
        fluxes, and warns if the values look like magnitudes.
    max_fap : float, default 0.01
        Keep only the events whose false-alarm probability (``fap``) is at most this. With
        ``max_fap=1``, weak candidates are added until the table has ``max_events`` rows, or 10
        rows if ``max_events`` is None.
    max_events : int or None (default)
        Keep at most this many events of each object: those with the highest ``score``.
    min_score : float or None (default)
        Keep only the events with at least this ``score``. Like ``max_fap`` and ``max_events``,
        this option selects rows and does not change the values in them.
    fit : bool, default False
        Fit a point lens, a flare, a box or a comet to each event. This adds
        :ref:`columns <fitted>`, and leaves the other columns unchanged.
    method : "exact" (default), "brute" or "powell"
        How the best window is found. ``"brute"`` tries every window. It gives the same result as
        ``"exact"`` in quadratic time, and serves as a check. ``"powell"`` is the approximate
        search of the paper.
    rank_by, segment_length, distribution, restarts, theta, alpha, epsilon, seed
        The settings of the published method. See :doc:`/paper`.
    time_column, value_column, error_column, band_column, limit_column : str, optional
        The names of a table's columns, if they are not recognised automatically. Pass False to
        ignore a column of errors, bands or upper limits. See :doc:`/formats`.
    quality_column : str, optional
        A table's column of quality flags. A row is kept if its flag is 0, false or blank.
    keep_flagged : bool, default False
        Keep the rows that a survey's own quality flags would reject.
    diagnostics : "auto" (default), list of str or False
        The columns of a table that record the state of the instrument, such as the background or
        the seeing. An event that one of them explains gets the flag ``systematic``. ``"auto"``
        uses the columns that have the :ref:`usual names <diagnostics>`.

    Returns
    -------
    astropy.table.QTable
        One row for each event, with the highest ``score`` first. See :ref:`columns`.

    Raises
    ------
    RankScanError
        If the light curve is too short, or an input or option cannot be used.

    Examples
    --------
    Find a brightening of 20 days in white noise:

    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> t = np.arange(500.0)
    >>> y = np.random.default_rng(0).normal(size=500)
    >>> y[200:220] += 6
    >>> event = rs.find_events(t, y)[0]
    >>> print(event["t_start"], event["t_stop"], event["direction"])
    200.0 219.0 brightening

    The same light curve has no dimming:

    >>> len(rs.find_events(t, y, direction="dimming"))
    0
    """
    return events_of(t, y, dy, band, limit, options, set())


def events_of(
    t: Any, y: Any, dy: Any, band: Any, limit: Any, options: Mapping[str, Any], told: set[str]
) -> QTable:
    """Run `find_events`, but do not repeat the warnings that are already in ``told``."""
    events = scan_one(*take_curve(t, y, dy, band, options, OPTION_NAMES, limit, told), told)
    events.meta |= source_meta(t, options)
    return events
