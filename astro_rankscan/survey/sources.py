"""`read_lightcurves`, and the kinds of input that a survey can be."""

import contextlib
import dataclasses
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias, Unpack

import numpy as np
from astropy.table import QTable

from .._keywords import FetchKeywords, spelt_out
from ..errors import RankScanError
from ..options import check_choice, refuse_unknown
from ..read.agreeing import plain_id
from ..read.batch import A_LIMIT, Batch
from ..read.checks.values import loss_doubts, losses, warn_of
from ..read.files.folders import expand, is_own_output
from ..read.meaning.reading import READ_OPTIONS, Reading
from ..read.parsing.columns import to_labels
from ..read.parsing.units import difference_unit
from ..read.tables.in_memory import TableStore, is_table
from .across_files import Buckets
from .outcome import complaint
from .parts import BATCH_POINTS, Chosen, file_name, input_batches

Failed: TypeAlias = Callable[[str, str], None]  # is told of a file that cannot be read, and why
_OWN_COLUMNS = ("time", "flux", "flux_err", "mag", "mag_err", "band", "limit")  # of a curve read


def listed(source: Any) -> Any:
    """Return the items of a source, which may be a single one."""
    several = hasattr(source, "__iter__") or hasattr(source, "__getitem__")
    if isinstance(source, str | os.PathLike) or is_table(source) or not several:
        return [source]
    return source


def gather(source: Any) -> tuple[list[Any], list[str]]:
    """Return each file of a source once, or each table's store, and the files passed over."""
    inputs: dict[Any, Any] = {}
    ignored: list[str] = []
    for index, item in enumerate(listed(source)):
        if isinstance(item, str | os.PathLike):
            for path in expand(item, ignored):
                if is_own_output(path):
                    ignored.append(str(path))
                else:
                    inputs.setdefault(path.resolve(), path)
        elif is_table(item):
            inputs[index] = store = TableStore(item)
            store.label = getattr(item, "meta", {}).get("object_id", index)
        else:
            raise RankScanError(
                "A survey must be a path, folder, glob pattern or table, or a list of those, "
                f"not a {type(item).__name__}. For arrays, use find_events."
            )
    if inputs:
        return [*inputs.values()], ignored
    raise RankScanError(
        f"{ignored[-1]} holds the results of a scan. Give light curves instead."
        if ignored
        else "The list of inputs is empty. Give at least one file or table."
    )


def refuse(file: str, reason: str) -> None:
    """Raise the error for a file that cannot be read."""
    raise RankScanError(f"Cannot read {file}. {reason}")


@contextlib.contextmanager
def naming(item: Any, failed: Failed = refuse) -> Iterator[None]:
    """Put a file's name on whatever goes wrong in reading it. A table's errors are left alone."""
    try:
        yield
    except Exception as error:
        if not (file := file_name(item)):
            raise
        failed(file, complaint(error))


def batches(
    inputs: list[Any],
    reading: Reading,
    ids: Chosen = None,
    failed: Failed = refuse,
) -> Iterator[Batch]:
    """Yield the curves of `gather`'s inputs as a scan sees them, or those with these ids.

    ``failed`` is given each file that cannot be read, and the reason. If it returns, the reading
    goes on, as in a scan.
    """
    chosen = None if ids is None else set(map(plain_id, ids))
    if not reading.join_files:
        for item in inputs:
            with naming(item, failed):
                yield from input_batches(item, reading, chosen)
        return
    with contextlib.ExitStack() as keep:
        buckets = Buckets(keep, chosen)
        for item in inputs:
            buckets.add(item, reading)
        for entry in buckets.account.failed:
            failed(entry["file"], entry["reason"])
        for own, _ in buckets.runs(BATCH_POINTS):
            for batch in own:
                yield dataclasses.replace(batch, doubts=(*buckets.account.doubts, *batch.doubts))


def _curve_tables(batch: Batch, limits: bool) -> Iterator[QTable]:
    """Yield each curve of a batch as a table."""
    if batch.limit is not None and not limits:
        batch = batch.without({A_LIMIT: batch.limit})
    _, value, error, band, _ = batch.points
    if batch.unit is not None:
        value, error = value << batch.unit, error << difference_unit(batch.unit)
    kind = "mag" if batch.magnitudes else "flux"
    columns = {"time": batch.times_at(slice(None)), kind: value}
    if error.size:
        columns |= {f"{kind}_err": error}
    if batch.band_names:
        columns |= {"band": np.take(batch.band_names, band)}
    if limits:
        columns |= {"limit": np.zeros(value.size, bool) if batch.limit is None else batch.limit}
    columns |= {key: own for key, own in batch.diagnostics.items() if key not in _OWN_COLUMNS}
    for c, (start, stop) in enumerate(itertools.pairwise(batch.offsets)):
        dropped = {why: n for why, counts in batch.dropped.items() if (n := counts.item(c))}
        meta = {name: v[c] if hasattr(v, "unit") else v.item(c) for name, v in batch.kept.items()}
        meta |= {"time_format": batch.time_format} if batch.time_format else {}
        meta |= {"object_id": batch.ids.item(c), "dropped": dropped}
        yield QTable({name: column[start:stop] for name, column in columns.items()}, meta=meta)


def told_batches(
    source: Any,
    options: Mapping[str, Any],
    ids: Chosen,
    failed: Failed = refuse,
) -> Iterator[Batch]:
    """Yield the `batches` of a source, with their warnings. Raise at the end if an id is absent."""
    reading = Reading.of({**options, "field_column": False})
    missing, told = set(map(plain_id, ids or ())), set[str]()
    inputs, _ = gather(source)
    for batch in batches(inputs, reading, ids, failed):
        empty = (f"{batch.ids[c]} was left empty. {why}" for c, why in batch.refused.items())
        warn_of([*batch.doubts, *empty, *loss_doubts(losses(batch), batch.points.time.size)], told)
        missing.difference_update(map(plain_id, batch.ids.astype(str)))
        yield batch
    if missing:
        first, *others = sorted(missing)
        more = f", and lacks {len(others)} more of the ids" if others else ""
        raise RankScanError(
            f"The source has no object {first}{more}. "
            "Run 'rankscan inspect FILE' to see examples of its ids."
        )


@spelt_out
def read_lightcurves(
    source: Any, *, ids: Any = None, limits: bool = False, **options: Unpack[FetchKeywords]
) -> Iterator[QTable]:
    """Read the light curves of a survey, and yield them one at a time.

    Parameters
    ----------
    source : path, folder, glob pattern, table, or list of those
        The survey. See :doc:`/formats`.
    ids : id or list of ids, optional
        Read only these objects. They are yielded in the order of the source, not of ``ids``. With
        ``join_files=True``, the order may differ from both.
    limits : bool, optional
        Keep the upper limits, and mark them in a column ``limit``. By default they are dropped.
    **options
        ``time_column``, ``value_column``, ``error_column``, ``band_column``, ``id_column``,
        ``limit_column``, ``quality_column``, ``magnitudes``, ``keep_flagged``, ``diagnostics``,
        ``keep_columns`` and ``join_files``, as in `~astro_rankscan.scan_survey`.

    Yields
    ------
    astropy.table.QTable
        The light curve of one object, sorted by time. The columns are ``time`` and either ``flux``
        or ``mag``. If the source has them, there are also ``flux_err`` or ``mag_err``, ``band``
        and the :ref:`diagnostics <diagnostics>`. ``meta`` holds the ``object_id``, the counts of
        ``dropped`` rows, ``ra`` and ``dec`` if they are known, and the ``keep_columns``.

    Raises
    ------
    RankScanError
        If a file is truncated or corrupt, or its columns are ambiguous. Also, after the last light
        curve, if one of the ``ids`` was not found.

    Examples
    --------
    Read one star of a survey. A path such as ``"survey.fits"`` can take the place of the table.

    >>> import numpy as np
    >>> from astropy.table import Table
    >>> import astro_rankscan as rs
    >>> flux = np.random.default_rng(0).normal(100, 1, (3, 500))
    >>> mjd = np.tile(60000.0 + np.arange(500), (3, 1))
    >>> survey = Table({"object_id": ["a", "b", "c"], "mjd": mjd, "flux": flux})
    >>> (star,) = rs.read_lightcurves(survey, ids=["b"])
    >>> print(star.meta["object_id"], star.colnames, len(star))
    b ['time', 'flux'] 500
    """
    refuse_unknown(options, (*READ_OPTIONS, "keep_columns", "join_files", "limits", "ids"))
    check_choice(limits, "limits")
    names = ids if isinstance(ids, Iterable) and not isinstance(ids, str | bytes) else [ids]
    chosen = None if ids is None else to_labels(np.array([*names], object)).tolist()
    for batch in told_batches(source, options, chosen):
        yield from _curve_tables(batch, limits)
