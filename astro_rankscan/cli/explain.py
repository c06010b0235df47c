"""``rankscan explain``: why a star has a row at one time, or why it has none."""

import dataclasses
import re
import shlex
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..annotate.star_scan import StarScan
from ..errors import RankScanError, printable
from ..events.plain_columns import times_of
from ..explain.asked_time import days_at
from ..explain.case import look_up
from ..explain.steps import explanation
from ..options import Keywords, Options
from ..read.batch import Batch
from .arguments import as_flags
from .one_star import read_curve


def _parse_time(text: str) -> Any:
    """Return a number as it is, and a date as a time."""
    try:
        return float(text)
    except ValueError:
        pass
    try:
        return Time(text)
    except ValueError:
        raise RankScanError(
            "--time must be a number, as the scan prints times, or a date such as "
            f"2024-03-01T12:00, not {text!r}."
        ) from None


def _for_command_line(reason: str) -> str:
    """Return a reason with its options as flags, and ``detrend='auto'`` as ``--detrend auto``."""

    def flag(match: re.Match[str]) -> str:
        return f"--{match[1].replace('_', '-')} {match[2].lower()}"

    # Errors are spared this step, because a path in one may look like a setting.
    return re.sub(r"\b([a-z_]+)='?([\w+-]+(?:\.\d+)?)'?", flag, as_flags(reason))


def _flagged_times(source: str, name: str, curve: Batch, keywords: Keywords) -> Any:
    """Return the times, in days, of the rows that the quality flags have taken from a star."""
    if not curve.dropped:
        return np.empty(0)
    with warnings.catch_warnings(action="ignore"):  # the first reading has given them
        whole = read_curve(source, name, keywords | {"keep_flagged": True})
    return np.setdiff1d(whole.points.time, curve.points.time)


def explain_star(source: str, wanted: str | None, time: str, keywords: Keywords) -> str:
    """Return the steps of the verdict on one star at one time, as text."""
    when, curve = _parse_time(time), read_curve(source, wanted, keywords)
    name, options = str(curve.ids[0]), Options.of(keywords)
    star = StarScan(curve, dataclasses.replace(options, max_fap=1.0))  # with every candidate
    flagged = _flagged_times(source, name, curve, keywords)
    steps = explanation(look_up(star, options, days_at(curve, when), flagged))
    steps["reason"] = [_for_command_line(reason) for reason in steps["reason"]]
    return f"{printable(name)} at {time}\n\n{steps}"


def best_miss(files: Sequence[str], weak: QTable) -> str:
    """Return what to tell of one star that has no event, given its weak candidates."""
    command = f"rankscan explain {printable(shlex.join(files[:1]))} --time"
    if not weak:
        return f"Nothing stands out. To see why at a time T, run:\n  {command} T"
    best, peak = weak[0], f"{times_of(weak, 't_peak').values[0]:.10g}"
    return (
        f"The best miss (the strongest candidate that was rejected) is a {best['direction']} at "
        f"{peak}, with a false-alarm probability of {best['fap']:.2g}.\nTo see why it was "
        f"rejected, or to ask about another time, run this with the same options:\n  {command} "
        f"{peak}"
    )
