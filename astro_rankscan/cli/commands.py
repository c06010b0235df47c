"""The commands, and how their errors are shown."""

import argparse
import contextlib
import re
import sys
import time
import warnings
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from .._version import __version__
from ..annotate.flags.instrument import ASIDE_IN_WORDS
from ..errors import RankScanError, printable
from ..events.storing.event_files import check_ending, write_events
from ..events.tables.match_scans import earlier_events, lost_inputs
from ..options import check_count
from ..report import write_report
from ..survey.surveying import scan_survey
from .arguments import add_read_flags, add_scan_flags, as_flags, given_options
from .compile import compile_all
from .demo import run_demo
from .describe import describe
from .explain import best_miss, explain_star
from .interrupt import STATUS, interruptible
from .outputs import check_outputs, rescued
from .plot import plot_star
from .summary import summary

_EXAMPLES = """examples:
  rankscan demo
  rankscan scan survey.fits -o events.ecsv --report report.html
  rankscan scan tess/*.fits --maximum-duration 2h --direction brightening
  rankscan scan "survey/**/*.parquet" --run-folder run1 -o events.fits
  rankscan inspect photometry.csv
  rankscan plot survey.fits --object 1886
  rankscan explain survey.fits --object 1886 --time 60812.3
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rankscan: error: {message}. See '{self.prog} --help'.\n")


def _client(address: str | None) -> Any:
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise RankScanError(
            "--scheduler needs Dask. Install the 'dask' extra, or run: "
            "pip install 'dask[distributed]'"
        ) from None
    try:
        return Client(address)
    except ValueError as error:
        raise RankScanError(f"--scheduler takes an address like tcp://host:8786: {error}") from None


def _weak_candidates(args: argparse.Namespace) -> Any:
    loose: dict[str, Any] = {"max_fap": 1, "max_events": 1, "min_score": None, "fit": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the scan itself has given them
        return scan_survey(args.files, workers=1, **given_options(args) | loose)


def _write_table(events: Any, args: argparse.Namespace) -> None:
    try:
        if args.output:
            write_events(events, args.output, overwrite=args.overwrite)
    except (OSError, RankScanError) as error:
        raise rescued(events, args.output, error) from None


def _write_page(events: Any, args: argparse.Namespace) -> None:
    if not args.report:
        return
    chosen = {"show_flagged": args.show_flagged, "overwrite": args.overwrite}
    try:
        write_report(events, args.report, top=args.report_top, **chosen)
    except Exception as error:  # whatever it is, the scan's work must not go with it
        raise rescued(events, args.report, error, saved_in=args.output) from None
    print(f"\nReport: {args.report}")


def _show(events: Any, args: argparse.Namespace) -> None:
    print(summary(events, args.top, args.show_flagged))
    if not len(events) and events.meta["n_objects"] == 1 and not events.meta["skipped"]:
        print(f"\n{best_miss(args.files, _weak_candidates(args))}")
    _write_page(events, args)


def _scan(args: argparse.Namespace) -> int:
    check_count(args.report_top, "--report-top")
    if args.output:
        check_ending(args.output)
    check_outputs([args.output, args.report], args.files, args.overwrite)
    if args.run_folder and Path(args.run_folder) in (args.output, args.report):
        raise RankScanError(
            f"{args.run_folder} is given for two outputs. Give each output its own name."
        )
    # A nightly job compares with its own last output, which the first night lacks.
    nightly = bool(
        args.previous and args.output and args.previous.resolve() == args.output.resolve()
    )
    first_night = nightly and not args.previous.exists()
    earlier: Any = earlier_events(args.previous) if args.previous and not first_night else None
    start = time.perf_counter()
    with _client(args.scheduler) as client:
        events = scan_survey(
            args.files,
            workers=args.workers,
            client=client,
            run_folder=args.run_folder,
            update=args.update,
            previous=earlier,
            progress=sys.stderr.isatty(),
            **given_options(args),
        )
    if first_night:
        events["new"] = np.ones(len(events), bool)
    if nightly and not first_night and (lost := lost_inputs(events, earlier)):
        words = (
            "could be read last time but cannot be read now, so the outputs were left as they were."
        )
        _one_line("error", f"{lost[0]} {words} Repair or remove that file, and run this again.")
        return 1
    if nightly:
        # Its table goes last: until that is replaced, a job that was killed tells the same news.
        try:
            _show(events, args)
        except Exception:
            _write_table(events, args)
            raise
        _write_table(events, args)
    else:
        try:
            _write_table(events, args)
        except RankScanError:
            print(summary(events, args.top, args.show_flagged))
            raise
        _show(events, args)
    saved = f"Events: {args.output}" if args.output else "Add -o events.ecsv to save the events."
    print(f"\nTook {time.perf_counter() - start:.1f} s. {saved}")
    return 1 if events.meta["failed"] else 0


def _inspect(args: argparse.Namespace) -> int:
    print(describe(args.file, given_options(args)))
    return 0


def _report(args: argparse.Namespace) -> int:
    source = args.files or None
    check_outputs([args.output], args.files, args.overwrite, also=[args.events])
    chosen = {"top": args.top, "show_flagged": args.show_flagged, "overwrite": args.overwrite}
    write_report(args.events, args.output, source, **chosen)
    print(f"Report: {args.output}")
    return 0


def _plot(args: argparse.Namespace) -> int:
    stem = Path(args.file).name.removesuffix(".gz").rpartition(".")[0] or Path(args.file).name
    name = stem if args.object is None else f"{stem}-{args.object}"
    path = args.output or Path(re.sub(r"[^\w.+-]", "_", name) + ".png")
    count = plot_star(args.file, args.object, path, args.overwrite, given_options(args))
    print(f"Events: {count}. Picture: {path}")
    return 0


def _explain(args: argparse.Namespace) -> int:
    print(explain_star(args.file, args.object, args.time, given_options(args)))
    return 0


def _demo(args: argparse.Namespace) -> int:
    run_demo(args.folder)
    return 0


def _compile(args: argparse.Namespace) -> int:
    print(compile_all())
    return 0


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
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
    scan.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="light curves: files, folders or patterns such as 'tess/*.fits'",
    )
    scan.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="save the events as .ecsv, .fits, .parquet, .vot or .csv, or as .tex (a rounded table "
        "for a paper)",
    )
    scan.add_argument(
        "--report",
        type=Path,
        metavar="FILE",
        help="write a web page (.html) for vetting the candidates",
    )
    scan.add_argument(
        "--report-top",
        type=int,
        default=200,
        metavar="N",
        help="number of candidates in the report (default: 200)",
    )
    scan.add_argument(
        "--top", type=int, default=10, metavar="N", help="number of events to print (default: 10)"
    )
    scan.add_argument(
        "--workers", type=int, metavar="N", help="number of threads (default: all cores)"
    )
    scan.add_argument(
        "--run-folder",
        metavar="FOLDER",
        help="save progress in this folder, so that a stopped scan can resume",
    )
    scan.add_argument(
        "--update",
        action="store_true",
        help="update the run folder after input files were added, changed or removed",
    )
    scan.add_argument(
        "--previous",
        type=Path,
        metavar="EVENTS",
        help="the event file of an earlier scan; events that are not in it are marked new",
    )
    scan.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on the Dask cluster at this address, such as tcp://host:8786",
    )
    add_scan_flags(scan)
    add_read_flags(scan, survey=True)

    inspect = commands.add_parser("inspect", help="show how a file will be read")
    inspect.set_defaults(run=_inspect)
    inspect.add_argument("file", metavar="FILE", help="a file of light curves")
    add_read_flags(inspect)

    plot = commands.add_parser("plot", help="save the picture of one star and its events")
    plot.set_defaults(run=_plot)
    plot.add_argument("file", metavar="FILE", help="a file of light curves")
    plot.add_argument(
        "--object", metavar="ID", help="the object's id, if the file holds several objects"
    )
    plot.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the picture: .png, .pdf or .svg (default: a .png named after the input)",
    )
    add_scan_flags(plot)
    add_read_flags(plot)

    explain = commands.add_parser("explain", help="say why a time has an event, or has none")
    explain.set_defaults(run=_explain)
    explain.add_argument("file", metavar="FILE", help="a file of light curves")
    explain.add_argument(
        "--time",
        required=True,
        metavar="T",
        help="the time to explain: a number as the scan prints it, or a date such as "
        "2024-03-01T12:00",
    )
    explain.add_argument(
        "--object", metavar="ID", help="the object's id, if the file holds several objects"
    )
    add_scan_flags(explain)
    add_read_flags(explain)

    report = commands.add_parser("report", help="write the page for vetting a saved event table")
    report.set_defaults(run=_report)
    report.add_argument(
        "events", type=Path, metavar="EVENTS", help="an event file that scan -o saved"
    )
    report.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="the scanned files, if they have moved since the scan",
    )
    report.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("report.html"),
        metavar="FILE",
        help="the web page to write (default: %(default)s)",
    )
    report.add_argument(
        "--top",
        type=int,
        default=200,
        metavar="N",
        help="number of candidates to show (default: 200)",
    )

    for command in (plot, explain):
        words = (
            "read the star's rows from all files (default), or only from the first file that has "
            "the star"
        )
        switch: Any = {"action": argparse.BooleanOptionalAction, "default": argparse.SUPPRESS}
        command.add_argument("--join-files", help=words, **switch)
    for command in (scan, report):
        words = f"also list the candidates that are flagged {ASIDE_IN_WORDS}"
        command.add_argument("--show-flagged", action="store_true", help=words)
    for command in (scan, plot, report):
        command.add_argument("--overwrite", action="store_true", help="replace existing output")

    demo = commands.add_parser("demo", help="simulate a small survey and scan it")
    demo.set_defaults(run=_demo)
    demo.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path("rankscan-demo"),
        help="where to write the files (default: %(default)s)",
    )

    prepare = commands.add_parser(
        "compile", help="compile all code in advance, for a container image or a cluster"
    )
    prepare.set_defaults(run=_compile)
    return parser


def _one_line(kind: str, message: Any) -> None:
    words = as_flags(" ".join(str(message).split()))
    print(f"rankscan: {kind}: {printable(words)}", file=sys.stderr)


def run(args: argparse.Namespace) -> int:
    """Run a command, and return its exit status."""
    if hasattr(sys.stdout, "reconfigure"):  # an id may have letters that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    with interruptible(saving=bool(getattr(args, "run_folder", None))):
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: _one_line("warning", message)
                return int(args.run(args))
        except (RankScanError, OSError) as error:
            _one_line("error", error)
            return 2
        except MemoryError:
            _one_line("error", "The memory ran out. Use fewer --workers, or split the input.")
            return 2
        except KeyboardInterrupt:
            _one_line("error", "interrupted")
            return STATUS
