"""What a scan has found, before units and times are put back."""

import dataclasses
from typing import Any

from ..core._jit import Floats, Records


@dataclasses.dataclass
class Found:
    """The events of a batch, curve by curve and best first, and a report on each curve."""

    events: Records
    measures: Records
    amplitudes: Floats
    reports: Records

    def take(self, index: Any) -> "Found":
        """Return some of the events."""
        return Found(self.events[index], self.measures[index], self.amplitudes[index], self.reports)
