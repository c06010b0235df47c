"""Scan the nested light curves of a HATS catalogue with lsdb."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from .._keywords import RowKeywords, spelt_out
from ..errors import RankScanError
from ..events.tables.build import scan_one
from ..options import OPTION_NAMES, Options, refuse_unknown
from ..read.checks.values import warn_of
from ..read.inputs import one_curve
from ..read.meaning.reading import Reading
from ..read.parsing.times import to_stamps
from ..read.tables.store import parent

__doctest_requires__ = {"RowScanner.scan_partition": ["nested_pandas"]}

# Counts are floats, so that they can be NaN where there is no event.
_EVENT = (
    *("t_start", "t_stop", "t_peak", "duration", "direction", "n_bins", "n_points", "log10_p"),
    *("fap", "amplitude", "snr", "area", "score", "flags", "contrast", "n_total"),
    *("baseline_length", "relative_amplitude", "relative_amplitude_err"),
    *("equivalent_duration", "equivalent_duration_err", "period", "period_err"),
    *("epoch", "epoch_err"),
    *("amplitude_err", "fwhm", "fwhm_err", "half_rise", "half_decay"),
)
_FITTED = (
    *("shape", "model", "t0", "t0_err", "timescale", "timescale_err", "impact_parameter"),
    *("impact_parameter_err", "rise_time", "log10_odds", "reduced_chi2"),
    *("effective_timescale", "effective_timescale_err", "tail_timescale", "tail_fraction"),
)
_TEXT = ("direction", "flags", "band", "shape", "model")


def _is_null(cell: Any) -> bool:
    """Say whether a cell is missing as a whole: Arrow and pandas spell that in several ways."""
    if np.ndim(cell):
        return False
    item = np.asarray(cell).item()
    return item is None or type(item).__name__ == "NAType" or item != item


class RowScanner:
    """A function that lsdb can apply to each light curve of a HATS catalogue.

    Use it in one of two ways:

    - ``catalog.map_partitions(scanner.scan_partition)``
    - ``catalog.map_rows(scanner, columns=scanner.columns, meta=scanner.meta)``

    Prefer the first after a query or a search. These can leave an empty partition, on which
    ``map_rows`` of lsdb 0.10 fails with any function.

    The result has one row for each object, with these columns:

    - ``n_events``: the number of events that were found.
    - ``skipped``: why the object could not be scanned, or ``""``.
    - The :ref:`columns <columns>` of the object's best event, or NaN and ``""`` if it has no event.
      They have no units, and timestamps are converted to MJD.
    - ``band`` and ``n_bands``, if you give ``band``. There is no ``amplitude_<band>``, because lsdb
      must know the columns before it reads the data.

    Parameters
    ----------
    time, value : str
        The column of times in days, such as ``"lc.mjd"``, and the column of fluxes or magnitudes.
    error, band, limit : str, optional
        The columns of errors, of bands (filters), and of flags that are true for upper limits.
    **options
        The options of `~astro_rankscan.find_events`. A survey's own quality flags, such as
        ``"lc.catflags"``, are applied if the scanner receives their column. `scan_partition`
        passes that column automatically. With ``map_rows``, add it to ``columns`` yourself.

    Attributes
    ----------
    columns : list of str
        The columns that the scanner needs. Pass them to ``map_rows``.
    meta : dict
        The type of each column of the result. Pass it to ``map_rows``.

    Raises
    ------
    RankScanError
        If a column name or an option cannot be used.

    Examples
    --------
    Call the scanner on one row, as lsdb would. :doc:`/guide_cluster` scans a whole catalogue.

    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> scanner = rs.RowScanner("lc.mjd", "lc.flux", direction="brightening")
    >>> scanner.columns
    ['lc.mjd', 'lc.flux']
    >>> flux = np.random.default_rng(0).normal(100, 1, 500)
    >>> flux[200:220] += 6
    >>> result = scanner({"lc.mjd": 60000.0 + np.arange(500), "lc.flux": flux})
    >>> print(result["n_events"], result["t_start"])
    1 60200.0
    """

    @spelt_out
    def __init__(
        self,
        time: str,
        value: str,
        error: str | None = None,
        band: str | None = None,
        *,
        limit: str | None = None,
        **options: Unpack[RowKeywords],
    ) -> None:
        roles = {"time": time, "value": value, "error": error, "band": band, "limit": limit}
        for role, name in roles.items():
            if not isinstance(name, str) and (name is not None or role in ("time", "value")):
                raise RankScanError(
                    f"{role} must be the name of a column, such as 'lc.{role}', "
                    f"not a {type(name).__name__}."
                )
        refuse_unknown(options, (*OPTION_NAMES, "quality_column", "keep_flagged"))
        self._options = Options.of(options)
        self._time, self._value = time, value
        columns = {f"{role}_column": name or False for role, name in roles.items()}
        self._reading = Reading.of(
            {**options, **columns, "id_column": False, "limit_column": limit}
        )
        event = (
            *_EVENT,
            *(_FITTED if self._options.fit else ()),
            *(("n_hits",) if self._options.method == "powell" else ()),
            *(("band", "n_bands") if band else ()),
        )
        self._no_event = {name: "" if name in _TEXT else np.nan for name in event}
        self.columns = [
            x for x in dict.fromkeys([*roles.values(), self._reading.quality_column]) if x
        ]
        kinds = {name: str if name in _TEXT else np.float64 for name in event}
        self.meta: dict[str, type] = {"n_events": np.int64, "skipped": str, **kinds}

    def __call__(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """Scan the light curve of one object.

        Parameters
        ----------
        row : dict
            The object's array for each name in ``columns``.

        Returns
        -------
        dict
            A value for each name in ``meta``.

        Examples
        --------
        An object that cannot be scanned does not raise an error:

        >>> import astro_rankscan as rs
        >>> scanner = rs.RowScanner("lc.mjd", "lc.flux")
        >>> scanner({"lc.mjd": None, "lc.flux": None})["skipped"]
        'The light curve is null.'
        """
        for name in self.columns:
            if name not in row:
                raise RankScanError(
                    f"The row has no column {name!r}. Pass columns=scanner.columns to map_rows."
                )
        blank = {"n_events": 0, "skipped": "", **self._no_event}
        time = row[self._time]
        if _is_null(time) or _is_null(row[self._value]):
            return {**blank, "skipped": "The light curve is null."}
        # A value for the whole object, such as its one band, holds for each of its rows.
        table = {
            name: cell if np.ndim(cell) else np.full(len(time), None if _is_null(cell) else cell)
            for name, cell in row.items()
            if name in self.columns
            or (parent(name) == parent(self._time) and np.shape(cell) == np.shape(time))
        }
        # A column of the wrong type would fail on every object, so that does stop the run.
        batch = one_curve(table, self._reading)
        warn_of(batch.doubts)
        _, batch.stamps = to_stamps(batch.stamps)
        try:
            events = scan_one(batch, self._options)
        except RankScanError as error:
            return {**blank, "skipped": str(error)}
        best: dict[str, Any] = {
            name: np.asarray(column, self.meta[name]).item(0)
            for name, column in events.columns.items()
            if name in self._no_event and events
        }
        return {**blank, **best, "n_events": len(events)}

    def scan_partition(self, frame: Any) -> Any:
        """Scan each object in one partition of a catalogue.

        Pass this method to lsdb's ``map_partitions``.

        Parameters
        ----------
        frame : nested_pandas.NestedFrame
            The partition, with one row for each object. It may be empty, and is not modified.

        Returns
        -------
        nested_pandas.NestedFrame
            The same rows, with the columns of ``meta`` appended.

        Examples
        --------
        >>> import numpy as np
        >>> from nested_pandas import NestedFrame
        >>> import astro_rankscan as rs
        >>> flux = np.random.default_rng(0).normal(100, 1, (2, 500))
        >>> flux[1, 200:220] += 6
        >>> lists = NestedFrame({"mjd": [60000.0 + np.arange(500)] * 2, "flux": list(flux)})
        >>> frame = NestedFrame.from_lists(lists, list_columns=["mjd", "flux"], name="lc")
        >>> rs.RowScanner("lc.mjd", "lc.flux").scan_partition(frame)["n_events"].tolist()
        [0, 1]
        """
        for name in self.meta:
            if name in frame.columns:
                raise RankScanError(
                    f"The catalogue already has a column {name!r}. Rename it, or do not load it."
                )
        if len(frame):
            nest, _, _ = self._time.rpartition(".")
            beside = frame.get_subcolumns(nest) if nest in frame.nested_columns else []
            columns = [*dict.fromkeys([*self.columns, *beside])]
            return frame.map_rows(self, columns=columns, append_columns=True)
        return frame.assign(**{name: np.empty(0, kind) for name, kind in self.meta.items()})
