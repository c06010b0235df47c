"""When the scan is compiled. Until that repays its cost, it runs as plain Python.

A tally counts the points scanned on this machine. Each `loop` is compiled once it reaches `FEW`,
which takes seconds, and each `kernel` once it reaches `MANY`, which takes most of a minute.

Python and the compiled code agree to the last bit. For that, kernels use `squared` and `hypot`
and have no ``lgamma``, as the two round those differently, and there is no fastmath.
"""

import functools
import math
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from .cache import add_to_tally, read_tally
from .notice import notice

try:
    from .numba_private import jit
except (ImportError, AttributeError):  # a Numba that lacks those private names

    def jit(function: Callable[..., Any], part: bool, **options: Any) -> Any:
        """Return Numba's function, compiled and kept as Numba does by itself."""
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # there is nowhere to keep it
            return numba.njit(**options)(function)


Function = TypeVar("Function", bound=Callable[..., Any])

# Points for which Python takes about as long as the compiler would.
FEW, MANY = 10_000, 400_000


class _Tally:
    points = 0


class _Thread(threading.local):
    in_python = False  # whether a kernel is running as plain Python


_thread = _Thread()


def points_to_go() -> int:
    """Return how many more points will be scanned before all is compiled."""
    if _Tally.points < MANY:
        _Tally.points = max(_Tally.points, read_tally())
    return max(MANY - _Tally.points, 0)


def count_points(points: int) -> None:
    """Put the points that are about to be scanned on the tally."""
    if missing := points_to_go():
        _Tally.points += add_to_tally(min(int(points), missing))


class Kernel:
    """A function that is plain Python until the tally reaches ``due``, and compiled thereafter."""

    def __init__(self, function: Any, due: int, stage: bool = False) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self.due, self.stage = function, due, stage

    @functools.cached_property
    def whole(self) -> Any:
        """Numba's function, as Python calls it: serial, and without the GIL."""
        return jit(self.py_func, False, nogil=True, error_model="numpy")

    @functools.cached_property
    def part(self) -> Any:
        """Numba's function, as other kernels call it."""
        notice.advance()
        return self.whole if self.stage else jit(self.py_func, True, error_model="numpy")

    def compiled(self, *arguments: Any) -> Any:
        """Run the compiled function, whatever the tally."""
        if not getattr(self.whole, "overloads", True):  # which it lacks if the JIT is off
            with notice.compiling(self):
                self.whole.compile(tuple(map(numba.typeof, arguments)))
        # From now on Numba is called directly, since a fit makes hundreds of calls.
        self.compiled = self.whole  # type: ignore[method-assign]
        return self.whole(*arguments)

    def __call__(self, *arguments: Any) -> Any:
        """Run the function."""
        if _Tally.points >= self.due:
            return self.compiled(*arguments)
        if _thread.in_python:
            return self.py_func(*arguments)
        if self.due == FEW:  # a loop outside any scan, whose cost the tally does not tell
            return self.compiled(*arguments)
        _thread.in_python = True
        try:
            with np.errstate(all="ignore", over="raise"):
                return self.py_func(*arguments)
        except (ArithmeticError, ValueError):  # Python refuses what gives NaN when compiled
            return self.compiled(*arguments)
        finally:
            _thread.in_python = False


@typeof_impl.register(Kernel)
def _type_of_kernel(value: Kernel, context: Any) -> Any:
    return typeof_impl(value.part, context)


def kernel(function: Function) -> Function:
    """Make a function of the scan. Python and other kernels can both call it."""
    return cast(Function, Kernel(function, MANY))


def loop(function: Function) -> Function:
    """Make a kernel that is small, and yet where Python would spend much of its time."""
    return cast(Function, Kernel(function, FEW))


def stage(function: Function) -> Function:
    """Make a kernel so large that it is compiled once, both for Python and for other kernels."""
    return cast(Function, Kernel(function, MANY, stage=True))


@kernel
def squared(x: float) -> float:
    """Return ``x`` times itself."""
    return x * x


@kernel
def hypot(x: float, y: float) -> float:
    """Return the root of the sum of two squares."""
    return math.sqrt(x * x + y * y)
