"""The commands and their own arguments, as tables for argparse."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from .._version import __version__
from ..annotate.flags.instrument import ASIDE_IN_WORDS
from ..options import PAPER, READING, SEARCH, SURVEY
from .arguments import add_flags

_EXAMPLES = """examples:
  rankscan demo
  rankscan scan survey.fits -o events.ecsv --report report.html
  rankscan scan tess/*.fits --maximum-duration 2h --direction brightening
  rankscan scan "survey/**/*.parquet" --run-folder run1 -o events.fits
  rankscan inspect photometry.csv
  rankscan plot survey.fits --object 1886
  rankscan explain survey.fits --object 1886 --time 60812.3
"""

_FILE = {"file": {"metavar": "FILE", "help": "a file of light curves"}}
_ONE_STAR: dict[str, Any] = {
    **_FILE,
    "--object": {"metavar": "ID", "help": "the object's id, if the file holds several objects"},
    "--join-files": {
        "action": argparse.BooleanOptionalAction,
        "default": argparse.SUPPRESS,
        "help": "read the star's rows from all files (default), or only from the first file that "
        "has the star",
    },
}
_OVERWRITE = {"action": "store_true", "help": "replace existing output"}
_SHOW_FLAGGED = {
    "action": "store_true",
    "help": f"also list the candidates that are flagged {ASIDE_IN_WORDS}",
}
_CANDIDATES = {
    "type": int,
    "default": 200,
    "metavar": "N",
    "help": "number of candidates in the report (default: 200)",
}
_PATH = {"type": Path, "metavar": "FILE"}

_SCAN = {
    "files": {
        "nargs": "+",
        "metavar": "FILE",
        "help": "light curves: files, folders or patterns such as 'tess/*.fits'",
    },
    "-o --output": {
        **_PATH,
        "help": "save the events as .ecsv, .fits, .parquet, .vot or .csv, or as .tex (a rounded "
        "table for a paper)",
    },
    "--stars": {
        **_PATH,
        "help": "save a row for every star, with the rate of its events that are not set aside",
    },
    "--report": {**_PATH, "help": "write a web page (.html) for vetting the candidates"},
    "--report-top": _CANDIDATES,
    "--top": {
        "type": int,
        "default": 10,
        "metavar": "N",
        "help": "number of events to print (default: 10)",
    },
    "--workers": {"type": int, "metavar": "N", "help": "number of threads (default: all cores)"},
    "--run-folder": {
        "type": Path,
        "metavar": "FOLDER",
        "help": "save progress in this folder, so that a stopped scan can resume",
    },
    "--update": {
        "action": "store_true",
        "help": "update the run folder after input files were added, changed or removed",
    },
    "--previous": {
        "type": Path,
        "metavar": "EVENTS",
        "help": "the event file of an earlier scan; events that are not in it are marked new",
    },
    "--scheduler": {
        "metavar": "ADDRESS",
        "help": "run on the Dask cluster at this address, such as tcp://host:8786",
    },
    "--show-flagged": _SHOW_FLAGGED,
    "--overwrite": _OVERWRITE,
}
_PLOT = {
    **_ONE_STAR,
    "-o --output": {
        **_PATH,
        "help": "the picture: .png, .pdf or .svg (default: a .png named after the input)",
    },
    "--overwrite": _OVERWRITE,
}
_EXPLAIN = {
    **_ONE_STAR,
    "--time": {
        "required": True,
        "metavar": "T",
        "help": "the time to explain: a number as the scan prints it, or a date such as "
        "2024-03-01T12:00",
    },
}
_REPORT = {
    "events": {"type": Path, "metavar": "EVENTS", "help": "an event file that scan -o saved"},
    "files": {
        "nargs": "*",
        "metavar": "FILE",
        "help": "the scanned files, if they have moved since the scan",
    },
    "-o --output": {
        **_PATH,
        "default": "report.html",
        "help": "the web page to write (default: %(default)s)",
    },
    "--top": _CANDIDATES,
    "--show-flagged": _SHOW_FLAGGED,
    "--overwrite": _OVERWRITE,
}
_DEMO = {
    "folder": {
        "nargs": "?",
        "type": Path,
        "default": "rankscan-demo",
        "help": "where to write the files (default: %(default)s)",
    },
}

_SEARCHING = (SEARCH, READING, PAPER)

# For each command: its help, its own arguments, and the groups of options that it takes.
_COMMANDS: dict[str, Any] = {
    "scan": ("find the events in files", _SCAN, (SEARCH, READING, SURVEY, PAPER)),
    "inspect": ("show how a file will be read", _FILE, (READING,)),
    "plot": ("save the picture of one star and its events", _PLOT, _SEARCHING),
    "explain": ("say why a time has an event, or has none", _EXPLAIN, _SEARCHING),
    "report": ("write the page for vetting a saved event table", _REPORT, ()),
    "demo": ("simulate a small survey and scan it", _DEMO, ()),
    "compile": ("compile all code in advance, for a container image or a cluster", {}, ()),
}
# Left to argparse, a list of all flags would fill the first screen of these commands' help.
_USAGES = {
    "scan": "%(prog)s FILE [FILE ...] [options]",
    "plot": "%(prog)s FILE [options]",
    "explain": "%(prog)s FILE --time T [options]",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rankscan: error: {message}. See '{self.prog} --help'.\n")


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands. The name of the chosen one is ``command``."""
    style = argparse.RawDescriptionHelpFormatter
    about = "Find events of any duration in light curves."
    parser = _Parser(prog="rankscan", description=about, epilog=_EXAMPLES, formatter_class=style)
    parser.add_argument("--version", action="version", version=f"rankscan {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (words, arguments, groups) in _COMMANDS.items():
        examples = _EXAMPLES if arguments is _SCAN else None
        command = commands.add_parser(
            name, usage=_USAGES.get(name), help=words, epilog=examples, formatter_class=style
        )
        for names, settings in arguments.items():
            command.add_argument(*names.split(), **settings)
        add_flags(command, groups)
    return parser
