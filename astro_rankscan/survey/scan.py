"""`scan_survey`: many light curves in, one table of events out."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from astropy.table import QTable
from tqdm import tqdm

from ..batch import Batch
from ..columns import COLUMN_OPTIONS, ColumnOptions
from ..io.sources import batches
from ..options import OPTION_NAMES, Options, check_count, refuse_unknown
from ..scan import base_meta, event_columns, refusal, scan_batch
from ..tables import stack_events


def scan_survey(
    source: Any, *, workers: int | None = None, progress: bool = False, **options: Any
) -> QTable:
    """Find the events of every object in a survey."""
    refuse_unknown(options, OPTION_NAMES + COLUMN_OPTIONS)
    scan = Options(**{k: v for k, v in options.items() if k in OPTION_NAMES})
    named = ColumnOptions(**{k: v for k, v in options.items() if k in COLUMN_OPTIONS})

    def work(batch: Batch) -> tuple[dict[str, Any], int, list[dict[str, Any]]]:
        found, batch = scan_batch(batch, scan)
        skipped = [
            {"object_id": batch.ids[c].item(), "reason": reason}
            for c in found.reports["status"].nonzero()[0]
            if (reason := refusal(batch, c, found.reports[c], scan))
        ]
        return event_columns(found, batch, scan), len(batch), skipped

    todo = list(batches(source, named, scan.magnitudes))
    with ThreadPoolExecutor(check_count(workers or os.cpu_count(), "workers")) as pool:
        done = list(tqdm(pool.map(work, todo), total=len(todo), disable=not progress))
    meta = {"n_objects": sum(d[1] for d in done), "skipped": [s for d in done for s in d[2]]}
    return stack_events([d[0] for d in done], base_meta(scan) | meta)
