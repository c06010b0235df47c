"""`scan_survey`: many light curves in, one table of events out."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Unpack

from astropy.table import QTable

from .._keywords import SurveyKeywords, spelt_out
from ..catalogue.columns import base_meta
from ..core._jit import MANY, count_points, points_to_go
from ..curves.meaning.options import SURVEY_OPTIONS, Reading
from ..errors import RankScanError
from ..options import OPTION_NAMES, Options, check_count, refuse_unknown
from .folder import RunFolder, open_run
from .jobs import Job, Outcome, make_jobs
from .parts import BATCH_POINTS, holds_at_least
from .result import gathered, survey_table
from .running import Runner, usable_cores
from .sources import gather


def _progress_bar(total: int, shown: bool) -> Any:
    if not shown:
        return contextlib.nullcontext()
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
    return tqdm(total=total, bar_format=layout, leave=False)


def _followed(
    outcomes: Iterator[tuple[Job, Outcome]], keys: list[str], bar: Any
) -> Iterator[tuple[Job, Outcome]]:
    """Pass the outcomes on, note their jobs' keys, and move the progress bar."""
    objects = 0
    for job, outcome in outcomes:
        keys.append(job.key)
        objects += outcome.account.n_objects
        if bar is not None:
            bar.set_postfix_str(f"{objects:,} objects", refresh=False)
            bar.update(max(job.done - bar.n, 0))
        yield job, outcome


@spelt_out
def scan_survey(
    source: Any,
    *,
    workers: int | None = None,
    client: Any = None,
    run_folder: str | os.PathLike[str] | None = None,
    batch_size: int = BATCH_POINTS,
    progress: bool = False,
    **options: Unpack[SurveyKeywords],
) -> QTable:
    """Find the events of every object in a survey.

    Parameters
    ----------
    source : path, folder, glob, table, or list of those
        See :doc:`/formats`. A table has one row for each measurement, or for each object.
    workers : int, optional
        Threads; by default one for each usable core. It has no effect on the result.
    client : distributed.Client, optional
        Scan on a Dask cluster instead. Its workers must see the files at the same paths.
    run_folder : path, optional
        Keep each finished batch here. The same call then resumes an interrupted run.
    batch_size : int, optional
        Roughly the measurements in a batch. It has no effect on the result.
    progress : bool, optional
        Show a progress bar on standard error.
    **options
        Those of `~astro_rankscan.find_events`, and those below.

    Other Parameters
    ----------------
    id_column : str or list of str, optional
        The column of ids, or several that make one together. False makes a table one object.
    field_column : str, optional
        The column or keyword that tells which objects share their exposures, and so may share an
        artefact. By default it is a field, sector, campaign or quarter. With False, or with none
        of those, all objects do.
    keep_columns : list of str, optional
        Columns or keywords that are constant in an object, to be carried to its events. ``ra`` and
        ``dec`` are carried wherever the input has a position, unless this is False.

    Returns
    -------
    astropy.table.QTable
        The events of all objects, the highest ``score`` first, with ``object_id``, and ``file``
        if there are several. ``meta`` accounts for every object; see :ref:`columns`.

    Raises
    ------
    RankScanError
        If an option is wrong, a path does not exist, or no input can be read.

    Warns
    -----
    RankScanWarning
        For each file that cannot be read. The others are scanned. And for each guess
        about what a column means.
    """
    own = ("workers", "client", "run_folder", "batch_size", "progress")
    refuse_unknown(options, OPTION_NAMES + SURVEY_OPTIONS + own)
    search = Options.of(options)
    reading, points = Reading.of(options), check_count(batch_size, "batch_size")
    workers = usable_cores() if workers is None else check_count(workers, "workers")
    if client is not None and not hasattr(client, "nthreads"):
        raise RankScanError("client must be a distributed.Client, such as Client(address).")
    inputs, ignored = gather(source)
    files = [str(item) for item in inputs if isinstance(item, Path)]
    meta = base_meta(search) | {"reading": reading.record(), "inputs": files, "ignored": ignored}
    remote, keys = client is not None, list[str]()
    with contextlib.ExitStack() as run:
        folder: RunFolder | None = None
        if run_folder is not None:
            opened = open_run(Path(run_folder), inputs, search, reading, points, remote)
            folder = run.enter_context(opened)
            points, remote = folder.points, folder.remote
            if stored := folder.finished_earlier(reading):
                return survey_table(stored[1], meta | {"version": stored[0]})
        if client is None and points_to_go() and holds_at_least(inputs, points_to_go()):
            count_points(MANY)
        bar = run.enter_context(_progress_bar(len(inputs), progress))
        jobs = make_jobs(inputs, reading, points, remote)
        outcomes: Any = Runner(search, workers, client, folder).outcomes(jobs)
        total = gathered(_followed(run.enter_context(contextlib.closing(outcomes)), keys, bar))
        if folder is not None:
            folder.finish(keys)
    return survey_table(total, meta)
