"""Gaussian and Student tails in logs, so that nothing underflows.

Throughout the package, *evidence* is minus the natural log of a tail probability.
"""

import math

from .jit import kernel

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
ROOT_TWO = math.sqrt(2.0)
LN10 = math.log(10)
_ERFC_LIMIT = 30.0  # erfc underflows a little beyond this


@kernel
def normal_evidence(z: float) -> float:
    """Return ``-ln P(Z >= z)`` for a standard normal ``Z``."""
    if z < _ERFC_LIMIT:
        return -math.log(0.5 * math.erfc(z / ROOT_TWO))
    square = z * z
    return 0.5 * square + math.log(z) + LOG_ROOT_TWO_PI + (1.0 - 2.5 / square) / square


@kernel
def normal_deviate(evidence: float) -> float:
    """Return the ``z >= 0`` that has this evidence, or 0 if the probability exceeds 1/2."""
    if evidence <= math.log(2.0):
        return 0.0
    z = math.sqrt(2.0 * evidence)
    for _ in range(30):
        here = normal_evidence(z)
        slope = z if z > 1e3 else math.exp(here - 0.5 * z * z - LOG_ROOT_TWO_PI)
        step = (here - evidence) / slope
        z -= step
        if abs(step) < 1e-9:
            break
    return z


@kernel
def student_tail(t: float, dof: float) -> float:
    """Return the chance of Student's ``t`` or more, by Wallace's normal approximation."""
    size = (8.0 * dof + 1.0) / (8.0 * dof + 3.0) * math.sqrt(dof * math.log1p(t * t / dof))
    return 0.5 * math.erfc(math.copysign(size, t) / ROOT_TWO)
