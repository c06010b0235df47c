"""The shapes that are fitted, and where to look for their parameters."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from . import profiles


class Model(NamedTuple):
    """A shape, and where to look for its parameters.

    Attributes
    ----------
    name : str
    kind : int
        Its number in `~.profiles`.
    ratios : tuple of float
        The least ratio allowed, those to start from, and the greatest.
    tail : tuple
        The same as ``ratios``, for each further parameter.
    """

    name: str
    kind: int
    ratios: tuple[float, ...]
    tail: tuple[tuple[float, ...], ...] = ()

    def profile(self, time: Floats, *values: float) -> Floats:
        """Return the shape at these times, for a peak time, a time scale, a ratio and any tail."""
        return profiles.profile(self.kind, np.array(time, float), np.array(values, float))

    def width(self, ratio: float) -> float:
        """Return roughly the full width at half maximum, over the time scale."""
        return profiles.width_per_scale(self.kind, float(ratio))


LENS = Model("point-lens", profiles.POINT_LENS, (1e-4, 0.01, 0.08, 0.5, 2.0))
FLARE = Model("flare", profiles.FLARE, (0.005, 0.05, 0.2, 0.35))
TAILED = Model(
    "flare", profiles.FLARE, (0.005, 0.1, 0.35, 1.0), ((2.0, 6.0, 60.0), (0.01, 0.25, 0.85))
)
# The limit of a faint star that is magnified greatly, in which only u0 tE matters.
BLENDED = LENS._replace(ratios=(LENS.ratios[0],) * 3)
BOX = Model("box", profiles.BOX, (0.002, 0.1, 0.4, 0.6))
COMET = FLARE._replace(name="comet")  # a dip with a fast drop and a slow recovery
MODELS = {model.name: model for model in (LENS, FLARE, BOX, COMET)}
