"""Events on pulsators, the periods of series, and ramps, in Kepler and TESS data.

RANKSCAN_DATA must name the folder of real light curves.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from common import data_folder, show
from sky import UP, load, ours, percent

import astro_rankscan as rs


def of_kinds(name, *kinds):
    rows, truth = load(name)
    return rows[rows.object_id.isin(truth.object_id[truth.kind.isin(kinds)])]


def has(events, words):
    return events["flags"].str.contains(words)


def on_pulsators():
    hosts = pd.concat(
        [
            of_kinds("kepler_mission", "delta Scuti"),
            of_kinds("kepler_variables", "A-F pulsator", "ellipsoidal"),
        ]
    )
    stars = [star.head(4400) for _, star in hosts.groupby("object_id")]
    rng = np.random.default_rng(0)
    for title, shape, amplitude, duration in [
        ("Transits of 0.3% and 4 h", "box", -0.003, "4h"),
        ("Flares of 1% and 1 h", "flare", 0.01, "1h"),
    ]:
        found = []
        for star in stars * 4:
            t, y = star.time.to_numpy(), star.flux.to_numpy(float)
            peak = rng.choice(t)
            y = rs.inject_event(
                t, y, t_peak=peak, amplitude=amplitude, duration=duration, shape=shape
            )
            events = rs.find_events(t, y, direction=UP if amplitude > 0 else "dimming")
            near = (events["t_start"] - 0.03 <= peak) & (peak <= events["t_stop"] + 0.03)
            found.append(np.any(near & (events["duration"] < 0.6)))
        yield f"{title} found, in {len(stars)} pulsators", percent(found)


def periods():
    right = []
    for name in ("transits", "kepler_variables", "tess_mixed"):
        rows, truth = load(name)
        truth = truth[truth.kind == "transit"]
        events = ours(rows[rows.object_id.isin(truth.object_id)])
        for (star, _), listed in truth.groupby(["object_id", "source"]):
            own, times = events[events.object_id == star], np.sort(listed.t_peak)
            hits = own[np.searchsorted(times, own.t_start) < np.searchsorted(times, own.t_stop)]
            if len(hits) >= 4:
                turns = np.diff(times).min() / hits.period
                right.append(np.mean((abs(turns - 1) < 0.01) | (abs(turns - 2) < 0.02)) > 0.5)
    yield "Series of four rows or more with their period, or half", f"{sum(right)} of {len(right)}"
    flares = pd.concat(ours(load(name)[0], direction=UP) for name in ("tess_cool_dwarfs", "k2_sff"))
    yield (
        f"Of {len(flares)} brightenings of flare stars, periodic",
        percent(has(flares, "periodic")),
    )


def ramps():
    events = ours(load("kepler_field_sap")[0])
    yield f"Of {len(events)} rows of raw Kepler stars, ramps", percent(has(events, "ramp"))


if __name__ == "__main__":
    if not data_folder():
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    show("Variable stars", ("measure", "result"), [*on_pulsators(), *periods(), *ramps()])
