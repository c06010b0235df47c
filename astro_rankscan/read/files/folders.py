"""From paths, folders and globs to the files that may hold light curves."""

import contextlib
import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path

from ...errors import RankScanError
from .hive import PARTITION

# What is taken from a folder. A file that is named is tried whatever its ending.
ENDINGS = (
    *("fits", "fit", "fts", "parquet", "parq", "pq", "feather", "arrow", "csv", "tsv", "ecsv"),
    *("txt", "dat", "tbl", "ipac", "xml", "vot", "pysis", "mjd", "lc", "phot", "time", "ftz"),
)
KNOWN = re.compile(rf"(\.({'|'.join(ENDINGS)}))(\.(gz|bz2|xz|zip))?$|\.gz$", re.IGNORECASE)
_PARTITIONED = re.compile(r"\.(parquet|parq|pq|feather|arrow|[ct]sv(\.gz)?)$")
RUN_FILE = "rankscan-run.json"  # marks a run's folder, which holds no light curves
_HEADER, _EVENT_COLUMNS = 12_000, (b"t_start", b"t_peak", b"direction", b"fap")
_REMOTE = re.compile(r"[a-z][a-z0-9+]+:/")
_SNANA = re.compile(r"(HEAD|PHOT)(?=\.FITS(\.gz)?$)", re.IGNORECASE)
_OTHER_HALF = {"HEAD": "PHOT", "PHOT": "HEAD", "head": "phot", "phot": "head"}
# Partitions by place on the sky never divide an object.
_SKY = re.compile(
    r"norder|dir|npix|.*heal.*|hpix|pix.*|field.*|tile.*|tract|patch|chip|ccd.*", re.I
)


def partner(path: Path) -> Path | None:
    """Return the other half of a SNANA pair, if the file has one."""
    name = _SNANA.sub(lambda match: _OTHER_HALF.get(match[1], match[1]), path.name)
    names = (name, f"{name}.gz", name.removesuffix(".gz")) if name != path.name else ()
    return next(filter(Path.is_file, map(path.with_name, names)), None)


def _visible(folder: Path) -> list[Path]:
    return [folder / name for name in sorted(os.listdir(folder)) if not name.startswith((".", "_"))]


def files_of(path: Path) -> list[Path]:
    """Return the files of one input: itself and any partner, or all of its partitions."""
    if not path.is_dir():
        return [file for file in (path, partner(path)) if file]
    try:
        return partition_files(path)
    except OSError:  # which is reported when the input is read
        return [path]


def partition_files(folder: Path) -> list[Path]:
    """Return the files in a folder and its subfolders."""
    nested = (partition_files(own) if own.is_dir() else [own] for own in _visible(folder))
    return [file for files in nested for file in files]


def stamp_of(path: Path) -> list[int]:
    """Return an input's size in bytes and its latest change, in nanoseconds; 0 if it is gone."""
    try:
        states = [file.stat() for file in files_of(path)]
    except OSError:
        return [0, 0]
    return [sum(s.st_size for s in states), max((s.st_mtime_ns for s in states), default=0)]


@contextlib.contextmanager
def unchanged(path: Path, stamp: list[int]) -> Iterator[None]:
    """Refuse what was read from an input that has lost this stamp: it may be cut, or half new."""
    try:
        yield
    finally:
        if stamp_of(path) != stamp:
            raise RankScanError(
                "The file changed while it was being read. Scan it again when it is complete."
            )


def _is_one_table(folder: Path) -> bool:
    """Say whether a folder is a table in Hive's partitions, which may divide an object."""
    children = _visible(folder)
    for child in children:
        key = PARTITION.fullmatch(child.name)
        if not key or _SKY.fullmatch(key[1]) or not child.is_dir():
            return False
    files = (file for child in children for file in files_of(child) if not file.is_dir())
    return bool(children) and all(_PARTITIONED.search(file.name) for file in files)


def _properties(folder: Path) -> dict[str, str]:
    """Return what a HATS catalogue or collection says of itself."""
    files = (folder / name for name in ("properties", "hats.properties", "collection.properties"))
    text = "\n".join(file.read_text("utf-8", "replace") for file in files if file.is_file())
    return dict(re.findall(r"^(\w+)\s*=\s*(.*?)\s*$", text, re.MULTILINE))


def _in_folder(folder: Path, ignored: list[str], inner: bool = False) -> Iterator[Path]:
    """Yield a folder's inputs. One that is shut stands for them, and fails as a file would."""
    try:
        stated, paths = _properties(folder), _visible(folder)
        if inner and (folder / RUN_FILE).is_file():
            return
        if inner and stated.get("dataproduct_type") in ("margin", "index"):
            ignored.append(str(folder))
            return
        if _is_one_table(folder):
            yield folder
            return
        if stated:  # a collection's other tables repeat its objects, and so does a thumbnail
            main = (Path(stated.get("hats_primary_table_url", "")).name, "dataset")
            paths = [path for path in paths if path.name in main] or paths
        for path in paths:
            if path.is_dir():
                yield from _in_folder(path, ignored, inner=True)
            elif path.stem == "data_thumbnail":
                continue
            elif KNOWN.search(path.name) and not path.name.lower().startswith("readme"):
                yield path
            else:
                ignored.append(str(path))
    except OSError:
        yield folder


def _matches(pattern: str) -> list[str]:
    """Return what a pattern matches, and the folders that glob could not look into."""
    folders = glob.glob(os.path.join(os.path.dirname(pattern), ""), recursive=True)
    shut = [folder for folder in folders if not os.access(folder, os.R_OK | os.X_OK)]
    return sorted([*filter(os.path.lexists, glob.glob(pattern, recursive=True)), *shut])


def expand(source: str | os.PathLike[str], ignored: list[str]) -> list[Path]:
    """Return the inputs that a path, folder or glob names, and list the files passed over."""
    text = os.path.expanduser(source)
    matches = [text] if os.path.exists(text) else _matches(text)
    if not matches:
        raise RankScanError(
            f"{text} is a remote path, and only local files are read. Download the file first, or "
            "read it with Astropy or pandas and pass the table."
            if _REMOTE.match(text)
            else f"There is no file {text}. Check its path."
        )
    paths = map(Path, matches)
    files = [f for p in paths for f in (_in_folder(p, ignored) if p.is_dir() else [p])]
    if not files:
        pattern = Path(text, "*" + Path(ignored[-1] if ignored else "a.json").suffix)
        raise RankScanError(
            f"There are no light curves in {text}. A folder's files must end in one of "
            f"{', '.join(ENDINGS)}. To read files with another ending, give a pattern, such as "
            f"'{pattern}'."
        )
    return [(partner(file) or file) if "PHOT.FITS" in file.name.upper() else file for file in files]


def is_own_output(path: Path) -> bool:
    """Say whether a file is an event table, a report or its marks, by the names near its start."""
    try:
        with path.open("rb") as file:
            start = file.read(_HEADER)
            if start.startswith(b"PAR1"):  # the names are in the footer
                file.seek(-8, os.SEEK_END)
                file.seek(-8 - int.from_bytes(file.read(4), "little"), os.SEEK_END)
                start = file.read(_HEADER)
    except OSError:
        return False
    return all(name in start for name in _EVENT_COLUMNS) or b"<title>Vetting report" in start
