"""The commands, and how their errors are shown."""

import argparse
import contextlib
import re
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import RankScanError, printable
from ..events.storing.event_files import check_ending, write_events
from ..events.tables.match_scans import earlier_events, lost_inputs
from ..events.tables.rows import is_doubted
from ..options import Keywords, check_count
from ..report import write_report
from ..studies.stars import summarize_stars
from ..survey.surveying import scan_survey
from .arguments import as_flags, given_options
from .compile import compile_all
from .demo import run_demo
from .describe import describe
from .explain import best_miss, explain_star
from .interrupt import STATUS, interruptible
from .outputs import check_outputs, rescued, same_file
from .plot import plot_star
from .summary import summary


class _LostInputError(RankScanError):
    """A nightly job can no longer read one of its files."""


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
    loose: Keywords = {"max_fap": 1, "max_events": 1, "min_score": None, "fit": False}
    with warnings.catch_warnings(action="ignore"):  # the scan itself has given them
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
    if not events and events.meta["n_objects"] == 1 and not events.meta["skipped"]:
        print(f"\n{best_miss(args.files, _weak_candidates(args))}")
    _write_page(events, args)
    if args.stars:
        with warnings.catch_warnings(action="ignore"):  # the scan itself has given them
            stars = summarize_stars(args.files, events[args.show_flagged | ~is_doubted(events)])
        write_events(stars, args.stars, overwrite=args.overwrite)
        print(f"\nStars: {args.stars}")


def _scan(args: argparse.Namespace, options: Keywords) -> int:
    check_count(args.report_top, "--report-top")
    for path in filter(None, [args.output, args.stars]):
        check_ending(path)
    outputs = [args.output, args.report, args.stars]
    check_outputs(outputs, args.files, args.overwrite, folder=args.run_folder)
    # A nightly job compares with its own last output, which the first night lacks.
    nightly = args.previous and args.output and same_file(args.previous, args.output)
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
            **options,
        )
    if first_night:
        events["new"] = np.ones(len(events), bool)
    elif nightly and (lost := lost_inputs(events, earlier)):
        raise _LostInputError(
            f"{lost[0]} could be read last time but cannot be read now, so the outputs were left "
            "as they were. Repair or remove that file, and run this again."
        )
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


def _report(args: argparse.Namespace) -> None:
    check_outputs([args.output], args.files, args.overwrite, also=[args.events])
    chosen = {"top": args.top, "show_flagged": args.show_flagged, "overwrite": args.overwrite}
    write_report(args.events, args.output, args.files or None, **chosen)
    print(f"Report: {args.output}")


def _plot(args: argparse.Namespace, options: Keywords) -> None:
    stem = Path(args.file.removesuffix(".gz")).stem
    name = stem if args.object is None else f"{stem}-{args.object}"
    path = args.output or Path(re.sub(r"[^\w.+-]", "_", f"{name}.png"))
    count = plot_star(args.file, args.object, path, args.overwrite, options)
    print(f"Events: {count}. Picture: {path}")


def _command(args: argparse.Namespace) -> int:
    options = given_options(args)
    match args.command:
        case "scan":
            return _scan(args, options)
        case "inspect":
            print(describe(args.file, options))
        case "plot":
            _plot(args, options)
        case "explain":
            print(explain_star(args.file, args.object, args.time, options))
        case "report":
            _report(args)
        case "demo":
            run_demo(args.folder)
        case "compile":
            print(compile_all())
    return 0


def run(args: argparse.Namespace, typed: Sequence[str]) -> int:
    """Run a command, given also as the words that were typed, and return its exit status."""

    def tell(kind: str, message: Any) -> None:
        words = as_flags(" ".join(str(message).split()), typed)
        print(f"rankscan: {kind}: {printable(words)}", file=sys.stderr)

    if hasattr(sys.stdout, "reconfigure"):  # an id may have letters that the terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    with interruptible(saving="run_folder" in args and args.run_folder is not None):
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: tell("warning", message)
                warnings.filterwarnings("ignore", ".*dubious year")  # a date before UTC began
                return _command(args)
        except (RankScanError, OSError) as error:
            tell("error", error)
            return 1 if isinstance(error, _LostInputError) else 2
        except MemoryError:
            tell("error", "The memory ran out. Use fewer --workers, or split the input.")
            return 2
        except KeyboardInterrupt:
            tell("error", "interrupted")
            return STATUS
