"""Matching the events of two scans finds every pair, at a cost in step with their number."""

import gc
import time

import numpy as np
from astropy.table import QTable

from astro_rankscan.events.tables import match_events
from astro_rankscan.events.tables.match_scans import with_new


def one_star(starts, stops):
    table = QTable({"t_start": starts, "t_stop": stops})
    table["object_id"], table["direction"], table["score"] = "a", "dimming", 1.0
    return table


def test_matching_finds_every_pair_and_compares_few_others(monkeypatch):
    rng, compared, likeness = np.random.default_rng(0), [], match_events.likeness
    starts = rng.uniform(0, 20_000, (2, 1000))
    stops = starts + rng.choice([0, 1, 5, 30], starts.shape)
    stops[:, 0], starts[:, 0] = 20_000, 0  # a host of all the others
    earlier, later = (
        match_events.sightings(one_star(a, b), a, b, False)
        for a, b in zip(starts, stops, strict=True)
    )
    monkeypatch.setattr(
        match_events, "likeness", lambda *four: compared.append(len(four[0])) or likeness(*four)
    )
    found = match_events.matches(earlier, later, [0.0], lambda *_: False)
    every = np.isfinite(likeness(starts[0, :, None], stops[0, :, None], starts[1], stops[1]))
    assert sorted(np.c_[found.old, found.new].tolist()) == np.argwhere(every).tolist()
    assert sum(compared) < 10 * len(earlier)


def test_the_cost_of_previous_grows_in_step_with_a_stars_events():
    def seconds(count):
        starts = 60_000 + 0.5 * np.arange(count)
        earlier, events = one_star(starts, starts + 0.1), one_star(starts, starts + 0.1)
        earlier["mark"] = "kept"
        gc.collect()
        before = time.process_time()
        assert not with_new(events, earlier)["new"].any()
        return time.process_time() - before

    few, many = (min(seconds(count) for _ in range(5)) for count in (3000, 30_000))
    assert many < 14 * few
