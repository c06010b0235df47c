"""Read one star as a scan reads it, for the commands that look at one."""

import itertools
import warnings
from typing import Any, NamedTuple

from ..errors import RankScanError, RankScanWarning
from ..options import SEARCH_NAMES, Options
from ..periodogram.interface import RankScanPeriodogram, periodogram_of
from ..read.batch import Batch
from ..survey.sources import gather, refuse, told_batches


class OneStar(NamedTuple):
    """A star's id, its curve, its periodogram, and the options for its search."""

    name: str
    curve: Batch
    scan: RankScanPeriodogram
    search: dict[str, Any]


def _go_on(file: str, reason: str) -> None:
    warnings.warn(f"Cannot read {file}. {reason}", RankScanWarning, stacklevel=2)


def read_curve(source: str, wanted: str | None, keywords: dict[str, Any]) -> Batch:
    """Return the curve that is wanted, or the only one in the source."""
    several, ids = len(gather(source)[0]) > 1, None if wanted is None else [wanted.strip()]
    options = {"join_files": several} | keywords
    batches = told_batches(source, options, ids, _go_on if several else refuse)
    curves = (batch.curves([c]) for batch in batches for c in range(len(batch)))
    first = list(itertools.islice(curves, 1 if ids else 3))
    if not first:
        raise RankScanError(f"{source} holds no light curve that can be read.")
    if len(first) > 1:
        names = ", ".join(str(curve.ids[0]) for curve in first)
        raise RankScanError(
            f"{source} holds several objects ({names}, ...). Choose one with --object."
        )
    return first[0]


def read_star(source: str, wanted: str | None, keywords: dict[str, Any]) -> OneStar:
    """Return the star that is wanted, ready to be searched."""
    curve = read_curve(source, wanted, keywords)
    search = {k: v for k, v in keywords.items() if k in SEARCH_NAMES}
    options = Options.of({k: v for k, v in keywords.items() if k not in search})
    return OneStar(str(curve.ids[0]), curve, periodogram_of(curve, options), search)
