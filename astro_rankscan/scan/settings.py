"""The options of a scan, as the compiled pipeline takes them."""

import math

import astropy.units as u

from ..kernels.recurrence import sample_count
from ..options import SIGNS, Options
from ..read.batch import Batch
from ..read.parsing.units import PER_MAG, difference_unit, is_magnitude, magnitude_part
from .prepare.baseline import LENGTH_PER_STIFFNESS, Baseline, Kind
from .prepare.bins import Binning
from .prepare.curve import Settings
from .published.segmented import PublishedSearch
from .records import SIGNIFICANT

_BASELINES = {
    "auto": Kind.LINE,
    "periodic": Kind.LINE,
    "linear": Kind.LINE,
    "least-squares": Kind.LEAST_SQUARES,
    None: Kind.CONSTANT,
}


def published_search(options: Options) -> PublishedSearch | None:
    """Return the search that the paper's options ask for, or None if none of them is set."""
    method, length = options.method, options.segment_length
    if method != "powell" and options.distribution == "exact" and length is None:
        return None
    drawn = sample_count(options.alpha, options.epsilon)
    samples = {"exact": None, "analytic": 0, "monte-carlo": drawn}[options.distribution]
    return PublishedSearch(method, length, samples, options.restarts, options.theta, options.seed)


def is_published(options: Options) -> bool:
    """Say whether all bins are ranked together, as in the paper.

    They are for its searches, and for its model of white noise about a fixed baseline.
    """
    fixed = callable(options.detrend) or options.detrend in (None, "least-squares")
    return (fixed and options.noise == "white") or published_search(options) is not None


def per_magnitude(batch: Batch) -> float:
    """Return the change in the log of the flux for one unit of magnitudes; 0 for fluxes."""
    if not batch.magnitudes:
        return 0.0
    unit = magnitude_part(difference_unit(batch.unit)) if is_magnitude(batch.unit) else u.mag
    return float(PER_MAG * unit.to(u.mag))


def settings_of(options: Options, batch: Batch) -> Settings:
    """Return the options for a batch as plain numbers."""
    width = options.bin_size if isinstance(options.bin_size, float) else 0.0
    binning = Binning.FIXED if width else Binning.AUTOMATIC if options.bin_size else Binning.NONE
    if isinstance(options.detrend, float):
        baseline = Baseline(Kind.SPLINE.value, options.detrend / LENGTH_PER_STIFFNESS)
    else:
        kind = Kind.CONSTANT if callable(options.detrend) else _BASELINES[options.detrend]
        baseline = Baseline(kind.value, math.inf)
    ladder = options.detrend in ("auto", "periodic")
    return Settings(
        binning=binning.value,
        bin_width=width,
        baseline=baseline,
        ladder=ladder,
        one_scale=ladder or baseline.kind == Kind.SPLINE,
        periodic=options.detrend == "periodic",
        direction=SIGNS[options.direction],
        shortest=options.minimum_duration or 0.0,
        longest=options.maximum_duration or math.inf,
        red=options.noise == "auto",
        max_fap=max(options.max_fap, SIGNIFICANT),
        brute=options.method == "brute",
        per_magnitude=per_magnitude(batch),
    )
