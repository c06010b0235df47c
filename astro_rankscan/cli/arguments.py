"""The flags that stand for the options of a scan."""

import argparse
import re
from typing import Any

from .. import paper
from ..options import CHOICES, OPTION_NAMES
from ..read.meaning.reading import SURVEY_OPTIONS

# A keyword of one word, such as "noise", cannot be told from the same word in a sentence.
_KEYWORDS = "|".join(name for name in (*OPTION_NAMES, *SURVEY_OPTIONS, "run_folder") if "_" in name)
_KEYWORD = re.compile(rf"(?<![\w'/])({_KEYWORDS})(?![\w'=])")  # quoted words are the user's own
_BOTH_FORMS = re.compile(r"\b\w+=\w+(?: or \w+)? \((--[a-z -]+)\)")  # update=True (--update)


def as_flags(message: str) -> str:
    """Return a message of the library with its keywords written as flags."""
    message = _BOTH_FORMS.sub(r"\1", message)
    return _KEYWORD.sub(lambda match: "--" + match[1].replace("_", "-"), message)


def _or_none(text: str) -> str | None:
    return None if text.lower() == "none" else text


def _column(text: str) -> Any:
    return False if text.lower() == "none" else text


def _columns(text: str) -> Any:
    return text.split(",") if "," in text else _column(text)


def _switch(text: str) -> Any:
    return {"true": True, "yes": True, "false": False, "no": False}.get(text.lower(), text)


def add_scan_flags(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each option. One that is not given stays out of the result."""
    group = parser.add_argument_group(
        "search", "Write a duration as 90s, 30min, 2h or 30d.", argument_default=argparse.SUPPRESS
    )
    add = group.add_argument
    add(
        "--bin-size",
        type=_or_none,
        metavar="DURATION",
        help="width of the time bins: a duration, none for no binning, or auto (default: one "
        "night for ground-based and sparse data, otherwise one cadence)",
    )
    add(
        "--detrend",
        type=_or_none,
        metavar="HOW",
        help="the baseline to subtract: auto (default), periodic, linear, least-squares, none, or "
        "the duration of a running baseline",
    )
    add(
        "--direction",
        choices=CHOICES["direction"],
        help="the kind of event to find (default: both)",
    )
    add(
        "--minimum-duration",
        metavar="DURATION",
        help="shortest window to search (default: one bin)",
    )
    add(
        "--maximum-duration",
        metavar="DURATION",
        help="longest window to search (default: half of all bins)",
    )
    add(
        "--noise",
        choices=CHOICES["noise"],
        help="auto (default) allows for correlated noise; white assumes independent points",
    )
    add(
        "--bands",
        choices=CHOICES["bands"],
        help="add the evidence of all bands (joint, the default), or scan each band separately",
    )
    add(
        "--max-fap",
        type=float,
        metavar="P",
        help="highest false-alarm probability to keep (default: 0.01); 1 keeps each object's "
        "best candidates, however weak",
    )
    add("--max-events", type=int, metavar="N", help="most events to keep for each object")
    add(
        "--min-score",
        type=float,
        metavar="SCORE",
        help="lowest score to keep; noise scores near 1, and clear events above 2",
    )
    add("--fit", action="store_true", help="fit a point lens, a flare and a box to each event")
    add(
        "--method",
        choices=CHOICES["method"],
        help="the search: exact (default), brute (slow, as a check) or powell (the paper's)",
    )
    add = parser.add_argument_group(
        "the paper's method", argument_default=argparse.SUPPRESS
    ).add_argument
    add(
        "--paper",
        action="store_true",
        help="use all settings of Preston, Protopapas & Brodley; other flags override them",
    )
    add(
        "--rank-by",
        choices=CHOICES["rank_by"],
        help="sort events by score (default), or by p-value",
    )
    add(
        "--segment-length",
        type=int,
        metavar="BINS",
        help="split the curve into overlapping segments of this many bins, and rank each "
        "separately",
    )
    add(
        "--distribution",
        choices=CHOICES["distribution"],
        help="how the p-value of a rank sum is computed (default: exact)",
    )
    add(
        "--restarts",
        type=int,
        metavar="N",
        help="number of restarts of Powell's method (default: 30)",
    )
    add(
        "--theta",
        type=float,
        help="overlap at which two windows count as one region (default: 0.75)",
    )
    add(
        "--alpha",
        type=float,
        help="smallest tail probability that Monte Carlo must resolve (default: 1e-4)",
    )
    add(
        "--epsilon",
        type=float,
        help="relative error allowed in that tail probability (default: 0.1)",
    )
    add("--seed", type=int, help="random seed for the restarts and Monte Carlo (default: 0)")


def add_read_flags(parser: argparse.ArgumentParser, survey: bool = False) -> None:
    """Add the flags that say how files are read."""
    group = parser.add_argument_group(
        "reading",
        (
            "Needed only if a file is read wrongly, which 'rankscan inspect FILE' shows.\n"
            "To use no column for errors, bands, limits, flags or ids, give the name none."
        ),
        argument_default=argparse.SUPPRESS,
    )
    add = group.add_argument
    add(
        "--magnitudes",
        type=_switch,
        metavar="yes|no",
        help="whether lower values are brighter (default: from the unit or the column's name)",
    )
    add("--keep-flagged", action="store_true", help="keep the rows that quality flags reject")
    add("--time-column", metavar="NAME", help="column of times")
    add("--value-column", metavar="NAME", help="column of fluxes or magnitudes")
    add("--error-column", type=_column, metavar="NAME", help="column of errors")
    add("--band-column", type=_columns, metavar="NAME[,NAME]", help="columns that name the band")
    add(
        "--limit-column",
        type=_column,
        metavar="NAME",
        help="column that is true where a value is only a limit, or that holds limiting magnitudes",
    )
    add(
        "--quality-column",
        type=_columns,
        metavar="NAME[,NAME]",
        help="columns of quality flags; a row is dropped where a flag is not 0",
    )
    add(
        "--diagnostics",
        type=_columns,
        metavar="NAME[,NAME]",
        help="columns that record the instrument's state, such as the background (default: auto)",
    )
    add("--id-column", type=_columns, metavar="NAME[,NAME]", help="columns that name the object")
    if survey:
        add(
            "--field-column",
            type=_column,
            metavar="NAME",
            help="column or header keyword that says which objects share exposures, such as the "
            "sector",
        )
        add(
            "--keep-columns",
            type=_columns,
            metavar="NAME[,NAME]",
            help="columns to copy to the event table, such as ra,dec",
        )
        words = "join the rows that share an id into one curve, even if they are in different files"
        add(
            "--join-files",
            action=argparse.BooleanOptionalAction,
            default=argparse.SUPPRESS,
            help=words,
        )


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that the user gave, as keywords."""
    given = {k: v for k, v in vars(args).items() if k in OPTION_NAMES + SURVEY_OPTIONS}
    return paper.OPTIONS | given if "paper" in args else given
