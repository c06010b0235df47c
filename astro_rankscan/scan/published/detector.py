"""The paper's scan: the rarest windows of the whole curve's ranks, with nothing masked.

It runs with any of the paper's searches, and where white noise about a fixed baseline leaves
nothing to settle.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ...arrays import LEAST_BINS, Bools, Records
from ..power.ranking import baselines_of, signs_of
from ..prepare.cells import Curve
from ..prepare.plan import Plan
from ..prepare.track import Track, make_track
from ..records import CANDIDATES, EVENT, SIGNIFICANT
from .rest import RankingOfRest
from .segmented import PublishedSearch

_COMPARABLE = 0.5  # of the best window's evidence; weaker ones wait for the next ranking


def merit(event: Records, red: bool) -> tuple[float, float]:
    """Return the key by which overlapping windows are chosen, the highest first.

    The two halves of a slope tie in rank, and the one further from level wins.
    """
    return event["rarity" if red else "evidence"], event["size"]


def _apart(found: list[Records], taken: Bools, red: bool) -> list[Records]:
    """Return the best windows that lie clear of each other's wings, and mark them as taken."""
    chosen: list[Records] = []
    for event in sorted(found, key=lambda event: merit(event, red), reverse=True):
        if not taken[event["start"] : event["stop"]].any():
            taken[event["begin"] : event["end"]] = True
            chosen.append(event)
    return chosen


def _one_ranking(
    curve: Curve, plan: Plan, track: Track, taken: Bools, search: PublishedSearch
) -> list[Records]:
    """Return the regions that the paper's search finds, against each baseline."""
    settings, found = plan.settings, []
    for model in baselines_of(plan):
        ranking = RankingOfRest(curve, plan, track, model, taken)
        floor = ranking.floor(settings.max_fap)
        for sign in signs_of(settings):
            regions = search(ranking.prefix, sign, ranking.limits, floor)
            found += [ranking.judge(window, sign, hits) for window, hits in regions]
    return _apart(found, taken, settings.red)


def _next_of_each(searches: dict[int, Iterator[Records]]) -> list[Records]:
    """Return the next window of each direction's search that has one."""
    return [event for search in searches.values() for event in itertools.islice(search, 1)]


def _rounds(curve: Curve, plan: Plan, track: Track, taken: Bools, most: int) -> list[Records]:
    """Return the significant windows, then weaker ones up to ``most`` in all, if that is not 0.

    A strong event takes the top ranks, so those of like strength are masked together and the
    rest are ranked again.
    """
    settings = plan.settings
    found: list[Records] = []
    while np.count_nonzero(~taken) >= LEAST_BINS:
        ranking = RankingOfRest(curve, plan, track, settings.baseline, taken)
        wanted = most - len(found) if most else CANDIDATES
        floor = ranking.floor(settings.max_fap if wanted > 0 else SIGNIFICANT)
        searches = {sign: ranking.windows(sign, floor) for sign in signs_of(settings)}
        firsts = _next_of_each(searches)
        best = max(firsts, key=lambda event: merit(event, False), default=None)
        if best is None:
            break
        if best["fap"] > SIGNIFICANT:
            for _ in range(wanted):
                if len(_apart(firsts, taken.copy(), False)) >= wanted + len(searches):
                    break
                firsts += _next_of_each(searches)
            return found + _apart(firsts, taken, False)
        least = max(_COMPARABLE * best["evidence"], ranking.floor(SIGNIFICANT))
        alike = [best]
        for event in searches[best["sign"]]:
            if event["evidence"] <= least:
                break
            alike.append(event)
        found += _apart(alike, taken, False)
    return found


def published_events(
    curve: Curve, plan: Plan, search: PublishedSearch | None, most: int
) -> Records:
    """Return the ledger of one curve: by the paper's search, or else by rounds of the exact one."""
    track, taken = make_track(curve, plan), np.zeros(len(plan.when), bool)
    if search:
        found = _one_ranking(curve, plan, track, taken, search)
    else:
        found = _rounds(curve, plan, track, taken, most)
    return np.array(found, EVENT)
