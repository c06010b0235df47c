"""Measure the events that were found: their peaks, sizes and surroundings."""
