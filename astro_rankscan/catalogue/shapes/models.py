"""The three shapes. Each has a time, a time scale and a ratio, and is 0 far from its peak.

A flare may also have a tail, with two more parameters.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core._jit import Floats


def point_lens(x: Floats, einstein_time: Any, impact: Any) -> Floats:
    """Return Paczynski's magnification less 1, at times ``x`` from the peak."""
    square = impact * impact + (x / einstein_time) ** 2
    root = np.sqrt(square * (square + 4.0))
    return 4.0 / (root * (square + 2.0 + root))  # (square + 2) / root - 1, with no cancellation


def flare(x: Floats, decay: Any, rise: Any) -> Floats:
    """Return a Gaussian rise, whose sigma is ``rise`` times the exponential's ``decay`` time."""
    x = x / decay
    return np.exp(np.where(x < 0.0, -0.5 * (x / rise) ** 2, -x))


def tailed_flare(x: Floats, decay: Any, rise: Any, slower: Any, share: Any) -> Floats:
    """Return a `flare` in which a ``share`` of the peak decays so many times ``slower``."""
    tail = np.exp(-np.maximum(x, 0.0) / (slower * decay))
    return np.where(x < 0.0, 1.0, 1.0 - share) * flare(x, decay, rise) + (x >= 0.0) * share * tail


def box(x: Floats, width: Any, ingress: Any) -> Floats:
    """Return a trapezoid of this ``width`` at half height, whose sides take ``ingress`` of it."""
    return np.minimum(np.maximum(0.5 + (0.5 - np.abs(x) / width) / ingress, 0.0), 1.0)


class Model(NamedTuple):
    """A shape, and where to look for its parameters.

    Attributes
    ----------
    name : str
    profile : callable
    ratios : tuple of float
        The least ratio allowed, those to start from, and the greatest.
    width : callable
        Roughly the full width at half maximum over the time scale, for a ratio.
    tail : tuple
        The same as ``ratios``, for each further parameter.
    """

    name: str
    profile: Callable[..., Floats]
    ratios: tuple[float, ...]
    width: Callable[[Any], Any]
    tail: tuple[tuple[float, ...], ...] = ()


LENS = Model(
    "point-lens", point_lens, (1e-4, 0.01, 0.08, 0.5, 2.0), lambda u: 3.46 * u / (1 + 1.5 * u)
)
FLARE = Model("flare", flare, (0.005, 0.05, 0.2, 0.35), lambda rise: 0.69 + 1.18 * rise)
TAILED = Model(
    "flare",
    tailed_flare,
    (0.005, 0.1, 0.35, 1.0),
    FLARE.width,
    ((2.0, 6.0, 60.0), (0.01, 0.25, 0.85)),
)
# The limit of a faint star that is magnified greatly, in which only u0 tE matters.
BLENDED = LENS._replace(ratios=(LENS.ratios[0],) * 3)
BOX = Model("box", box, (0.002, 0.1, 0.4, 0.6), lambda ingress: 1.0 + 0.0 * ingress)
MODELS = {model.name: model for model in (LENS, FLARE, BOX)}
