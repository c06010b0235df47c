"""How often curves with no event are flagged, and what a second band adds."""

import numpy as np
from common import bump, long_table, show
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

import astro_rankscan as rs

COUNT = 5000
rng = np.random.default_rng(0)
T = np.arange(500.0)
BANDED = ("time", "flux", "band")


def red(rho):
    return lambda: (T, lfilter([1], [1, -rho], rng.normal(size=800))[300:])


def smooth():
    return 30 * gaussian_filter1d(rng.normal(size=500), 10, mode="wrap")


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


def rates(make):
    """Return the shares with an event at a fap of 1% and of 0.1%, with the default options."""
    events = rs.scan_survey(long_table([make() for _ in range(COUNT)], BANDED))
    counts = (len(set(events["object_id"][events["fap"] <= fap])) for fap in (0.01, 0.001))
    return [f"{count / COUNT:.2%}" for count in counts]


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
        "smooth waves, with noise": lambda: (T, smooth() + rng.normal(size=500)),
        "random walk": lambda: (T, 1e4 + rng.normal(size=500).cumsum()),
        "random walk, 60 points": lambda: (T[:60], 1e4 + rng.normal(size=60).cumsum()),
        "random walk that comes near zero flux": red(1.0),
        "random walk in 5 seasons, with noise": seasons,
    }
    # The rank test alone flags nearly every red curve, which a few hundred are enough to show.
    counts = {name: 300 if name.startswith(("AR", "random", "smooth")) else COUNT for name in kinds}
    rows = [(name, *rates(make), rate(make, counts[name], **white)) for name, make in kinds.items()]
    show(f"Flagged, of {COUNT} curves", ("noise", "fap 1%", "fap 0.1%", "white, fap 1%"), rows)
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
