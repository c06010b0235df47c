"""What goes into the compiled pipeline, and what comes out."""

from typing import NamedTuple

import numpy as np

EVERY_SCALE = 0.0  # as a baseline: the robust line and splines of every stiffness
LEAST_BINS = 5


class Settings(NamedTuple):
    """The options as plain numbers. Times are in days.

    Attributes
    ----------
    bin_width : float
        A width, or one of the codes in `~.prepare.bins`.
    baseline : float
        `EVERY_SCALE`, or a baseline as `~.prepare.baseline` names it.
    direction : int
        1 for brightening, -1 for dimming, 0 for both.
    shortest, longest : float
        The limits on duration; 0 and infinity where there are none.
    red : bool
        Whether to allow for correlated noise.
    max_fap : float
        Events above it are not wanted.
    max_events : int
        How many are wanted; 0 for all.
    one_round : bool
        Take all events from the first ranking, as the paper does.
    """

    bin_width: float
    baseline: float
    direction: int
    shortest: float
    longest: float
    red: bool
    max_fap: float
    max_events: int
    one_round: bool


EVENT = np.dtype(
    [
        # The window and the window with its wings, as ranges of bins.
        ("start", "i8"),
        ("stop", "i8"),
        ("begin", "i8"),
        ("end", "i8"),
        ("sign", "i8"),
        ("baseline", "f8"),
        # The rank test. The evidence is a saddle-point value until `exact` is set.
        ("n_ranks", "i8"),
        ("excess", "f8"),
        ("evidence", "f8"),
        ("exact", "i8"),
        ("hits", "i8"),
        # The test against correlated noise.
        ("size", "f8"),
        ("contrast", "f8"),
        ("inflation", "f8"),
        ("dof", "f8"),
        ("fap", "f8"),
        ("score", "f8"),
        # Measurements. The first three index the points.
        ("first", "i8"),
        ("last", "i8"),
        ("peak", "i8"),
        ("n_points", "i8"),
        ("n_total", "i8"),
        ("duration", "f8"),
        ("amplitude", "f8"),
        ("snr", "f8"),
        ("area", "f8"),
        ("flags", "i8"),
        ("band", "i8"),
        ("n_bands", "i8"),
        ("curve", "i8"),
    ]
)

# Bits of the `flags` field, in order.
FLAG_NAMES = ("start", "end", "gap")
