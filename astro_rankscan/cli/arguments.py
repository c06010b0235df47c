"""The flags that stand for the options of a scan."""

import argparse
import re
from collections.abc import Collection
from typing import Any, get_args

from .. import paper
from ..options import (
    PAPER,
    READING,
    SEARCH,
    Keywords,
    Options,
    check_choice,
    check_count,
    check_fraction,
    check_number,
)
from ..read.meaning.reading import Reading

_OPTIONS = Reading.__dataclass_fields__ | Options.__dataclass_fields__
_HEADINGS = {
    SEARCH: "Write a duration as 90s, 30min, 2h or 30d.",
    READING: "Needed only if a file is read wrongly, which 'rankscan inspect FILE' shows.\n"
    "To use no column for errors, bands, limits, flags or ids, give the name none.",
}
# A keyword of one word, such as "noise", cannot be told from the same word in a sentence.
_KEYWORDS = "|".join(name for name in (*_OPTIONS, "run_folder") if "_" in name)
# Quoted words are the user's own, and so are the parts of a path.
_KEYWORD = rf"(?<![\w'/\\.-])(?P<keyword>{_KEYWORDS})(?![\w'=/\\-]|\.\w)"
_BOTH_FORMS = re.compile(r"\b\w+=\w+(?: or \w+)? \((--[a-z -]+)\)")  # update=True (--update)


def _flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def as_flags(message: str, typed: Collection[str] = ()) -> str:
    """Return a message of the library with its keywords as flags, but the ``typed`` words as is."""
    own = [re.escape(word) for word in typed if re.search(_KEYWORD, word)]
    return re.sub(
        "|".join([*own, _KEYWORD]),
        lambda match: _flag_of(name) if (name := match["keyword"]) else match[0],
        _BOTH_FORMS.sub(r"\1", message),
    )


def _or_none(text: str) -> str | None:
    return None if text.lower() == "none" else text


def _column(text: str) -> Any:
    return False if text.lower() == "none" else text


def _columns(text: str) -> Any:
    return text.split(",") if "," in text else _column(text)


def _switch(text: str) -> Any:
    return {"true": True, "yes": True, "false": False, "no": False}.get(text.lower(), text)


# How a flag's text is read: by the option's check if it is a number, or else by its metavar.
_TYPES: dict[Any, Any] = {
    check_count: int,
    check_fraction: float,
    check_number: float,
    "DURATION": _or_none,
    "HOW": _or_none,
    "COLUMN": str,  # which a table must have, so "none" is only a name
    "NAME": _column,
    "NAME[,NAME]": _columns,
    "yes|no": _switch,
}


def _settings(field: Any) -> dict[str, Any]:
    """Return what argparse is told of an option."""
    check, metavar = field.metadata["check"], field.metadata["metavar"]
    if check is check_choice:
        return {
            "action": "store_true" if field.default is False else argparse.BooleanOptionalAction
        }
    if read := _TYPES.get(check) or _TYPES.get(metavar):
        return {"type": read, "metavar": metavar}
    return {"choices": get_args(field.type)}


def add_flags(parser: argparse.ArgumentParser, groups: Collection[str]) -> None:
    """Add a flag for each option of some groups. One that is not given stays out of the result."""
    for title in groups:
        group = parser.add_argument_group(
            title, _HEADINGS.get(title), argument_default=argparse.SUPPRESS
        )
        if title == PAPER:
            words = "use all settings of Preston, Protopapas & Brodley; other flags override them"
            group.add_argument("--paper", action="store_true", help=words)
        for name, field in _OPTIONS.items():
            if field.metadata["group"] == title:
                group.add_argument(_flag_of(name), help=field.metadata["help"], **_settings(field))


def given_options(args: argparse.Namespace) -> Keywords:
    """Return the options that the user gave, as keywords."""
    given = {k: v for k, v in vars(args).items() if k in _OPTIONS}
    return paper.OPTIONS | given if "paper" in args else given
