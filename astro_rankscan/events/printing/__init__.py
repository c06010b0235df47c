"""Event tables for people to read: on a screen, and in a paper."""

from .screen import EventTable  # pickled tables name their class by this package

__all__ = ["EventTable"]
