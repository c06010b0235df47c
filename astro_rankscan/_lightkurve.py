"""Give lightkurve's classes a ``find_events`` method, whenever it is imported."""

from types import ModuleType
from typing import Any, Unpack

import numpy as np
from astropy.table import QTable

from . import find as events
from ._keywords import ScanKeywords, spelt_out
from .errors import RankScanError
from .events.tables.stacking import stack_events


@spelt_out
def find_events(self: Any, **options: Unpack[ScanKeywords]) -> QTable:
    """Find the events of any duration in this light curve.

    Parameters
    ----------
    **options
        The options of `astro_rankscan.find_events`. To scan a column other than ``flux``, name it
        in ``value_column``.

    Returns
    -------
    astropy.table.QTable
        One row for each event, with the highest ``score`` first.

    Examples
    --------
    >>> import lightkurve as lk
    >>> import numpy as np
    >>> import astro_rankscan
    >>> flux = np.random.default_rng(0).normal(100, 1, 500)
    >>> flux[200:220] -= 6
    >>> events = lk.LightCurve(time=np.arange(500.0), flux=flux).find_events()
    >>> print(events["direction"][0], events["duration"][0])
    dimming 20.0 d
    """
    return events.find_events(self, **options)


@spelt_out
def find_collection_events(self: Any, **options: Unpack[ScanKeywords]) -> QTable:
    """Find the events in each light curve of this collection.

    Parameters
    ----------
    **options
        The options of `astro_rankscan.find_events`.

    Returns
    -------
    astropy.table.QTable
        One row for each event, with the highest ``score`` first. The columns ``member`` and
        ``label`` give the index and the label of the event's light curve. ``meta["members"]``
        lists the metadata of each scan.

    Examples
    --------
    Only the second of these two light curves has an event:

    >>> import lightkurve as lk
    >>> import numpy as np
    >>> import astro_rankscan
    >>> fluxes = np.random.default_rng(0).normal(100, 1, (2, 500))
    >>> fluxes[1, 200:220] += 6
    >>> curves = [lk.LightCurve(time=np.arange(500.0), flux=flux) for flux in fluxes]
    >>> lk.LightCurveCollection(curves).find_events()["member"].tolist()
    [1]
    """
    if len(self) == 0:
        raise RankScanError("The collection is empty. Add a light curve to it first.")
    parts, metas, told = [], [], set[str]()
    for index, curve in enumerate(self):
        try:
            table = events.events_of(curve, None, None, None, None, options, told)
        except RankScanError as error:
            raise RankScanError(f"Member {index} of the collection: {error}") from None
        label = str(curve.meta.get("LABEL") or "")
        source = {"member": index, "label": label}
        columns = {name: np.full(len(table), value) for name, value in source.items()}
        parts.append({**columns, **table.columns})
        metas.append(table.meta)
    shared = {key: metas[0][key] for key in ("version", "format_version", "options", "reading")}
    members = [{k: v for k, v in meta.items() if k not in shared} for meta in metas]
    shared["time_observed"] = sum(meta["time_observed"] for meta in metas)
    match list({meta.get("time_format") for meta in metas}):
        case [shown] if shown:
            shared["time_format"] = shown
    return stack_events(parts, shared | {"members": members})


def attach(lightkurve: ModuleType) -> None:
    """Add the methods to lightkurve's classes."""
    lightkurve.LightCurve.find_events = find_events
    lightkurve.LightCurveCollection.find_events = find_collection_events
