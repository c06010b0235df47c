"""``rankscan plot``: the picture of one star."""

from pathlib import Path

from ..atomic import check_writable, replacing
from ..errors import RankScanError, printable
from ..events.printing.wording import shown_flags
from ..options import SEARCH_NAMES, Keywords, Options
from ..periodogram.interface import periodogram_of
from ..plotting.lanes import close_up_inches
from .one_star import read_curve

_CLOSE_UPS = 3
_ENDINGS = (".png", ".pdf", ".svg")


def plot_star(
    source: str, wanted: str | None, path: Path, overwrite: bool, keywords: Keywords
) -> int:
    """Save a star's curve above close-ups of its best events, and return how many it has."""
    from matplotlib.figure import Figure

    if path.suffix.lower() not in _ENDINGS:
        raise RankScanError(
            f"Cannot write {path}. The file's name must end in one of {', '.join(_ENDINGS)}."
        )
    check_writable(path, overwrite)
    curve = read_curve(source, wanted, keywords)
    search = {k: v for k, v in keywords.items() if k in SEARCH_NAMES}
    scan = periodogram_of(curve, Options.of({k: v for k, v in keywords.items() if k not in search}))
    events = scan.find_events(**search)
    best, heights = events[:_CLOSE_UPS], [4.0]  # inches
    if count := len(best):
        heights = [3.5, close_up_inches(len(curve.diagnostics))]
    figure = Figure(figsize=(11, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), count or 1, height_ratios=heights)
    ax = scan.plot(events, ax=figure.add_subplot(grid[0, :]))
    ax.set_title(printable(curve.ids[0]), loc="left", parse_math=False)
    for i, (event, flags) in enumerate(zip(best, shown_flags(best), strict=True)):
        ax = scan.plot_event(event, ax=figure.add_subplot(grid[1, i]))
        title = f"score {event['score']:.2f}, fap {event['fap']:.1e}"
        ax.set_title(f"{title}\nflags: {flags}" if flags else title, loc="left", size=10)
    with replacing(path, overwrite) as temporary:
        figure.savefig(temporary, dpi=130)
    return len(events)
