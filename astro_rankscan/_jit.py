"""How every kernel is compiled: serial, without the GIL, and cached where possible."""

import os
import sys
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough for LLVM to vectorise sums. Infinities and NaN keep their meaning.
_REORDER = {"reassoc", "nsz", "contract"}


@cache
def _source_stamp(module_name: str) -> int:
    """Return a checksum that changes with a module or any package module it imports from."""
    module = sys.modules[module_name]
    sources = {str(getattr(value, "__module__", "")) for value in vars(module).values()}
    ours = sorted(name for name in sources - {module_name} if name.startswith(__package__))
    status = os.stat(str(module.__file__))
    state = (status.st_mtime_ns, status.st_size, [_source_stamp(name) for name in ours])
    return zlib.crc32(repr(state).encode())


def _compile(function: Function, **options: Any) -> Function:
    # Numba checks only a kernel's own file, and would reuse code that holds an outdated callee.
    function.__qualname__ += f"_{_source_stamp(function.__module__):08x}"
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere is writable
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a function on first use."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile a function whose sums may be reordered for speed."""
    return _compile(function, fastmath=_REORDER)
