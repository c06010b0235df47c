"""``rankscan demo``: simulate a survey, scan it, and compare with the truth."""

from pathlib import Path

import numpy as np
from astropy.table import QTable, Table

from ..atomic import replacing
from ..events.storing.event_files import write_events
from ..report import write_report
from ..studies.simulate import simulate_survey
from ..survey.surveying import scan_survey
from .summary import summary

_HEADINGS = ("object_id", "true kind", "true t_peak", "found", "t_peak", "fap")


def _against_truth(events: QTable, truth: QTable) -> str:
    rows, matched = [], set[int]()
    starts, stops, ids = events["t_start"], events["t_stop"], events["object_id"]
    for star, kind, peak in truth.iterrows("object_id", "kind", "t_peak"):
        found = np.flatnonzero((ids == star) & (starts <= peak) & (peak <= stops))
        matched.update(found)
        result = ("missed", "", "")
        if found.size:
            time, fap = events["t_peak", "fap"][best := found[0]]
            result = (f"rank {best + 1}", f"{time.value:.1f}", f"{fap:.1e}")
        rows.append((star, kind, f"{peak.value:.1f}", *result))
    table = "\n".join(Table(rows=rows, names=_HEADINGS).pformat(max_lines=-1, max_width=-1))
    return (
        f"The events that were simulated, and what the scan found:\n{table}\n"
        f"False positives, which match no simulated event: {len(events) - len(matched)}."
    )


def run_demo(folder: Path) -> None:
    """Write the survey, its events and their report to a folder, and print what was found."""
    survey, truth = simulate_survey()
    folder.mkdir(parents=True, exist_ok=True)
    path, output = folder / "demo-survey.fits", folder / "demo-events.ecsv"
    with replacing(path, overwrite=True) as temporary:
        survey.write(temporary, format="fits", overwrite=True)
    print(f"Simulated four seasons of a survey, with {len(truth)} events: {path}")
    print("The survey also has outliers and variable stars, which the scan should ignore.")
    events = scan_survey(path, fit=True)
    write_events(events, output, overwrite=True)
    print(summary(events, 10), _against_truth(events, truth), sep="\n\n")
    report = folder / "demo-report.html"
    write_report(events, report, overwrite=True)
    print(f"\nThe event table: {output}\nOpen the report in a browser: {report.resolve()}")
