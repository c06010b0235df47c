"""``rankscan plot``: the picture of one star."""

import itertools
from pathlib import Path
from typing import Any

from ..curves.meaning.options import READ_OPTIONS
from ..errors import RankScanError
from ..formats.atomic import check_writable, replacing
from ..options import SEARCH_NAMES
from ..periodogram import RankScanPeriodogram
from ..survey.sources import read_lightcurves

_CLOSE_UPS = 3
_ENDINGS = (".png", ".pdf", ".svg")


def _choose(source: str, wanted: str | None, reading: dict[str, Any]) -> Any:
    curves = read_lightcurves(source, ids=wanted, limits=True, **reading)
    if wanted is not None:
        return next(curves)
    first = list(itertools.islice(curves, 3))
    if len(first) > 1:
        ids = ", ".join(str(curve.meta["object_id"]) for curve in first)
        raise RankScanError(f"{source} holds several objects ({ids}, ...). Choose with --object.")
    return first[0]


def plot_star(
    source: str, wanted: str | None, path: Path, overwrite: bool, keywords: dict[str, Any]
) -> int:
    """Save a star's curve above close-ups of its best events, and return how many it has."""
    from matplotlib.figure import Figure

    if path.suffix.lower() not in _ENDINGS:
        raise RankScanError(f"Cannot write {path}. Its name must end in {', '.join(_ENDINGS)}.")
    check_writable(path, overwrite)
    curve = _choose(source, wanted, {k: v for k, v in keywords.items() if k in READ_OPTIONS})
    search = {k: v for k, v in keywords.items() if k in SEARCH_NAMES}
    own = {k: v for k, v in keywords.items() if k not in READ_OPTIONS + SEARCH_NAMES}
    scan = RankScanPeriodogram(curve, magnitudes="mag" in curve.colnames, **own)
    events = scan.find_events(**search)
    count = min(len(events), _CLOSE_UPS)
    figure = Figure(figsize=(11, 7 if count else 4), layout="constrained")
    grid = figure.add_gridspec(2 if count else 1, max(count, 1))
    ax = scan.plot(events, ax=figure.add_subplot(grid[0, :]))
    ax.set_title(str(curve.meta["object_id"]), loc="left", parse_math=False)
    for i, event in enumerate(events[:count]):
        ax = scan.plot_event(event, ax=figure.add_subplot(grid[1, i]))
        ax.get_legend().remove()
        ax.set_title(f"score {event['score']:.2f}, fap {event['fap']:.1e}", loc="left", size=10)
    with replacing(path, overwrite) as temporary:
        figure.savefig(temporary, dpi=130)
    return len(events)
