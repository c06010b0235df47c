"""The record of a candidate, and the report on a curve."""

from enum import IntEnum, auto
from typing import TypeAlias

import numpy as np

from ..arrays import Records
from ..kernels.jit import kernel

Span: TypeAlias = tuple[int, int]  # a range of bins

SIGNIFICANT = 0.01  # the false-alarm probability at which a candidate counts as an event
NO_EVENT = -1  # in place of the index of an event
CANDIDATES = 10  # how many rows `max_fap=1` gives, if `max_events` does not say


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


class Veto(IntEnum):
    """What has ended a candidate, where that was neither its two tests nor another row."""

    NONE = 0
    LONE = 1  # one high bin, with which no other measurement agrees
    NO_HUMP = 2  # one rise and one fall leave too much of the curve's variance
    DRIFT = 3  # a hump that never returns, and is no larger than stars wander


# A candidate, from its window to its row.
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
        ("misfit", "f8"),  # of a hump: the share of the variance that it leaves
        # The verdict. A *rarity* is minus the log of the false alarms expected.
        ("by_ranks", "f8"),
        ("by_noise", "f8"),  # infinite until that test counts
        ("rarity", "f8"),  # the lower of the two
        ("part_of", "i8"),  # the highest bin of the candidate that has its row, or `NO_EVENT`
        ("veto", "i8"),
        ("fap", "f8"),  # infinite if it was ended before its tests
        # The rest is set for rows alone. The first three index the points.
        ("first", "i8"),
        ("last", "i8"),
        ("peak", "i8"),
        ("duration", "f8"),
        ("step", "f8"),  # the days of a bin at its peak
        ("baseline_length", "f8"),  # the days over which its baseline averages there
        ("score", "f8"),
        ("variation", "f8"),  # the rms of the rest of the curve, over the noise between neighbours
        ("amplitude", "f8"),
        ("amplitude_error", "f8"),
        ("snr", "f8"),
        ("area", "f8"),
        ("flux_area", "f8"),  # for magnitudes, the integral of the relative change in flux
        ("flux_area_error", "f8"),
        ("level", "f8"),  # of the star under its peak
        ("mean_level", "f8"),  # and under its whole area
        ("level_error", "f8"),
        ("least_level", "f8"),  # the faintest at which that star rests
        ("half_rise", "f8"),
        ("half_decay", "f8"),
        ("fwhm_error", "f8"),
        ("middle", "f8"),  # the time halfway between its rise and its fall
        ("middle_error", "f8"),
        ("band", "i8"),
        ("n_bands", "i8"),
        ("n_total", "i8"),
        ("n_events", "i8"),
        ("period", "f8"),  # of its series, and NaN if it has none
        ("period_error", "f8"),
        ("epoch", "f8"),  # the days from its peak to the middle of one event of its series
        ("epoch_error", "f8"),
        ("flags", "i8"),
        ("systematic", "i8"),  # the diagnostic that accounts for it, counted from 1
        ("curve", "i8"),  # its number in the batch
        ("towering", "?"),  # whether it dwarfs all else in its curve
    ],
    align=True,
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
def window_of(event: Records) -> Span:
    """Return a candidate's window."""
    return event["start"], event["stop"]


@kernel
def reach_of(event: Records) -> Span:
    """Return a candidate's window with its wings."""
    return event["begin"], event["end"]


@kernel
def overlap(one: Span, other: Span) -> bool:
    """Say whether two ranges share a bin."""
    (start, stop), (begin, end) = one, other
    return start < end and begin < stop


@kernel
def width_of(event: Records) -> int:
    """Return the bins in a candidate's window."""
    return event["stop"] - event["start"]


@kernel
def extent_of(event: Records) -> int:
    """Return the bins in a candidate's window and its wings."""
    return event["end"] - event["begin"]


@kernel
def reaches_an_end(event: Records, n: int) -> bool:
    """Say whether a candidate's wings reach the first or the last of ``n`` bins."""
    return event["begin"] == 0 or event["end"] == n


@kernel
def same_way(one: Records, other: Records) -> bool:
    """Say whether two candidates have one direction."""
    return one["sign"] == other["sign"]


@kernel
def stands_alone(event: Records) -> bool:
    """Say whether a candidate is no part of another."""
    return event["part_of"] == NO_EVENT


@kernel
def make_part(event: Records, of: Records) -> None:
    """Make a candidate part of another one's event."""
    event["part_of"] = of["summit"]


@kernel
def is_significant(event: Records) -> bool:
    """Say whether a candidate has passed the tests that it has had."""
    return event["fap"] <= SIGNIFICANT


@kernel
def is_row(event: Records) -> bool:
    """Say whether a candidate is significant, and no part of another."""
    return is_significant(event) and stands_alone(event)


@kernel
def joined(first: Records, second: Records) -> Records:
    """Return two arrays as one."""
    both = np.zeros(len(first) + len(second), first.dtype)
    for i in range(len(both)):
        both[i] = first[i] if i < len(first) else second[i - len(first)]
    return both


@kernel
def enlarged(items: Records, size: int) -> Records:
    """Return the items, moved to a larger array if there are fewer than ``size``."""
    if size <= len(items):
        return items
    return joined(items, np.zeros(size, items.dtype))
