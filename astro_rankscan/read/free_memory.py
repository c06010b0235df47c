"""Whether a curve can be scanned here at all, asked before it is loaded."""

import contextlib
import math
import os
import re
from pathlib import Path

from .batch import MOST_POINTS, TOO_LONG

_SCANNING = 250  # bytes a point, with its input; see the manual's figures
_UNREMARKABLE = 1_000_000  # points


def _number(path: str, key: str = "") -> float:
    """Return a size from one of Linux's files; infinity if it does not give one."""
    with contextlib.suppress(OSError):
        if found := re.search(
            rf"^{key}\s*(\d+)( kB)?", Path(path).read_text("ascii", "ignore"), re.M
        ):
            return int(found[1]) * (1024 if found[2] else 1)
    return math.inf


def free_memory() -> float:
    """Return the bytes that this process may still take, as far as the system tells."""
    sizes = [_number("/proc/meminfo", "MemAvailable:")]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    container = min(
        map(_number, ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"))
    )
    address_space = _number("/proc/self/limits", "Max address space")
    for limit, used in ((container, "VmRSS:"), (address_space, "VmSize:")):
        sizes += [limit - _number("/proc/self/status", used)] if limit < math.inf else []
    return min(sizes)


def too_large(points: float) -> str | None:
    """Return why so many points cannot be scanned at once, or None."""
    if points > MOST_POINTS:
        return TOO_LONG.format(points=int(points))
    if points > _UNREMARKABLE and points * _SCANNING > (free := free_memory()):
        return (
            f"Too big for memory: {int(points):,} points need about {points * _SCANNING / 1e9:.1f} "
            f"GB, and {max(free, 0) / 1e9:.1f} GB are free. Bin the light curve, or split it in "
            "time."
        )
    return None
