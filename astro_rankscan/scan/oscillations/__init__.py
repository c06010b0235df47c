"""The coherent oscillations of a star, as a baseline. This is NumPy and SciPy, not compiled."""
