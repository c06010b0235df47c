"""How often curves with no event are flagged, and what a second band adds."""

import numpy as np
from common import bump, long_table, show
from scipy.signal import lfilter

import astro_rankscan as rs

COUNT = 5000
rng = np.random.default_rng(0)
T = np.arange(500.0)
BANDED = ("time", "flux", "band")


def red(rho):
    return lambda: (T, lfilter([1], [1, -rho], rng.normal(size=800))[300:])


def nightly():
    t = np.repeat(T, rng.geometric(0.4, len(T)))
    return t + rng.uniform(0, 0.3, len(t)), rng.normal(size=len(t))


def seasons():
    t = np.sort(rng.choice(np.flatnonzero(np.arange(1825) % 365 < 120), 60, replace=False))
    steps = rng.normal(size=60) * np.sqrt(np.diff(t, prepend=0))
    return t + 0.3, steps.cumsum() + 2 * rng.normal(size=60)


def bands(height=0.0, count=2):
    t = np.tile(T, count)
    band = np.repeat(np.arange(count), len(T))
    y = 10 * band + (1 + 4 * band) * (rng.normal(size=len(t)) + height * bump(t, 250, 10))
    keep = rng.random(len(t)) < 0.8
    return t[keep], y[keep], band[keep]


def rate(make, count=COUNT, **options):
    table = long_table([make() for _ in range(count)], BANDED)
    return f"{len(set(rs.scan_survey(table, **options)['object_id'])) / count:.1%}"


if __name__ == "__main__":
    white = {"noise": "white", "detrend": None}
    kinds = {
        "Gaussian": lambda: (T, rng.normal(size=500)),
        "Gaussian, 30 points": lambda: (T[:30], rng.normal(size=30)),
        "Gaussian, 5,000 points": lambda: (np.arange(5000.0), rng.normal(size=5000)),
        "Student's t, 2 dof": lambda: (T, rng.standard_t(2, 500)),
        "Poisson, mean 2": lambda: (T, rng.poisson(2, 500) + 0.0),
        "unequal nightly counts": nightly,
        "two bands": bands,
        "AR(1), 0.5": red(0.5),
        "AR(1), 0.8": red(0.8),
        "AR(1), 0.95": red(0.95),
        "random walk": red(1.0),
        "random walk, 60 points": lambda: (T[:60], rng.normal(size=60).cumsum()),
        "random walk in 5 seasons, with noise": seasons,
    }
    # The rank test alone flags nearly every red curve, which a few hundred are enough to show.
    counts = {name: 300 if name.startswith(("AR", "random")) else COUNT for name in kinds}
    rows = [(name, rate(make), rate(make, counts[name], **white)) for name, make in kinds.items()]
    show(f"Flagged at fap 1%, of {COUNT} curves", ("noise", "defaults", "white, no detrend"), rows)
    rows = [
        (
            height,
            rate(lambda h=height: bands(h, 1), 1000),
            rate(lambda h=height: bands(h), 1000, bands="separate"),
            rate(lambda h=height: bands(h), 1000),
        )
        for height in (0.8, 1.2, 1.6, 2.0)
    ]
    show("Bumps found, of 1,000", ("sigma", "one band", "two, separate", "two, joint"), rows)
