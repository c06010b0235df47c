"""Fit shapes to the events that a scan has found. Detection itself knows none of them."""
