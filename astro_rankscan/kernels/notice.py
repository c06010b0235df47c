"""Say why a call is slow, and how far the compiler has come."""

import contextlib
import gc
import sys
import threading
from collections.abc import Iterator
from typing import Any

from .._progress import progress_bar
from .cache import cache_folder

_UNREMARKED = 25  # functions; so few compile in seconds


def _callees(kernel: Any, found: set[Any]) -> set[Any]:
    """Return the kernels that one calls, at any depth, and that Numba has not yet seen."""
    function = kernel.py_func
    for callee in map(function.__globals__.get, function.__code__.co_names):
        if type(callee) is type(kernel) and callee not in found and "part" not in vars(callee):
            found.add(callee)
            _callees(callee, found)
    return found


class _Notice:
    """A line for each process, and a progress bar for each long compilation."""

    def __init__(self) -> None:
        self._lock, self._total, self._told = threading.Lock(), 0, False
        self._bar: Any = None

    @contextlib.contextmanager
    def compiling(self, kernel: Any) -> Iterator[None]:
        """Watch over a kernel that is compiled, or else only loaded."""
        with self._lock:
            self._total, collecting = len(_callees(kernel, set())), gc.isenabled()
            gc.disable()  # which would slow the compiler by a tenth
            try:
                yield
            finally:
                if self._bar is not None:
                    self._bar.close()
                self._total, self._bar = 0, None
                if collecting:
                    gc.enable()

    def advance(self) -> None:
        """Note that the compiler has come to another function."""
        if self._total <= _UNREMARKED:
            return
        if not self._told:
            self._told = True
            kept = "It is kept for later calls; 'rankscan compile' prepares all of it at once."
            if cache_folder() is None:
                kept = "Set NUMBA_CACHE_DIR to a writable folder to keep it."
            print(f"astro_rankscan: compiling, for about a minute. {kept}", file=sys.stderr)
        if self._bar is None:
            self._bar = progress_bar(self._total, True, "Compiling", delay=0.0)
        self._bar.update(self._bar.n < self._total)


notice = _Notice()
