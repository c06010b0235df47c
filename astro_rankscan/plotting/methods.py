"""The plotting methods of a periodogram."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..events.tables.rows import as_table, one_event
from .curves import draw_curve
from .maps import draw_periodogram, draw_surface


class PlotMethods:
    """What `~astro_rankscan.RankScanPeriodogram` can draw. It is a base of that class alone."""

    def plot(self: Any, events: Any = None, ax: Any = None) -> Any:
        """Draw the light curve with its baseline, and shade the time window of each event.

        A fitted shape is drawn if its event is wide enough to show it. Use `plot_event` to see the
        fit of a short event. A grey arrowhead marks each outlier that is off the scale.

        Parameters
        ----------
        events : QTable, optional
            By default those that ``find_events()`` gives.
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import numpy as np
        >>> from matplotlib.figure import Figure
        >>> from astro_rankscan import RankScanPeriodogram
        >>> t = np.arange(500.0)
        >>> flux = np.random.default_rng(0).normal(100, 1, 500) + 6 * (abs(t - 200) < 10)
        >>> scan = RankScanPeriodogram(t, flux)
        >>> ax = scan.plot(ax=Figure().add_subplot())
        """
        events = self.find_events() if events is None else as_table(events)
        return draw_curve(self._given, self._baseline, events, ax, False)

    def plot_event(self: Any, event: Any, ax: Any = None) -> Any:
        """Draw one event close up, with its own baseline, its profile and any fitted shape.

        The legend gives the depth of a dip. If the light curve has
        :ref:`diagnostics <diagnostics>`, the axes shrink and the diagnostics are drawn below.

        Parameters
        ----------
        event : Row
            One row of the table that ``find_events()`` gives.
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import numpy as np
        >>> from matplotlib.figure import Figure
        >>> from astro_rankscan import RankScanPeriodogram
        >>> t = np.arange(500.0)
        >>> flux = np.random.default_rng(0).normal(100, 1, 500) + 6 * (abs(t - 200) < 10)
        >>> scan = RankScanPeriodogram(t, flux)
        >>> ax = scan.plot_event(scan.find_events(fit=True)[0], ax=Figure().add_subplot())
        """
        event = one_event(event)
        return draw_curve(self._given, self._baseline, event, ax, True, self._star.trace(event))

    def plot_periodogram(self: Any, ax: Any = None, fap: Sequence[float] = (0.01,)) -> Any:
        """Draw the power against duration, with false-alarm levels.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        fap : sequence of float, optional
            The false-alarm probabilities to mark. In correlated noise, the power that has a given
            probability depends on the duration. The plot shows its running median.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import numpy as np
        >>> from matplotlib.figure import Figure
        >>> from astro_rankscan import RankScanPeriodogram
        >>> t = np.arange(500.0)
        >>> flux = np.random.default_rng(0).normal(100, 1, 500) + 6 * (abs(t - 200) < 10)
        >>> scan = RankScanPeriodogram(t, flux)
        >>> ax = scan.plot_periodogram(ax=Figure().add_subplot(), fap=[0.01, 1e-6])
        """
        result, faps = self.autopower(), np.ravel(fap)
        levels = self.false_alarm_level(faps[:, None], duration=result.duration)
        return draw_periodogram(result, faps, levels, ax)

    def plot_surface(self: Any, events: Any = None, ax: Any = None) -> Any:
        """Draw the p-value of every window against its start time and duration.

        A circle marks each event. An event can be longer than the longest window that was
        searched, and its circle then lies above the coloured area.

        Parameters
        ----------
        events : QTable, optional
            By default those that ``find_events()`` gives. If they come from ``method="powell"``,
            a cross marks the window at which each restart of that search ended.
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import numpy as np
        >>> from matplotlib.figure import Figure
        >>> from astro_rankscan import RankScanPeriodogram
        >>> t = np.arange(500.0)
        >>> flux = np.random.default_rng(0).normal(100, 1, 500) + 6 * (abs(t - 200) < 10)
        >>> scan = RankScanPeriodogram(t, flux)
        >>> ax = scan.plot_surface(ax=Figure().add_subplot())
        """
        events = self.find_events() if events is None else as_table(events)
        options, marks = events.meta.get("options", {}), {}
        if options.get("method") == "powell":
            marks["Powell's end points"] = self._windows.restart_ends(
                options["restarts"], options["seed"]
            )
        if len(events):
            marks["events"] = events["t_start"], events["n_bins"]
        return draw_surface(self.surface(), marks, ax, self._given.time_format)
