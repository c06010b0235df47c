"""The commands, and how their errors are shown."""

import argparse
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._version import __version__
from ..errors import RankScanError
from ..io.output import check_output, write_events
from ..survey.scan import scan_survey
from .demo import run_demo
from .flags import add_read_flags, add_scan_flags, given_options
from .summary import summary

_EXAMPLES = """examples:
  rankscan demo
  rankscan scan survey.fits -o events.ecsv
  rankscan scan tess/*.fits --maximum-duration 2h --direction brightening
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rankscan: error: {message}. See '{self.prog} --help'.\n")


def _scan(args: argparse.Namespace) -> int:
    if args.output:
        check_output(args.output, args.overwrite)
    start = time.perf_counter()
    events = scan_survey(
        args.files, workers=args.workers, progress=sys.stderr.isatty(), **given_options(args)
    )
    if args.output:
        write_events(events, args.output, overwrite=args.overwrite)
    print(summary(events, args.top))
    saved = f"Events: {args.output}" if args.output else "Add -o events.ecsv to save the events."
    print(f"\nTook {time.perf_counter() - start:.1f} s. {saved}")
    return 0


def _demo(args: argparse.Namespace) -> int:
    run_demo(args.folder)
    return 0


def _parser() -> argparse.ArgumentParser:
    style: dict[str, Any] = {"formatter_class": argparse.RawDescriptionHelpFormatter}
    parser = _Parser(
        prog="rankscan",
        description="Find events of any duration in light curves.",
        epilog=_EXAMPLES,
        **style,
    )
    parser.add_argument("--version", action="version", version=f"rankscan {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    scan = commands.add_parser("scan", help="find the events in files", epilog=_EXAMPLES, **style)
    scan.set_defaults(run=_scan)
    scan.add_argument("files", nargs="+", metavar="FILE")
    scan.add_argument("-o", "--output", type=Path, metavar="FILE", help=".ecsv or .fits")
    scan.add_argument("--overwrite", action="store_true", help="replace existing output files")
    scan.add_argument("--top", type=int, default=10, metavar="N", help="events to print")
    scan.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    add_scan_flags(scan)
    add_read_flags(scan)

    demo = commands.add_parser("demo", help="simulate a small survey and scan it")
    demo.set_defaults(run=_demo)
    demo.add_argument(
        "folder", nargs="?", type=Path, default=Path("rankscan-demo"), help="default: %(default)s"
    )
    return parser


def _one_line(kind: str, message: Any) -> None:
    print(f"rankscan: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    args = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _one_line("warning", message)
            return int(args.run(args))
    except (RankScanError, OSError) as error:
        _one_line("error", error)
        return 2
    except KeyboardInterrupt:
        _one_line("error", "interrupted")
        return 130
