"""Which rows of an event table are flares, and their sizes."""

from typing import Any, NamedTuple

import numpy as np
from astropy.table import QTable

from ...arrays import Floats
from ...events.plain_columns import in_days, numbers_of
from ...events.printing.wording import are_dips
from ...events.tables.rows import has_flag, is_doubted

_LONGEST = 1.0  # days, of a flare's window
# A flare rises from half height within so many times its decay and so many days, and two steps.
_SLOWER, _SLOWEST, _STEPS = 1.5, 0.03, 2.0
NO_SIZE = "of unknown size"


class Flares(NamedTuple):
    """Some flares. Sizes and widths are logs of days.

    The ``size`` is the equivalent duration, and the ``width`` is that over the relative amplitude.
    ``error`` is the relative error of the equivalent duration.
    """

    size: Floats
    width: Floats
    snr: Floats
    error: Floats

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, events: QTable) -> "Flares":
        """Return those in the rows of an event table."""
        area, error = (in_days(events, f"equivalent_duration{end}") for end in ("", "_err"))
        size, width = np.log([area, area / numbers_of(events, "relative_amplitude")])
        return cls(size, width, numbers_of(events, "snr"), error / area)


def why_no_flare(events: QTable, vetted: bool = False) -> Any:
    """Return for each row why it is not counted, or ``""``. A ``vetted`` one only needs a size."""
    duration, rise, decay = (in_days(events, x) for x in ("duration", "half_rise", "half_decay"))
    step = duration / np.maximum(numbers_of(events, "n_bins"), 1)
    slowest = np.fmin(_SLOWER * decay, _SLOWEST) + _STEPS * step
    reasons = {
        "set aside as the instrument's": is_doubted(events),
        "periodic or lasting": has_flag(events, "periodic", "lasting"),
        "longer than a day": duration > _LONGEST,
        "too slow to rise": np.where(rise > 0, rise, duration / 2) > slowest,
    }
    sizes = {"dimmings": are_dips(events), NO_SIZE: ~np.isfinite(Flares.of(events).width)}
    reasons = sizes if vetted else reasons | sizes
    return np.select([*reasons.values()], [*reasons], "")
