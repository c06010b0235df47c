"""Event tables on disk."""

import importlib
import json
import os
from pathlib import Path

from astropy.table import QTable, Row, Table

from ...atomic import replacing
from ...errors import RankScanError
from ..printing.latex import latex_table
from .containers import FORMATS, Format
from .fields import FORMAT_VERSION, flatten, restore

_LATEX = ".tex"


def _format_of(path: Path, verb: str) -> Format:
    ending = path.suffix.lower()
    if ending == _LATEX:
        raise RankScanError(
            f"Cannot {verb} {path}: a .tex table is rounded for a paper, and lacks most columns. "
            "To keep the events for later, write them to an .ecsv or .fits file too."
        )
    if ending not in FORMATS:
        endings = ", ".join([*FORMATS, _LATEX] if verb == "write" else FORMATS)
        raise RankScanError(f"Cannot {verb} {path}. Its name must end in {endings}.")
    if ending == ".parquet":
        try:
            importlib.import_module("pyarrow.parquet")
        except ImportError:
            raise RankScanError(
                f"Cannot {verb} {path} without pyarrow. Install the parquet extra: "
                "pip install 'astro_rankscan[parquet]'."
            ) from None
    return FORMATS[ending]


def check_ending(path: Path) -> Format | None:
    """Return the format that a name is written in, or None for LaTeX. Refuse any other name."""
    return None if path.suffix.lower() == _LATEX else _format_of(path, "write")


def write_events(events: QTable, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write an event table to a file that `read_events` reads back exactly, or for a paper.

    Parameters
    ----------
    events : astropy.table.QTable
        The table, with any columns that you have added. JSON must be able to hold its ``meta``.
    path : str or path
        The ending chooses the format: ``.ecsv``, ``.fits``, ``.parquet``, ``.vot``, ``.xml``
        or ``.csv``. ``.tex`` writes a few rounded columns as a LaTeX table, which cannot be read
        back. See :doc:`/output`.
    overwrite : bool
        Whether to replace an existing file. The old file stays whole until the new one is complete.

    Raises
    ------
    RankScanError
        If the path is taken or has another ending, or a column or ``meta`` cannot be stored.
    OSError
        If the system refuses the write, as on a full disk.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> t = np.arange(300.0)
    >>> flux = np.random.default_rng(0).normal(size=300) + 5 * (abs(t - 90) < 9)
    >>> events = rs.find_events(t, flux)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rs.write_events(events, pathlib.Path(folder, "events.ecsv"))
    ...     rs.write_events(events, pathlib.Path(folder, "table.tex"))
    """
    if isinstance(events, Row):
        events = events.table[[events.index]]
    if not isinstance(events, Table) or not events.colnames:
        raise RankScanError("Give a table of events with its columns first, and then the path.")
    path = Path(path)
    kind = check_ending(path)
    with replacing(path, overwrite) as temporary:
        if kind is None:
            temporary.write_text(latex_table(events), "utf-8")
        else:
            kind.write(temporary, *flatten(events, kind.holds, kind.strict_names))


def read_events(path: str | os.PathLike[str]) -> QTable:
    """Read an event table that `write_events` or ``rankscan scan`` wrote.

    Parameters
    ----------
    path : str or path
        The file. Its ending says the format.

    Returns
    -------
    astropy.table.QTable
        The table as it was written, with its times, units and ``meta``. Times in ``btjd`` or
        ``bkjd`` are the same instants in format ``jd`` unless lightkurve has been imported.

    Raises
    ------
    RankScanError
        If the file is missing, corrupt, not an event table, or of a newer format version.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> t = np.arange(300.0)
    >>> flux = np.random.default_rng(0).normal(size=300) + 5 * (abs(t - 90) < 9)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "events.fits")
    ...     rs.write_events(rs.find_events(t, flux), path)
    ...     print(rs.read_events(path)["t_start"][0])
    82.0
    """
    path = Path(path)
    kind = _format_of(path, "read")
    if not path.is_file():
        raise RankScanError(f"There is no file {path}. Check its name.")
    try:
        text, fields = kind.read(path)
        if text is None:
            raise RankScanError(
                f"{path} is not an event table, or it was cut short or saved by another program: "
                "it lacks the record that write_events adds. Try astropy.table.QTable.read."
            )
        record = json.loads(text)
        if (version := record["format_version"]) > FORMAT_VERSION:
            raise RankScanError(
                f"{path} has format version {version}, and this release reads "
                f"up to {FORMAT_VERSION}. Upgrade astro_rankscan."
            )
        return restore(fields, record)
    except (RankScanError, MemoryError):
        raise
    except PermissionError:
        raise RankScanError(f"You may not read {path}. Check its permissions.") from None
    except Exception as error:  # each parser has its own ways to fail on a damaged file
        raise RankScanError(
            f"{path} is corrupt or is not an event table ({type(error).__name__}: {error}). "
            "Copy or write it again."
        ) from error
