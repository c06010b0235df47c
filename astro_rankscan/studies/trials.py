"""`injection_trials`: put events into copies of curves, and see what the scan makes of them."""

import dataclasses
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeAlias, Unpack

import numpy as np
from astropy.table import QTable
from astropy.time import Time, TimeDelta

from .._keywords import SurveyKeywords, spelt_out
from .._progress import progress_bar
from ..annotate.found import Found, scan_batch
from ..annotate.row_facts import points_of
from ..arrays import Bools, Floats, Points, Records
from ..errors import RankScanError
from ..events.tables.build import base_meta, event_columns, whole_level
from ..events.tables.stacking import stack_events
from ..options import OPTION_NAMES, Options, check_choice, refuse_unknown
from ..read.batch import Batch
from ..read.checks.values import warn_of
from ..read.joining import places_of
from ..read.limits import with_stand_ins
from ..read.meaning.diagnostics import Role, role_of
from ..read.meaning.reading import SURVEY_OPTIONS, Reading
from ..read.parsing.times import time_axis
from ..scan.settings import per_magnitude
from ..survey.running import count_workers
from ..survey.sources import batches, gather

Injection: TypeAlias = Callable[[Points], None]  # adds one event to a copy of a curve's points
_POINTS, _LEAST_COPIES = 200_000, 8  # that are scanned in one call
_AHEAD = 8  # calls for each worker


def multiply(curve: Batch, factor: Floats, points: Points) -> None:
    """Multiply the flux in a copy of a curve's points."""
    value, error = points.value, points.error
    if rate := per_magnitude(curve):
        value -= np.log(np.maximum(factor, 1e-30)) / rate
    else:
        value += (factor - 1) * whole_level(value, curve.unit)
        error *= factor[: error.size]


def _row_of(rows: Records, among: Bools, change: Floats) -> int:
    """Return the best ``among`` some rows that overlaps the upper half of a ``change``, or -1.

    A row is not the injection's if the clean copy has a higher event there.
    """
    peak = change[np.abs(change).argmax()]
    height, sign, (first, stop) = abs(peak), np.sign(peak), points_of(rows)
    high = np.append(0, np.cumsum(sign * change > height / 2))
    on_it = (high[stop] > high[first]) & (rows["sign"] == sign)
    rivals = on_it & (rows["curve"] == 0) & (rows["amplitude"] >= height)
    for i in np.flatnonzero(on_it & among):
        if not np.any(rivals & (first < stop[i]) & (first[i] < stop)):
            return int(i)
    return -1


def _with_a_blank(column: Any) -> Any:
    """Return a column with a last row of zeros, which stands for each injection that is lost."""
    return np.concatenate([column, np.zeros((1, *column.shape[1:]), column.dtype)])


def _try(curve: Batch, injections: list[Injection], options: Options, together: int) -> Found:
    """Return a row for each injection, which is ``wanted`` if it was recovered."""
    hosts = 1 + np.arange(len(injections)) // together  # the first copy stays clean
    count, changes = hosts[-1] + 1, []
    # The raw flux knows nothing of an injection, and would call it an artefact.
    known = {k: own for k, own in curve.diagnostics.items() if role_of(k) is not Role.RAW}
    copies = dataclasses.replace(curve, diagnostics=known).curves(np.zeros(count, int))
    values, errors = copies.points.value.reshape(count, -1), copies.points.error.reshape(count, -1)
    for c, inject in zip(hosts, injections, strict=True):
        points = curve.points._replace(value=values[c], error=errors[c])
        before = points.value.copy()
        inject(points)
        changes.append(points.sign * (points.value - before))
    batch, reports, *columns = found = scan_batch(copies, options, witnesses=True)
    rows = found.rows.copy()
    for name in ("first", "last"):
        rows[name] %= len(curve.points.time)
    picks = [
        _row_of(rows, found.wanted & (rows["curve"] == c), change)
        for c, change in zip(hosts, changes, strict=True)
    ]
    return Found(batch, reports, *map(_with_a_blank, columns)).take(np.array(picks))


def tried(
    stars: Iterable[tuple[Batch, list[Injection]]],
    options: Options,
    workers: int,
    together: int = 1,
) -> Iterator[Found]:
    """Yield a row for each injection into each curve, in order, a few rows at a time.

    So many injections go ``together`` into one copy. A row is ``wanted`` if it was recovered.
    """

    def jobs() -> Iterator[Callable[[], Found]]:
        for curve, injections in stars:
            size = together * max(_POINTS // curve.points.time.size, _LEAST_COPIES)
            for begin in range(0, len(injections), size):
                yield partial(_try, curve, injections[begin : begin + size], options, together)

    waiting = jobs()
    with ThreadPoolExecutor(workers) as pool:
        while some := [*itertools.islice(waiting, _AHEAD * workers)]:
            yield from pool.map(operator.call, some)


def trial_columns(found: Found, options: Options) -> dict[str, Any]:
    """Return ``recovered``, and the columns of the event table with blanks where it is false."""
    columns, lost = event_columns(found, options), ~found.wanted
    for name, column in columns.items():
        if name not in ("object_id", "time_observed", *found.batch.kept):
            if isinstance(column, Time | TimeDelta):
                column[lost] = np.ma.masked
            else:
                blank = {"f": np.nan, "U": "", "M": "NaT"}.get(column.dtype.kind, 0)
                np.asarray(column)[lost] = blank
    return {"recovered": found.wanted, **columns, "n_shared": np.zeros_like(lost, int)}


def each_curve(curves: Any, keywords: Mapping[str, Any]) -> tuple[int, Iterator[Batch]]:
    """Return how many curves there are, and each as it is read."""
    inputs, reading, told = gather(curves)[0], Reading.of(keywords), set[str]()

    def read() -> Iterator[Batch]:
        for batch in map(with_stand_ins, batches(inputs, reading)):
            warn_of(batch.doubts, told)
            yield from (batch.curves([c]) for c in np.flatnonzero(np.diff(batch.offsets)))

    counts = [int(np.count_nonzero(np.diff(own.offsets))) for own in batches(inputs, reading)]
    return sum(counts), read()


def _apply(model: Any, curve: Batch, time: Floats, draw: dict[str, Any], points: Points) -> None:
    try:
        factor = np.broadcast_to(np.asarray(model(time.copy(), **draw), float), time.shape)
    except (TypeError, ValueError) as error:
        raise RankScanError(
            f"model(t, **draw) failed for {draw} ({error}). It must take each parameter by name, "
            f"and return a factor for each time. t has bare numbers, such as {time[0]}, so give "
            "times and durations as such numbers too."
        ) from error
    if not np.all((factor >= 0) & (factor < np.inf)):
        raise RankScanError(
            f"The model must return the factor on the star's flux at each time: 1 away from the "
            f"event, and never negative, infinite or NaN. It did not for {draw}."
        )
    multiply(curve, factor, points)


def _injections(model: Any, curve: Batch, draws: list[dict[str, Any]]) -> list[Injection]:
    level = np.median(whole_level(curve.points.value, curve.unit))
    if curve.difference or not (curve.magnitudes or level > 0):
        raise RankScanError(
            f"A model is a factor on the star's flux, but object {curve.ids[0]} has only a "
            "difference from a reference. Add the star's own flux to the values."
        )
    time = time_axis(curve.times_at(slice(None)), curve.time_format).values
    return [partial(_apply, model, curve, time, draw) for draw in draws]


@spelt_out
def injection_trials(
    curves: Any,
    model: Callable[..., Any],
    parameters: Any,
    *,
    workers: int | None = None,
    progress: bool = True,
    **options: Unpack[SurveyKeywords],
) -> QTable:
    """Inject events of your own model, one at a time, and return what the scan finds of each.

    The result has the columns of an event table. So the code that selects your candidates selects
    trials too, and the share that it keeps is its efficiency. See :doc:`/guide_microlensing`.

    Parameters
    ----------
    curves : table, LightCurve, path or list of those
        Anything that `~astro_rankscan.scan_survey` takes. The stars take turns. If there are fewer
        draws than stars, they are spread evenly over the stars. A star with too few points for a
        scan loses its draws, as it would lose real events.
    model : callable
        ``model(t, **draw)`` returns the factor on the star's flux. ``t`` has the times as bare
        numbers, as an event table prints them. The star's noise is multiplied too.
    parameters : dict of arrays, or table
        One row for each draw. The model gets the values as they are, with any units.
    workers : int, optional
        The number of threads. The default is one for each available core.
    progress : bool
        Whether a run of more than a few seconds shows a progress bar on standard error.
    **options
        Those that you gave `~astro_rankscan.scan_survey`.

    Returns
    -------
    astropy.table.QTable
        A row for each draw, in order: ``injected_<name>`` for each parameter, ``recovered``, and
        the event that was found. That is the best row of the right direction that overlaps the
        points above half of the injected height, unless the star has a higher event of its own
        there. With none, numbers are NaN, counts are 0, and text is empty. No trial is ``shared``.

    Examples
    --------
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> curve = {"time": np.arange(300.0), "flux": np.random.default_rng(0).normal(100, 1, 300)}
    >>> def dip(t, middle, depth):
    ...     return 1 - depth * (abs(t - middle) < 5)
    >>> trials = rs.injection_trials(curve, dip, {"middle": [80, 150], "depth": [0.001, 0.1]})
    >>> trials["recovered"].tolist(), trials["t_start"].tolist()
    ([False, True], [nan, 146.0])
    """
    refuse_unknown(options, (*OPTION_NAMES, *SURVEY_OPTIONS, "workers", "progress"))
    search, shown = Options.of(options), check_choice(progress, "progress")
    try:
        given = QTable({name: parameters[name] for name in parameters.keys()})  # noqa: SIM118
    except (AttributeError, TypeError, ValueError):
        given = QTable()
    count, each = each_curve(curves, options)
    if not (callable(model) and (size := len(given)) and count):
        raise RankScanError(
            "Give light curves with data, a function model(t, **draw), and its parameters as a "
            "table or a dict of arrays of one length."
        )
    draws = np.arange(size)
    hosts = draws % count if size >= count else draws * count // size
    turns = dict(places_of(hosts))
    stars = (
        (curve, _injections(model, curve, [*map(dict, given[turns[host]])]))
        for host, curve in enumerate(each)
        if host in turns
    )
    parts = []
    with progress_bar(size, shown) as bar:
        for found in tried(stars, search, count_workers(workers)):
            parts.append(trial_columns(found, search))
            bar.update(len(found.rows))
    table = stack_events(parts, base_meta(search), ranked=False)[
        np.argsort(hosts, kind="stable").argsort()
    ]
    names = [f"injected_{name}" for name in given.colnames]
    table.add_columns([*given.itercols()], [0] * len(names), names)
    return table
