"""The rows of a block of memory, as arrays that Numba knows to be contiguous.

It forgets that when a block is unpacked in the usual way. Loops over such rows are slower, and
each kernel that gets one is compiled a second time.
"""

from typing import Any

from .jit import kernel


@kernel
def two(block: Any) -> tuple[Any, Any]:
    """Return the two rows of a block."""
    return block[0], block[1]


@kernel
def three(block: Any) -> tuple[Any, Any, Any]:
    """Return the three rows of a block."""
    return block[0], block[1], block[2]


@kernel
def four(block: Any) -> tuple[Any, Any, Any, Any]:
    """Return the four rows of a block."""
    return block[0], block[1], block[2], block[3]
