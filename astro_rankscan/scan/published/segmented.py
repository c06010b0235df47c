"""The search as published: one ranking, in segments, with any of the paper's parts."""

import dataclasses
import itertools
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.powell import Landscape, cluster, end_points, window_at
from ...kernels.ranks import rank_prefix
from ...kernels.recurrence import log_masses, sampled_counts
from ...kernels.search import Limits, Window
from ...kernels.tail import deficit_of, exact_evidence
from .regions import limits_within, windows_apart

_MOST_WINDOWS = 1000  # in one segment
_WEAK_WINDOWS = 10  # in one segment, when no floor ends the search


@lru_cache(maxsize=2)
def _evidence_table(widest: int, n: int, samples: int, seed: int) -> tuple[Floats, Ints]:
    """Return ``-ln P(U <= k)`` from so many samples, or with none, from the recurrence."""
    if samples:
        table, offsets = sampled_counts(1, widest, n, samples, seed)
    else:
        table, offsets = log_masses(1, widest, n)
    for row in np.split(table, offsets[1:-1]):
        if samples:
            row[:] = -np.log((np.cumsum(row) + 1) / (samples + 1))
        else:
            row[:] = -np.logaddexp.accumulate(row)
    return table, offsets


def _best_of_each_width(land: Landscape) -> list[tuple[int, int, float]]:
    n, found = len(land.earliest), []
    for w in range(1, len(land.offsets) - 1):
        stops = np.arange(w, n + 1)
        excess = land.prefix[w:] - land.prefix[:-w]
        excess *= (land.earliest[: len(stops)] <= stops) & (stops <= land.latest[: len(stops)])
        if excess.max() > 0:
            found.append(window_at(land, float(excess.argmax()), float(w)))
    return found


def _tabled_windows(land: Landscape, floor: float, most: int) -> list[tuple[int, int, float]]:
    """Return the best window by a table's evidence, then the best clear of it, and so on."""
    found: list[tuple[int, int, float]] = []
    while len(found) < most:
        best = max(_best_of_each_width(land), key=lambda window: window[2], default=None)
        if best is None or best[2] <= floor:
            break
        found.append(best)
        start, w, _ = best
        latest = land.latest.copy()
        before = slice(0, start + w + w // 2)
        latest[before] = np.minimum(latest[before], start - w // 2)
        land = land._replace(latest=latest)
    return found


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
        n = len(limits.earliest)
        if self.samples is None:
            return Landscape(prefix, *limits, np.empty(0), np.zeros(0, np.int64))
        widest = max(int(np.max(limits.latest - np.arange(n))), 1)
        return Landscape(prefix, *limits, *_evidence_table(widest, n, self.samples, self.seed))

    def restart_ends(self, prefix: Ints, limits: Limits) -> Floats:
        """Return the start, width and evidence at which each of Powell's restarts ends."""
        draws = np.random.default_rng(self.seed).random((self.restarts, 2))
        return end_points(self._landscape(prefix, limits), draws)

    def _segment(self, prefix: Ints, limits: Limits, floor: float) -> Iterator[tuple[Window, int]]:
        n, most = len(limits.earliest), _MOST_WINDOWS if floor else _WEAK_WINDOWS
        if self.method == "powell":
            regions = cluster(self.restart_ends(prefix, limits), self.theta)
            found = [(*max(region, key=lambda end: end[2]), len(region)) for region in regions]
        elif self.samples is not None:
            land = self._landscape(prefix, limits)
            found = [(*window, 0) for window in _tabled_windows(land, floor, most)]
        else:
            windows = windows_apart(prefix, 1, limits, floor, self.method == "brute")
            found = [(start, w, 0.0, 0) for start, w, *_ in itertools.islice(windows, most)]
        for start, w, evidence, hits in found:
            excess = float(prefix[int(start + w)] - prefix[int(start)])
            if self.samples is None:
                evidence = exact_evidence(deficit_of(excess, int(w), n), int(w), n)
            if excess > 0 and evidence > floor:
                yield Window(int(start), int(w), excess, float(evidence), 0.0), hits

    def __call__(
        self, prefix: Ints, sign: int, limits: Limits, floor: float
    ) -> Iterator[tuple[Window, int]]:
        """Yield the windows that beat the floor, each with the restarts that reached it.

        The segments are of equal length, and overlap by the widest window.
        """
        n = len(limits.earliest)
        length = min(self.segment_length or n, n)
        latest = np.minimum(limits.latest, np.arange(n, dtype=np.int32) + length // 2)
        widest = max(int(np.max(latest - np.arange(n))), 1)
        for begin in [*range(0, n - length, length - widest), n - length]:
            end = begin + length
            ranks = rank_prefix(sign * np.diff(prefix[begin : end + 1]).astype(float))
            own = limits_within(Limits(limits.earliest, latest), begin, end)
            for window, hits in self._segment(ranks, own, floor):
                yield window._replace(start=window.start + begin), hits
