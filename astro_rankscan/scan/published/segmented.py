"""The search as published: one ranking, in segments, with any of the paper's parts."""

import dataclasses
import itertools
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.powell import Landscape, cluster, end_points, window_at
from ...kernels.ranks import rank_prefix
from ...kernels.recurrence import log_masses, sampled_counts
from ...kernels.search import Limits, Window
from ...kernels.tail import deficit_of, exact_evidence
from .regions import exact_windows, limits_within, windows_apart

_MOST_WINDOWS = 1000  # in one segment
_WEAK_WINDOWS = 10  # in one segment, when no floor ends the search


def log_tail(row: Floats, samples: int) -> Floats:
    """Return ``ln P(U <= k)`` from the counts of so many samples, or with none, from log masses."""
    if samples:
        return np.log((np.cumsum(row) + 1) / (samples + 1))
    return np.logaddexp.accumulate(row)


@lru_cache(maxsize=2)
def _evidence_table(widest: int, n: int, samples: int, seed: int) -> tuple[Floats, Ints]:
    """Return minus the `log_tail` of each width, end to end, and where each starts."""
    if samples:
        table, offsets = sampled_counts(1, widest, n, samples, seed)
    else:
        table, offsets = log_masses(1, widest, n)
    for row in np.split(table, offsets[1:-1]):
        row[:] = -log_tail(row, samples)
    return table, offsets


def _widest(latest: Ints) -> int:
    """Return the most bins in a window, given the latest stop for each start."""
    return int(np.max(latest - np.arange(len(latest)), initial=1))


def _best_by_table(land: Landscape, floor: float, begin: int, end: int) -> Window:
    """Return the window within ``[begin, end)`` that has most evidence by the table, if any."""
    best = Window(0, 0, 0.0, floor, 0.0)
    for w in range(1, _widest(land.latest) + 1):
        starts = np.arange(begin, end - w + 1)
        stops = starts + w
        excess = land.prefix[stops] - land.prefix[starts]
        excess *= (land.earliest[starts] <= stops) & (stops <= land.latest[starts])
        if excess.max(initial=0) > 0:
            start, _, evidence = window_at(land, float(begin + excess.argmax()), float(w))
            if evidence > best.evidence:
                best = Window(start, w, 0.0, evidence, 0.0)
    return best


@dataclasses.dataclass(frozen=True)
class PublishedSearch:
    """A search that returns all regions of one ranking.

    ``samples`` is None for exact tails, 0 for the recurrence, and otherwise Monte Carlo's.
    """

    method: str
    segment_length: int | None
    samples: int | None
    restarts: int
    theta: float
    seed: int

    def _landscape(self, prefix: Ints, limits: Limits) -> Landscape:
        if self.samples is None:
            return Landscape(prefix, *limits, np.empty(0), np.zeros(0, np.int64))
        table = _evidence_table(_widest(limits.latest), len(limits.latest), self.samples, self.seed)
        return Landscape(prefix, *limits, *table)

    def restart_ends(self, prefix: Ints, limits: Limits) -> Floats:
        """Return the start, width and evidence at which each of Powell's restarts ends."""
        draws = np.random.default_rng(self.seed).random((self.restarts, 2))
        return end_points(self._landscape(prefix, limits), _widest(limits.latest), draws)

    def _segment(self, prefix: Ints, limits: Limits, floor: float) -> Iterator[tuple[Window, int]]:
        n, most = len(limits.earliest), _MOST_WINDOWS if floor else _WEAK_WINDOWS
        if self.method == "powell":
            regions = cluster(self.restart_ends(prefix, limits), self.theta)
            found = [(*max(region, key=lambda end: end[2]), len(region)) for region in regions]
        else:
            if self.samples is None:
                windows = exact_windows(prefix, 1, limits, floor, self.method == "brute")
            else:
                land = self._landscape(prefix, limits)
                windows = windows_apart(partial(_best_by_table, land, floor), n)
            found = [(w.start, w.width, w.evidence, 0) for w in itertools.islice(windows, most)]
        for *place, evidence, hits in found:
            start, w = map(int, place)
            excess = float(prefix[start + w] - prefix[start])
            if self.samples is None:
                evidence = exact_evidence(deficit_of(excess, w, n), w, n)
            if excess > 0 and evidence > floor:
                yield Window(start, w, excess, float(evidence), 0.0), hits

    def __call__(
        self, prefix: Ints, sign: int, limits: Limits, floor: float
    ) -> Iterator[tuple[Window, int]]:
        """Yield the windows that beat the floor, each with the restarts that reached it.

        The segments are of equal length, and overlap by the widest window.
        """
        n = len(limits.earliest)
        length = min(self.segment_length or n, n)
        latest = np.minimum(limits.latest, np.arange(n, dtype=np.int32) + length // 2)
        for begin in [*range(0, n - length, length - _widest(latest)), n - length]:
            end = begin + length
            ranks = rank_prefix(sign * np.diff(prefix[begin : end + 1]).astype(float))
            own = limits_within(Limits(limits.earliest, latest), begin, end)
            for window, hits in self._segment(ranks, own, floor):
                yield window._replace(start=window.start + begin), hits
