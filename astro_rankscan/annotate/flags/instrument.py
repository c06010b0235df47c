"""Tell the sky from the instrument: the four flags that set an event aside.

``systematic``, ``noisy`` and ``ramp`` come from an event's own curve. ``shared`` needs the other
stars, so a survey adds it when all are scanned.
"""

import numpy as np

from ...read.batch import Batch
from ...scan.event_records import EventRecords
from ...scan.records import Flag
from .noisy import are_noisy
from .ramps import are_ramps
from .star import stars_of
from .systematic import culprits

ASIDE = ("shared", "noisy", "ramp", "systematic")
ASIDE_IN_WORDS = "shared, noisy, ramp or systematic"


def flag_instrument(found: EventRecords, batch: Batch) -> None:
    """Flag the events that their own curves speak against."""
    for rows, star in stars_of(found, batch):
        flags = found.events["flags"][rows]
        with np.errstate(all="ignore"):  # a wild value may overflow, and then shows nothing
            found.towering[rows] = star.towering
            found.systematic[rows] = culprits(star)
            flags[found.systematic[rows] != ""] |= Flag.SYSTEMATIC.value
            flags[are_noisy(star)] |= Flag.NOISY.value
            flags[are_ramps(star)] |= Flag.RAMP.value
        found.events["flags"][rows] = flags
