"""`scan_survey`: many light curves in, one table of events out."""

import contextlib
import itertools
import os
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, Unpack

from astropy.table import QTable

from .._keywords import SurveyKeywords, spelt_out
from .._progress import progress_bar
from ..errors import RankScanError
from ..events.tables.build import base_meta
from ..events.tables.match_scans import earlier_events, with_new
from ..kernels.jit import MANY, count_points, points_to_go
from ..options import OPTION_NAMES, Options, check_choice, check_count, refuse_unknown
from ..read.files.folders import stamp_of
from ..read.meaning.reading import SURVEY_OPTIONS, Reading
from .across_files import joined_parts
from .folder import RunFolder, open_run
from .old_folders import finished_earlier
from .outcome import File, Outcome
from .parts import BATCH_POINTS, Part, file_name, holds_at_least, input_parts
from .result import gathered, survey_table
from .running import count_workers, scanned
from .sources import gather


def _scan_inputs(
    inputs: list[Any],
    options: Options,
    reading: Reading,
    points: int,
    workers: int,
    client: Any,
    folder: RunFolder | None,
    bar: Any,
) -> Generator[tuple[File, Outcome], None, None]:
    """Yield each input's file and outcome. A list of files that are joined is one input."""
    opened: dict[int, contextlib.ExitStack] = {}  # each input, until its last part is done

    def parts() -> Iterator[Part]:
        for index, item in enumerate(inputs):
            keep = opened[index] = contextlib.ExitStack()
            name = folder.names[index] if folder else f"{index}"
            if reading.join_files:
                own = joined_parts(item, reading, points, keep, bar)
            else:
                own = input_parts(item, name, reading, points, keep, remote=client is not None)
            for part in folder.resumed(name, own) if folder else own:
                part.input, part.file = index, file_name(item)
                yield part

    finished, objects = scanned(parts(), options, workers, client), 0
    try:
        for index, own in itertools.groupby(finished, lambda part: part.input):
            outcome = Outcome()
            for part in own:
                outcome.add(part.outcome)
                if folder:
                    folder.add(part)
                objects += part.outcome.account.n_objects
                bar.set_postfix_str(f"{objects:,} objects", refresh=False)
                bar.update(max(index + part.share - bar.n, 0))
            opened.pop(index).close()
            yield part.file, outcome
    finally:
        finished.close()
        for keep in opened.values():
            keep.close()


@spelt_out
def scan_survey(
    source: Any,
    *,
    workers: int | None = None,
    client: Any = None,
    run_folder: str | os.PathLike[str] | None = None,
    update: bool = False,
    previous: Any = None,
    batch_size: int = BATCH_POINTS,
    progress: bool = False,
    **options: Unpack[SurveyKeywords],
) -> QTable:
    """Find the events of every object in a survey.

    Parameters
    ----------
    source : path, folder, glob pattern, table, or list of those
        The light curves. A table has one row for each measurement, or one row for each object
        with arrays in its cells. See :doc:`/formats`.
    workers : int, optional
        The number of threads. The default is one for each available core. The result does not
        depend on it.
    client : distributed.Client, optional
        Scan on this Dask cluster. Its workers must see the files at the same paths as you do.
    run_folder : path, optional
        A folder in which finished work is saved. If the scan is interrupted, repeat the same call
        to resume it.
    update : bool, optional
        Allow the inputs to differ from those of the scan saved in ``run_folder``. New and changed
        inputs are scanned, and the results of removed inputs are dropped. See
        :doc:`/guide_nightly`.
    previous : astropy.table.QTable or path, optional
        The events of an earlier scan. This adds the column ``new``, which is false for an event
        that the earlier scan found, even if the event has grown since. If the earlier table has
        vetting marks in a column ``mark``, they are copied.
    batch_size : int, optional
        The approximate number of measurements that are scanned together. The result does not
        depend on it.
    progress : bool, optional
        Show a progress bar on standard error.
    **options
        The options of `~astro_rankscan.find_events`, and the keywords below.

    Other Parameters
    ----------------
    id_column : str or list of str, optional
        The column of object ids, or several columns that together form the id. With False, the
        whole table is one object.
    field_column : str, optional
        The column or header keyword that groups the objects seen in the same exposures. An event
        that too many objects of one group have at the same time gets the flag ``shared``. The
        default is the input's field, sector, campaign or quarter. If the input has none of these,
        or with False, all objects form one group.
    join_files : bool, optional
        With True, all rows with the same id form one light curve, even if they are in different
        files. By default, each file is scanned separately, and you are warned if an id occurs in
        several files. False also scans each file separately, but without the warning.
    keep_columns : list of str, optional
        Columns or header keywords to copy to the event table. Each must have a single value for
        each object. ``ra`` and ``dec`` are always copied if the input has positions, unless you
        pass False.

    Returns
    -------
    astropy.table.QTable
        One row for each event, with the highest ``score`` first. ``object_id`` names the object.
        If several files were scanned separately, ``file`` names its file. ``meta`` lists the
        objects and files that could not be scanned. See :ref:`columns`.

    Raises
    ------
    RankScanError
        If an option cannot be used, a path does not exist, or no input can be read.

    Warns
    -----
    RankScanWarning
        If the meaning of a column had to be guessed, or if a file cannot be read. The other files
        are still scanned.

    Examples
    --------
    This survey has three stars, and star ``b`` brightens. A path such as ``"survey.fits"`` can
    take the place of the table.

    >>> import numpy as np
    >>> from astropy.table import Table
    >>> import astro_rankscan as rs
    >>> flux = np.random.default_rng(0).normal(100, 1, (3, 500))
    >>> flux[1, 200:220] += 6
    >>> mjd = np.tile(60000.0 + np.arange(500), (3, 1))
    >>> survey = Table({"object_id": ["a", "b", "c"], "mjd": mjd, "flux": flux})
    >>> events = rs.scan_survey(survey)
    >>> print(events["object_id"][0], events["t_start"][0], events.meta["n_objects"])
    b 60200.0 3
    """
    own = ("workers", "client", "run_folder", "update", "previous", "batch_size", "progress")
    refuse_unknown(options, (*OPTION_NAMES, *SURVEY_OPTIONS, *own))
    search = Options.of(options)
    reading, points = Reading.of(options), check_count(batch_size, "batch_size")
    workers = count_workers(workers)
    if check_choice(update, "update") and run_folder is None:
        raise RankScanError("update=True (--update) also needs a run_folder (--run-folder).")
    if client is not None and not hasattr(client, "nthreads"):
        raise RankScanError("client must be a distributed.Client, such as Client(address).")
    earlier = None if previous is None else earlier_events(previous)
    inputs, ignored = gather(source)
    files = [item for item in inputs if isinstance(item, Path)]
    meta = {
        **base_meta(search),
        "reading": reading.record(),
        "inputs": [*map(str, files)],
        "input_stamps": [*map(stamp_of, files)],
        "ignored": ignored,
    }
    apart: list[Any] = [inputs] if reading.join_files else inputs
    folder, stored = None, None
    with contextlib.ExitStack() as run:
        if run_folder is not None:
            opened = open_run(Path(run_folder), inputs, search, reading, points, update)
            folder = run.enter_context(opened)
            points = folder.record["batch_size"]
            if not folder.jobs:
                stored = finished_earlier(
                    folder.path, folder.record, folder.names, apart, reading, update
                )
        if stored:
            meta["version"], total = stored
        else:
            if client is None and (enough := points_to_go()) and holds_at_least(inputs, enough):
                count_points(MANY)
            bar = run.enter_context(progress_bar(len(apart), progress, "Scanning", delay=0))
            outcomes = _scan_inputs(apart, search, reading, points, workers, client, folder, bar)
            run.callback(outcomes.close)
            total = gathered(outcomes, watch_ids=reading.join_files is None)
    events = survey_table(total, meta, with_files=len(files) > 1 and not reading.join_files)
    return events if earlier is None else with_new(events, earlier)
