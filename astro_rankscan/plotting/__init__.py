"""Plots. Each takes and returns Matplotlib axes, and imports Matplotlib only when it draws."""
