"""The least-squares fit of many sinusoids, repeated as the weights change and more are added.

To factor the normal matrix costs the cube of their number. So a factor is kept, and is extended by
the rows of each new frequency. Its weights are then a little out of date, but it serves to
precondition conjugate gradients, which reach the true fit in a few steps of two transforms each.
"""

import numpy as np
from scipy import fft, linalg
from scipy.linalg.blas import dsyrk, dtrsv

from ..arrays import Floats, Ints

_GROWTH = 1.5  # times the frequencies, for which the matrix is factored afresh
_CHEAP = 100  # times the grid's size; a cube below that costs less than the steps do
_SLOW = 12  # steps; it is factored afresh too if these do not reach the fit
_CLOSE = 0.1  # of a point's noise; so close a fit finds as many transits as the exact one


class Sinusoids:
    """Sinusoids with ``chosen`` numbers of turns in a grid of this size, fitted in these cells.

    Each has two parameters, side by side: the real and the imaginary part of its amplitude.
    """

    def __init__(self, cell: Ints, size: int) -> None:
        self._cell, self._size, self.chosen = cell, size, cell[:0]
        self._parts, self._factor, self._factored = np.zeros(0), np.zeros((0, 0)), 0
        self._fitted = np.zeros(len(cell))

    def add(self, frequencies: Ints) -> None:
        """Append those of these frequencies that are new."""
        new = np.setdiff1d(frequencies, self.chosen, assume_unique=True)
        self.chosen = np.append(self.chosen, new)
        self._parts = np.append(self._parts, np.zeros(2 * len(new)))

    def _waves(self, parts: Floats) -> Floats:
        spectrum = np.zeros(self._size // 2 + 1, complex)
        spectrum[self.chosen] = parts.view(complex)
        return fft.irfft(spectrum, self._size, norm="forward")[self._cell]

    def _products(self, values: Floats) -> Floats:
        """Return the sum of some values times each sinusoid."""
        return fft.rfft(np.bincount(self._cell, values, self._size))[self.chosen].view(float)

    def _extend(self, damping: Floats) -> None:
        """Give the Cholesky factor the rows that it lacks.

        The products of two sinusoids are read off the weights' transform, at the sum and the
        difference of their frequencies.
        """
        old, whole = len(self._factor), len(damping)
        if old == whole:
            return
        new = self.chosen[old // 2 :, None]
        minus, plus = self._window[self.chosen - new], self._window[self.chosen + new]
        rows = np.stack([minus + plus, 1j * (minus - plus)], 1).view(float).reshape(-1, whole)
        corner, factor = rows[:, old:].T, np.zeros((whole, whole), order="F")
        corner[np.diag_indices(whole - old)] += damping[old:]
        if old:
            side = linalg.solve_triangular(
                self._factor, rows[:, :old].T, lower=True, check_finite=False
            )
            factor[:old, :old], factor[old:, :old] = self._factor, side.T
            # Not with @: NumPy's BLAS has threads of its own, which would fight those of SciPy's.
            corner = dsyrk(-1.0, side, 1.0, corner, trans=1, lower=1)
        factor[old:, old:] = linalg.cholesky(corner, lower=True, check_finite=False)
        self._factor = factor

    def _solve(self, products: Floats) -> Floats:
        return dtrsv(self._factor, dtrsv(self._factor, products, lower=1), lower=1, trans=1)

    def _descend(self, slope: Floats, weight: Floats, damping: Floats, noise: float) -> bool:
        """Go down a slope towards the fit, and say whether that came close to it."""
        way, gain = 0.0 * slope, 1.0
        for _ in range(_SLOW):
            step = self._solve(slope)
            before, gain = gain, float(slope @ step)
            if gain <= (_CLOSE * noise) ** 2:
                self._parts = self._parts + step
                return True
            way = step + gain / before * way
            change = self._products(weight * self._waves(way)) + damping * way
            length = gain / (way @ change)
            self._parts, slope = self._parts + length * way, slope - length * change
        return False

    def refit(self, values: Floats, weight: Floats, damping: Floats, noise: float) -> Floats:
        """Return the sum of the sinusoids that fits best, with a ``damping`` for each."""
        count, damping = len(self.chosen), np.repeat(damping, 2)
        if count == 0:
            return self._fitted
        updated = _CHEAP * self._size < count**3 and count < _GROWTH * self._factored
        if updated:
            self._extend(damping)
            slope = self._products(weight * (values - self._fitted)) - damping * self._parts
            updated = self._descend(slope, weight, damping, noise)
        if not updated:
            self._window = fft.fft(np.bincount(self._cell, weight, self._size))
            self._factor, self._factored = np.zeros((0, 0)), count
            self._extend(damping)
            self._parts = self._solve(self._products(weight * values))
        self._fitted = self._waves(self._parts)
        return self._fitted
