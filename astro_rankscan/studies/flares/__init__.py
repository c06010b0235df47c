"""Flare frequency distributions."""
