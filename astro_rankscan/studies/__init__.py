"""Completeness and flare rates, from injected events."""
