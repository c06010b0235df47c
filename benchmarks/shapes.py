"""Fitted shapes, on injected events whose truth is known."""

import sys
import time

import numpy as np
from common import long_table, show

import astro_rankscan as rs


def lens(x, scale, rng):
    impact = rng.uniform(0.05, 0.6)
    u = np.hypot(impact, x / scale)
    magnified = (u**2 + 2) / (u * np.sqrt(u**2 + 4)) - 1
    return magnified / ((impact**2 + 2) / (impact * np.sqrt(impact**2 + 4)) - 1)


def flare(x, scale, rng):
    rise = scale * rng.uniform(0.05, 0.25)
    return np.where(x < 0, np.exp(-0.5 * (x / rise) ** 2), np.exp(-np.abs(x) / scale))


def box(x, scale, rng):
    ingress = rng.choice([1e-6, rng.uniform(0.1, 0.4)])
    return np.clip(0.5 + (0.5 - np.abs(x) / scale) / ingress, 0, 1)


def injected(shape, count, rng):
    """Return curves of 1,000 points with unit noise, and each one's t0 and scale."""
    curves, truth = [], []
    for _ in range(count):
        t = np.sort(rng.uniform(0, 1000, 1000)) if shape is lens else np.arange(1000.0)
        t0, scale, height = (
            rng.uniform(300, 700),
            rng.uniform(10, 30),
            np.exp(rng.uniform(*np.log([8, 60]))),
        )
        event = height * shape(t - t0, scale, rng) * (-1 if shape is box else 1)
        curves.append((t, 1000 + event + rng.normal(size=1000), np.ones(1000)))
        truth.append((t0, scale))
    return curves, np.transpose(truth)


def share(hits):
    return f"{np.mean(hits):.0%}"


def shapes(count):
    rows, rng = [], np.random.default_rng(0)
    for name, shape in (("point-lens", lens), ("flare", flare), ("box", box)):
        curves, (t0, scale) = injected(shape, count, rng)
        start = time.process_time()
        events = rs.scan_survey(long_table(curves), fit=True, max_events=1, workers=1)
        cost, named = (time.process_time() - start) / count, events[events["shape"] == name]
        known = named[np.isfinite(named["timescale"])]
        covered = (
            share(abs(known[column] - true[known["object_id"]]) < known[f"{column}_err"])
            for column, true in (("t0", t0), ("timescale", scale))
        )
        wrong = share(~np.isin(events["shape"], [name, ""]))
        rows.append((name, f"{len(named) / count:.0%}", wrong, *covered, round(1e3 * cost)))
    show("Shapes", ("injected", "named", "misnamed", "t0 covered", "timescale covered", "ms"), rows)


if __name__ == "__main__":
    shapes(int(sys.argv[1]) if sys.argv[1:] else 500)
