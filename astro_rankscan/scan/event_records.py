"""What a scan has found in a batch of curves, before units and times are put back."""

import dataclasses
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Records


@dataclasses.dataclass
class EventRecords:
    """The events of a batch, curve by curve and best first, and a report on each curve.

    ``systematic`` names the diagnostic that accounts for each event, if one does, and
    ``towering`` says whether it dwarfs all else in its curve. ``uncut`` holds the events from
    before the user's limits were applied, if they are complete and a fit will need them.
    """

    events: Records
    measures: Records
    amplitudes: Floats
    systematic: Any
    towering: Bools
    reports: Records
    uncut: "EventRecords | None" = None

    def take(self, index: Any) -> "EventRecords":
        """Return some of the events."""
        names = ("events", "measures", "amplitudes", "systematic", "towering")
        rows = np.arange(len(self.events))[index]  # indexing would copy records field by field
        return dataclasses.replace(self, **{n: getattr(self, n).take(rows, 0) for n in names})
