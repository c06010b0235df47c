"""The mathematics, on plain arrays: the search, tails, filter and spline; and their compiling."""
