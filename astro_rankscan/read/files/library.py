"""What is needed around a call to another package's reader."""

import contextlib
import importlib
import re
from collections.abc import Iterator
from typing import Any

from ...errors import RankScanError


@contextlib.contextmanager
def reading_with(library: str) -> Iterator[None]:
    """Put a reader's many kinds of error on one line. The system's own errors pass."""
    try:
        yield
    except (RankScanError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno and error.errno != 22:  # a seek gone wrong
            raise
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise RankScanError(
            f"{library} cannot read it ({cause}). If the file is truncated or corrupt, download it "
            "again."
        ) from error


def prepare_for(description: str) -> None:
    """Import lightkurve if a table's description has the time formats that it defines."""
    if re.search(r"format: (btjd|bkjd)\b", description):
        importlib.import_module("lightkurve")


def arrow_module(name: str) -> Any:
    """Return a module of pyarrow, which is optional."""
    try:
        return importlib.import_module(f"pyarrow.{name}")
    except ImportError:
        raise RankScanError(
            "This format needs pyarrow. Install the 'parquet' extra, or run: pip install pyarrow"
        ) from None
