"""Whether a curve can be scanned here at all, asked before it is loaded."""

import contextlib
from pathlib import Path

import psutil

from .batch import MOST_POINTS, TOO_LONG

_SCANNING = 250  # bytes a point, with its input; see the manual's figures
_UNREMARKABLE = 1_000_000  # points
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def free_memory() -> float:
    """Return the bytes that this process may still take."""
    process, free = psutil.Process(), psutil.virtual_memory().available
    used = process.memory_info()
    # A container or a batch job on Linux may allow less than the machine has.
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            free = min(free, int(Path(path).read_bytes()) - used.rss)
    if psutil.LINUX and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free = min(free, limit - used.vms)
    return free


def too_large(points: float) -> str | None:
    """Return why so many points cannot be scanned at once, or None."""
    if points > MOST_POINTS:
        return TOO_LONG.format(points=int(points))
    if points > _UNREMARKABLE and (needed := points * _SCANNING) > (free := free_memory()):
        return (
            f"Too big for memory: {int(points):,} points need about {needed / 1e9:.1f} "
            f"GB, and {max(free, 0) / 1e9:.1f} GB are free. Bin the light curve, or split it in "
            "time."
        )
    return None
