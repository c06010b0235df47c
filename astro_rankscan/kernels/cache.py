"""Where compiled code is kept: in a folder named after its source, and then after the machine."""

import contextlib
import hashlib
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

import llvmlite.binding as llvm
import numba

_PACKAGE = Path(__file__).parents[1]
_COMPILED = (  # all that is compiled, and the constants that it uses
    *("arrays.py", "kernels/*.py", "annotate/shapes/profiles.py"),
    *("scan/records.py", "scan/pipeline.py", "scan/power/spectrum.py"),
    *("scan/prepare/*.py", "scan/detect/*.py", "scan/measure/*.py"),
)
_PREFIX = "astro_rankscan-"
_TALLY, _POINTS_PER_MARK = "points-scanned", 500


@cache
def source_hash() -> str:
    """Return a digest of all source that is compiled, since each kernel holds its callees."""
    digest = hashlib.sha256()
    for path in sorted(path for pattern in _COMPILED for path in _PACKAGE.glob(pattern)):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _machine_hash() -> str:
    """Return a digest of what else compiled code must match: the processor, Python and Numba."""
    chosen = [getattr(numba.config, name, None) for name in ("CPU_NAME", "CPU_FEATURES")]
    own = [llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()]
    parts = [a if b is None else b for a, b in zip(own, chosen, strict=True)]
    parts += [sys.version_info[:2], numba.__version__]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def cache_folder() -> Path | None:
    """Return the first folder that holds the compiled scan or can take it, if there is one."""
    own, chosen = _PACKAGE / "__pycache__", getattr(numba.config, "CACHE_DIR", "")
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")
    for base in [Path(chosen), user] if chosen else [own, user]:
        folder = base / f"{_PREFIX}{source_hash()}" / _machine_hash()
        # An image may be built by one user and run by another, who can only read.
        if any(folder.glob("pipeline.scan_curves-*.nbi")) or _is_writable(folder):
            for other in base.glob(f"{_PREFIX}*") if base == own else ():
                if other != folder.parent:  # elsewhere it may belong to another environment
                    shutil.rmtree(other, ignore_errors=True)
            return folder
    return None


def read_tally() -> int:
    """Return how many points all processes have put on the tally."""
    with contextlib.suppress(OSError):
        if folder := cache_folder():
            return (folder / _TALLY).stat().st_size * _POINTS_PER_MARK
    return 0


def add_to_tally(points: int) -> int:
    """Put points on the tally, rounded up, and return those. Processes can do so at once."""
    marks = -(-points // _POINTS_PER_MARK)
    with contextlib.suppress(OSError):
        if folder := cache_folder():
            with open(folder / _TALLY, "ab") as tally:
                tally.write(b"|" * marks)
    return marks * _POINTS_PER_MARK
