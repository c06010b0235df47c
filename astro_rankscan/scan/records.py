"""What goes into the compiled pipeline, and what comes out."""

from enum import IntEnum, auto
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import Records
from ..kernels.jit import kernel
from .prepare.baseline import Baseline

Span: TypeAlias = tuple[int, int]  # a range of bins

SIGNIFICANT = 0.01  # the false-alarm probability at which a candidate counts as an event
NO_EVENT = -1  # in place of the index of an event
CANDIDATES = 10  # how many rows `max_fap=1` gives, if `max_events` does not say


class Settings(NamedTuple):
    """The options as plain numbers. Times are in days.

    Attributes
    ----------
    binning : int
        A `~.prepare.bins.Binning`.
    bin_width : float
        The width of fixed bins, and otherwise 0.
    baseline : Baseline
        The stiffest baseline.
    ladder : bool
        Whether splines follow it, as with ``detrend="auto"``.
    direction : int
        1 for brightening, -1 for dimming, 0 for both.
    shortest, longest : float
        The limits on duration; 0 and infinity where there are none.
    red : bool
        Whether to allow for correlated noise.
    max_fap : float
        Events above it are not wanted. It spares work, and changes no verdict. It is at least
        `SIGNIFICANT`, since series are sought among all significant events.
    brute : bool
        Whether to try every window, as a check on the exact search.
    per_magnitude : float
        The change in the log of the flux for one unit of the values, if they are magnitudes.
    """

    binning: int
    bin_width: float
    baseline: Baseline
    ladder: bool
    direction: int
    shortest: float
    longest: float
    red: bool
    max_fap: float
    brute: bool
    per_magnitude: float


class Flag(IntEnum):
    """The bits of an event's ``flags``. Their names are the words in the table."""

    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[int]) -> int:
        return 1 << count

    START = auto()
    END = auto()
    GAP = auto()
    UNBOUNDED = auto()
    BRIEF = auto()
    NOISY = auto()
    RAMP = auto()
    PERIODIC = auto()
    RISING = auto()
    LASTING = auto()
    SYSTEMATIC = auto()
    SHARED = auto()  # which only a survey can tell


# Where a candidate is, and the verdict on it.
EVENT = np.dtype(
    [
        # The window and the window with its wings, as ranges of bins, and the highest bin.
        ("start", "i8"),
        ("stop", "i8"),
        ("begin", "i8"),
        ("end", "i8"),
        ("summit", "i8"),
        ("sign", "i8"),
        ("narrowed", "i8"),  # whether a wider window of its stretch is a candidate too
        # Its `Baseline`.
        ("kind", "i8"),
        ("stiffness", "f8"),
        # The rank test. The evidence is a saddle-point value until `exact` is set.
        ("n_ranks", "i8"),
        ("excess", "f8"),
        ("evidence", "f8"),
        ("exact", "i8"),
        ("hits", "i8"),
        ("support", "f8"),  # the evidence from measurements that agree
        ("shortfall", "f8"),  # of a lone bin's lowest measurements, in its noise
        # How its baseline shows it.
        ("height", "f8"),  # that three bins reach, over the noise between neighbours
        ("size", "f8"),  # its sum, over the error that this noise gives a sum
        ("strength", "f8"),  # its sum, over the scatter of such sums among the quiet bins
        ("inflation", "f8"),  # the square of that scatter, over what white noise would give
        # The test against the star's own noise.
        ("contrast", "f8"),
        ("surprise", "f8"),  # its evidence
        # The verdict. A *rarity* is minus the log of the false alarms expected.
        ("by_ranks", "f8"),
        ("by_noise", "f8"),  # infinite if that test was not needed
        ("rarity", "f8"),  # the lower of the two
        ("part_of", "i8"),  # the highest bin of the candidate that has its row, or `NO_EVENT`
        ("fap", "f8"),
        ("score", "f8"),
        ("variation", "f8"),  # the rms of the rest of the curve, over the noise between neighbours
        ("flags", "i8"),
    ]
)

# What is measured of an event. The first three index the points.
MEASURES = np.dtype(
    [
        ("first", "i8"),
        ("last", "i8"),
        ("peak", "i8"),
        ("duration", "f8"),
        # The stretch of one cadence that holds its peak: its points, and the days of its bins.
        ("stretch_first", "i8"),
        ("stretch_last", "i8"),
        ("step", "f8"),
        ("stiffness", "f8"),  # of its baseline there
        ("amplitude", "f8"),
        ("snr", "f8"),
        ("area", "f8"),
        ("amplitude_error", "f8"),
        ("area_error", "f8"),
        ("level", "f8"),  # the baseline under it, less any of the user's own
        ("flux_area", "f8"),  # for magnitudes, the integral of the relative change in flux
        ("period", "f8"),  # of its series, and NaN if it has none
        ("period_error", "f8"),
        ("band", "i8"),
        ("band_snr", "f8"),
        ("n_bands", "i8"),
        ("n_points", "i8"),  # of its curve
        ("n_total", "i8"),  # and its bins
        ("n_events", "i8"),
        ("curve", "i8"),
    ]
)

# What became of a curve, and how it was binned.
REPORT = np.dtype(
    [
        ("status", "i8"),
        ("n_bins", "i8"),
        ("bin_width", "f8"),  # at its finest cadence
        ("cadence", "f8"),
        ("observed", "f8"),  # the days in its bins
        ("period", "f8"),
    ]
)


@kernel
def width_of(event: Records) -> int:
    """Return the bins in a candidate's window."""
    return event["stop"] - event["start"]


@kernel
def extent_of(event: Records) -> int:
    """Return the bins in a candidate's window and its wings."""
    return event["end"] - event["begin"]


@kernel
def is_row(event: Records) -> bool:
    """Say whether a candidate is significant, and no part of another."""
    return event["fap"] <= SIGNIFICANT and event["part_of"] == NO_EVENT


@kernel
def enlarged(items: Records, size: int) -> Records:
    """Return the items, moved to a larger array if there are fewer than ``size``."""
    if size <= len(items):
        return items
    larger = np.zeros(size + size // 4 + 8, items.dtype)
    for i in range(len(items)):
        larger[i] = items[i]
    return larger
