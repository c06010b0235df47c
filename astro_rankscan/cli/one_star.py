"""Read one star as a scan reads it, for the commands that look at one."""

import itertools
import warnings

from ..errors import RankScanError, RankScanWarning
from ..options import Keywords
from ..read.batch import Batch
from ..survey.sources import gather, refuse, told_batches


def _go_on(file: str, reason: str) -> None:
    warnings.warn(f"Cannot read {file}. {reason}", RankScanWarning, stacklevel=2)


def read_curve(source: str, wanted: str | None, keywords: Keywords) -> Batch:
    """Return the curve that is wanted, or the only one in the source."""
    several, ids = len(gather(source)[0]) > 1, None if wanted is None else [wanted.strip()]
    options = {"join_files": several} | keywords
    batches = told_batches(source, options, ids, _go_on if several else refuse)
    curves = (batch.curves([c]) for batch in batches for c in range(len(batch)))
    match list(itertools.islice(curves, 1 if ids else 3)):
        case []:
            raise RankScanError(f"{source} holds no light curve that can be read.")
        case [curve]:
            return curve
        case some:
            names = ", ".join(f"{curve.ids[0]}" for curve in some)
            raise RankScanError(
                f"{source} holds several objects ({names}, ...). Choose one with --object."
            )
