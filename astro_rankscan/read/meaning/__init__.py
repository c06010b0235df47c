"""Decide what the columns of a table mean."""
