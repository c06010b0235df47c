"""What a periodogram returns."""

import dataclasses
from typing import Any

import numpy as np
from astropy.table import QTable


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RankScanResults:
    """The most significant window at each duration.

    `RankScanPeriodogram.power` and `RankScanPeriodogram.autopower` return this object. Each
    attribute has one value for each duration. ``result["power"]`` is the same as ``result.power``.

    Attributes
    ----------
    duration : numpy.ndarray or Quantity
        The durations that were tested.
    power : numpy.ndarray
        ``-log10 p`` of the best window. It is 0 if no window differs from the median in a
        direction that was searched.
    start_time, stop_time : numpy.ndarray, Quantity or Time
        The times of the first and last measurement in the window.
    direction : numpy.ndarray
        ``"brightening"`` or ``"dimming"``. It is empty where the power is 0.
    n_bins : numpy.ndarray
        The number of bins in the window.
    fap : numpy.ndarray
        The false-alarm probability of the window, which allows for the whole search.

    Examples
    --------
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> y = np.random.default_rng(0).normal(size=500)
    >>> y[200:220] += 6
    >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
    >>> result = scan.autopower()
    >>> best = result.power.argmax()
    >>> print(result.start_time[best], result.duration[best], result.direction[best])
    200.0 20.0 brightening
    """

    duration: Any
    power: Any
    start_time: Any
    stop_time: Any
    direction: Any
    n_bins: Any
    fap: Any

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __contains__(self, name: object) -> bool:
        return name in vars(self)

    def keys(self) -> list[str]:
        """Return the names of the attributes, which can also be used as keys.

        Examples
        --------
        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> rs.RankScanPeriodogram(np.arange(500.0), y).power([20]).keys()
        ['duration', 'power', 'start_time', 'stop_time', 'direction', 'n_bins', 'fap']
        """
        return list(vars(self))

    def to_table(self) -> QTable:
        """Return the results as a table, with one row for each duration.

        Examples
        --------
        >>> import numpy as np
        >>> import astro_rankscan as rs
        >>> y = np.random.default_rng(0).normal(size=500)
        >>> table = rs.RankScanPeriodogram(np.arange(500.0), y).power([5, 20]).to_table()
        >>> table["duration"].tolist()
        [5.0, 20.0]
        """
        return QTable(vars(self))

    def __repr__(self) -> str:
        peak = int(np.argmax(self.power))
        return (
            f"<RankScanResults: {len(self.power)} durations; peak power {self.power[peak]:.1f} at "
            f"duration {self.duration[peak]:.4g}, starting {self.start_time[peak]}>"
        )

    def _repr_html_(self) -> str:
        return str(self.to_table()._repr_html_())


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RankScanSurface:
    """The rank-sum probability of the windows on a grid of start times and widths.

    `RankScanPeriodogram.surface` returns this object.

    Attributes
    ----------
    start_time : numpy.ndarray, Quantity or Time
        The start time for each column of ``log10_p``.
    width : numpy.ndarray
        The width, in bins, for each row of ``log10_p``.
    log10_p : numpy.ndarray
        An array of shape ``(len(width), len(start_time))``. It is NaN where a window would pass
        the end of the light curve. The lowest value in each row is exact, and the other values
        are correct to 0.1. If one column stands for several start times, it holds the lowest of
        their values.

    Examples
    --------
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> y = np.random.default_rng(0).normal(size=500)
    >>> y[200:220] += 6
    >>> scan = rs.RankScanPeriodogram(np.arange(500.0), y)
    >>> surface = scan.surface()
    >>> row, column = np.unravel_index(np.nanargmin(surface.log10_p), surface.log10_p.shape)
    >>> print(surface.start_time[column], surface.width[row])
    200.0 20
    """

    start_time: Any
    width: Any
    log10_p: Any

    def __repr__(self) -> str:
        return (
            f"<RankScanSurface: {len(self.width)} widths by {len(self.start_time)} starts; "
            f"least log10 p {np.nanmin(self.log10_p):.1f}>"
        )
