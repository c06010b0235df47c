"""From a file to its tables. The content decides the format, not the name."""

import bz2
import contextlib
import gzip
import lzma
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from astropy.table import Table

from ...errors import RankScanError
from ..tables.in_memory import TableStore
from ..tables.store import Store
from .fits import fits_stores
from .folders import KNOWN, files_of, partition_files, partner, stamp_of, unchanged
from .hive import Partitioned
from .library import arrow_module, reading_with
from .parquet import parquet_store
from .snana import SnanaStore
from .text.read import read_text

_FITS, _PARQUET, _HDF5 = b"SIMPLE", b"PAR1", b"\x89HDF"
_ARROW = (b"ARROW1", b"FEA1")  # the second is Feather's first form
_NETCDF = "a netCDF file. Open it with xarray, and pass the result of to_dataframe()"
_FOREIGN: dict[bytes | tuple[bytes, ...], str] = {
    b"Obj\x01": "an Avro file. Read it with fastavro, and give its records as a DataFrame",
    b"\x93NUMPY": "a NumPy array. Load it, and give its columns to find_events",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save it as CSV",
    b"SQLite f": "an SQLite database. Query it with pandas.read_sql, and give the DataFrame",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05"): _NETCDF,
    b"\xcd\xf3\x00\x01": "a NASA CDF file. Read it with cdflib, and give its columns",
    b"#ASDF": "an ASDF file. Open it with asdf, and give its table",
    (b"7z\xbc\xaf", b"Rar!\x1a"): "an archive. Unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it first",
    (b"%PDF", b"\x89PNG", b"\xff\xd8\xff"): "a PDF or a picture, not a table",
    (b"\x80\x04\x95", b"\x80\x05\x95"): "a Python pickle. Load it, and give the table itself",
}


def _only_member(path: Path) -> Any:
    archive = zipfile.ZipFile(path)
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    if "[Content_Types].xml" in names:
        raise RankScanError("It is a spreadsheet. Save it as CSV.")
    if len(names) != 1:
        raise RankScanError(f"It is an archive of {len(names)} files. Unpack it first.")
    return archive.open(names[0])


_PACKINGS: dict[bytes, tuple[str, Callable[[Path], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
    b"PK\x03\x04": ("zip", _only_member),
}


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def is_seekable(path: Path) -> bool:
    """Say whether any range of a file's rows can be read without the rest."""
    return all(_start(file).startswith((_FITS, _PARQUET)) for file in files_of(path))


def _unpacked(path: Path, keep: contextlib.ExitStack) -> Path:
    """Return the file, or its content on disk: a large survey would fill the memory."""
    start = _start(path)
    for mark, (name, unpack) in _PACKINGS.items():
        if start.startswith(mark):
            folder = keep.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            plain = Path(folder) / "unpacked"
            try:
                with reading_with(name), unpack(path) as source, plain.open("wb") as target:
                    shutil.copyfileobj(source, target)
            except OSError as error:
                raise RankScanError(
                    f"There is no room to unpack the file in {plain.parent.parent} "
                    f"({error.strerror}). Free some disk space, or set TMPDIR to another folder."
                ) from None
            return plain
    return path


def _single_table(path: Path, start: bytes, keep: contextlib.ExitStack) -> Store:
    """Return the table in a file of any format but FITS."""
    for marks, what in _FOREIGN.items():
        if start.startswith(marks):
            raise RankScanError(f"It is {what}.")
    if start.startswith(b"ustar", 257):
        raise RankScanError("It is a tar archive. Unpack it, and give the folder.")
    if start.startswith(_PARQUET):
        # Even one file, such as a field of the sky, has columns in the names of its folders.
        return Partitioned({path: parquet_store(path)})
    if start.startswith(_ARROW):
        with reading_with("Arrow"):
            return TableStore(arrow_module("feather").read_table(path), "Arrow")
    if not start.startswith(_HDF5):
        return read_text(path, keep)
    if b"_NCProperties" in start or path.suffix in (".nc", ".nc4"):
        raise RankScanError(f"It is {_NETCDF}.")
    try:
        import h5py  # noqa: F401
    except ImportError:
        raise RankScanError("It is an HDF5 file. Install h5py to read it.") from None
    with reading_with("Astropy"):
        return TableStore(Table.read(path, format="hdf5"), "HDF5")


def stores(path: Path, keep: contextlib.ExitStack) -> Iterator[Store]:
    """Yield an input's tables. They can be read until ``keep`` closes."""
    stamp, tables = stamp_of(path), _tables(path, keep)
    while True:
        with unchanged(path, stamp):
            store = next(tables, None)
        if store is None:
            return
        yield store


def _tables(path: Path, keep: contextlib.ExitStack) -> Iterator[Store]:
    stem = KNOWN.sub("", path.name)
    store: Store
    if path.is_dir():
        store = Partitioned({file: next(stores(file, keep)) for file in partition_files(path)})
    else:
        plain = _unpacked(path, keep)
        start = _start(plain)
        if start.startswith(_FITS):
            for table in fits_stores(plain, stem):
                yield from (
                    _snana_tables(path, table, keep) if "PTROBS_MIN" in table.names else [table]
                )
            return
        store = _single_table(plain, start, keep)
    store.label = stem
    yield store


def _snana_tables(path: Path, head: Store, keep: contextlib.ExitStack) -> Iterator[Store]:
    if not (phot := partner(path)):
        raise RankScanError("It is a SNANA HEAD file. Put its PHOT file beside it.")
    return (SnanaStore(head, measurements) for measurements in stores(phot, keep))
